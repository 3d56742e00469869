import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from extreme_sklearn._solvers._sparse_gp import Kernel, Propagation

from _gp_designs import PlainSweep, as_copula_data, normal_pairs, our_sweep


def test_reference_values():
    i = np.arange(1, 31)
    z = (i - 0.5) / 30
    (x, noise) = special.ndtri(np.outer([(5**0.5 - 1) / 2, 2**0.5], i) % 1)
    rho = 0.8 * np.sin(2 * np.pi * z)
    U = special.ndtr(np.column_stack([x, rho * x + np.sqrt(1 - rho**2) * noise]))
    state, tilt = our_sweep(z[:, None], U, np.linspace(0, 1, 10)[:, None], 0.25, 10.0)
    assert state.run(tilt)
    assert state.log_evidence(tilt) == pytest.approx(4.181, abs=0.002)
    found = state.posterior.predict(np.array([[0.25], [0.75]]))
    assert_allclose(found, [[0.553, -0.571], [0.0547, 0.0494]], atol=0.002)


@pytest.mark.parametrize("n_rows", [300, 8000])
def test_sweeps_match_plain_numpy(n_rows):
    z, U = as_copula_data(*normal_pairs("rho = 0.75 sin z", n_rows, 0)[:2])
    problem = z, U, np.linspace(-6, 6, 25)[:, None], 0.25, 0.3
    plain, (state, tilt) = PlainSweep(*problem), our_sweep(*problem)
    for _ in range(6):
        assert_allclose(state.means, plain(), atol=2e-4)
        state.sweep(tilt)
    assert np.mean(state.sites[0] < 0) > 0.2


def test_a_normal_likelihood_gives_the_exact_evidence_and_slope():
    rng = np.random.default_rng(0)
    Z, y, copies = rng.normal(size=(40, 2)), rng.normal(size=40), 1 + np.arange(40) % 2
    logs, rows = np.array([-0.5, 0.2, -1.0]), np.repeat(np.arange(40), copies)

    def exact(logs):
        features, rest = Kernel.of(Z[:8], np.exp(logs[0]), np.exp(logs[1:])).features(
            Z[rows]
        )
        return stats.multivariate_normal(
            cov=features @ features.T + np.diag(rest + 1)
        ).logpdf(y[rows])

    def tilt(mean, variance):
        share = variance / (variance + 1)
        return np.array(
            [
                stats.norm.logpdf(y, mean, np.sqrt(variance + 1)),
                mean + share * (y - mean),
                share,
            ]
        )

    state = Propagation(
        Kernel.of(Z[:8], np.exp(logs[0]), np.exp(logs[1:])), Z, 1.0 * copies
    )
    assert state.run(tilt, 1e-10)
    assert state.log_evidence(tilt) == pytest.approx(exact(logs))
    slopes = [
        (exact(logs + step) - exact(logs - step)) / 2e-5 for step in 1e-5 * np.eye(3)
    ]
    assert_allclose(state.gradient(), slopes, atol=1e-4)
