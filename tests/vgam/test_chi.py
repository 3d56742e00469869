import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from extreme_sklearn import AngularVGAM
from extreme_sklearn.exceptions import MisfitWarning
from extreme_sklearn.vgam._densities import DENSITIES

pytestmark = pytest.mark.filterwarnings(
    "error::extreme_sklearn.exceptions.MisfitWarning"
)


def shocks(chi, n_variables=2):
    """Return the larger of a shared and an own shock, which has exactly this chi."""
    each = 1 / np.random.default_rng(0).exponential(size=(len(chi), 1 + n_variables))
    return np.maximum(chi[:, None] * each[:, :1], (1 - chi[:, None]) * each[:, 1:])


@pytest.mark.parametrize("radius", [2.0, 40.0])
def test_the_partial_density_has_mass_two(radius):
    density = DENSITIES["partial"].at_radii(np.log([radius]))

    def at(w):
        log_w = np.log([[w], [1 - w]])
        return np.exp(density.log_density(np.array([[0.3], [0.6]]), log_w)[0])

    assert quad(at, 0, 1, points=[0.01, 0.5, 0.99])[0] == pytest.approx(2, abs=1e-6)


@pytest.fixture(scope="module")
def partly_shared():
    rng = np.random.default_rng(1)
    own = 1 / rng.exponential(size=(40_000, 3))
    Y = (own[:, :1] + own[:, 1:]) * rng.lognormal(0, 0.3, (len(own), 2))
    return rng.random((len(Y), 1)), Y


def test_partial_dependence_is_found(partly_shared):
    model = AngularVGAM(cutoff=0.99).fit(*partly_shared)
    [[_, lower, upper]] = model.predict_chi([[0.5]], 0.95)
    assert model.family_ == "partial"
    assert lower < 0.416 < upper < lower + 0.15  # Phi(-0.3 / sqrt 2)


def test_a_family_that_does_not_fit_is_named(partly_shared):
    with pytest.warns(MisfitWarning, match="'logistic' has chi = 0.[23].*gives 0.4"):
        AngularVGAM("logistic", cutoff=0.99).fit(*partly_shared)


@pytest.mark.parametrize("n_variables", [2, 3])
def test_the_count_is_right_at_a_low_cutoff(n_variables):
    X = pd.DataFrame({"kind": np.random.default_rng(2).choice(["a", "b"], 30_000)})
    X["x"] = np.where(X.kind == "a", 1.0, np.nan)
    Y = shocks(np.where(X.kind == "a", 0.1, 0.6), n_variables)
    family = "logistic" if n_variables == 2 else "auto"
    model = AngularVGAM(family, terms=None, cutoff=0.9, margins="frechet")
    with pytest.warns(MisfitWarning, match="range of 'kind'"):
        model.fit(X, Y)
    found = model.empirical_chi("kind", confidence=0.99)
    assert found.grid.tolist() == ["a", "b"]
    assert np.all((found.lower < [0.1, 0.6]) & (found.upper > [0.1, 0.6]))
    assert np.all(found.upper - found.lower < 0.07)
    assert_allclose(model.empirical_chi("x").chi, found.chi)


def test_repeated_days_do_not_narrow_the_band():
    rng = np.random.default_rng(3)
    x = rng.random((4000, 1))
    Y = shocks(np.full(len(x), 0.5)) * rng.lognormal(0, 0.3, (len(x), 2))
    spells = np.repeat(Y, 4, axis=0) * rng.lognormal(0, 0.01, (4 * len(x), 2))
    once, often = (
        AngularVGAM("partial", terms=None).fit(*data).predict_chi([[0.5]], 0.9)[0]
        for data in ((x, Y), (rng.random((len(spells), 1)), spells))
    )
    assert np.ptp(often) == pytest.approx(np.ptp(once), rel=0.25)
