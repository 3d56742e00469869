"""PairCopula against published values, pyvinecopulib and its own samples."""

import pickle

import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from extreme_sklearn.copulas import PairCopula
from extreme_sklearn.copulas._pairs._families import parameter_at_tau
from extreme_sklearn.copulas._pairs._kernels import FAMILIES

SHARED = {
    "gaussian": [-0.6],
    "student": [0.6, 4.5],
    "frank": [-5.0],
    "clayton": [2.0],
    "gumbel": [2.5],
    "joe": [2.0],
    "bb1": [0.5, 2.0],
    "bb6": [2.0, 1.5],
    "bb7": [2.0, 1.5],
    "bb8": [3.0, 0.7],
}
EXAMPLES = SHARED | {
    "independence": [],
    "ig": [8.9, 3.0],
    "igl": [2.0],
    "sjc": [0.4, 0.2],
    "skew_bb1": [0.5, 2.0, -0.4],
    "skew_gumbel": [3.0, 0.3],
}


@pytest.mark.parametrize(
    ("family", "rotation"), [(f, r) for f in SHARED for r in FAMILIES[f].rotations]
)
def test_agrees_with_pyvinecopulib(family, rotation):
    ours = PairCopula(family, SHARED[family], rotation)
    peer = pv.Bicop(
        family=getattr(pv.families, family),
        rotation=rotation,
        parameters=np.array(SHARED[family])[:, None],
    )
    points = np.asfortranarray(np.random.default_rng(0).uniform(0.01, 0.99, (300, 2)))
    for name in ["pdf", "hfunc1", "hfunc2", "hinv1", "hinv2", "cdf"]:
        if (family, name) != ("student", "cdf"):  # the peer interpolates over whole nu
            found = getattr(ours, name)(*points.T)
            expected = getattr(peer, name)(points)
            assert_allclose(found, expected, rtol=1e-9, atol=1e-10, err_msg=name)
    assert ours.tau == pytest.approx(peer.tau, abs=1e-7)


@pytest.mark.parametrize(
    ("parameters", "point", "expected"),
    [
        (
            [8.9, 3],
            (0.3, 0.6),
            [
                0.24482626627,
                1.13049281238,
                0.748011114292,
                0.298500277103,
                0.89818853986,
            ],
        ),
        (
            [100, 10],
            (0.9, 0.8),
            [
                0.77218447795,
                0.986896648631,
                0.282101494988,
                0.90996144886,
                0.985941738876,
            ],
        ),
        (
            [2],
            (0.3, 0.6),
            [
                0.25414343122,
                1.11931481989,
                0.79031068976,
                0.291424460904,
                0.848208138913,
            ],
        ),
        (
            [1.6],
            (0.95, 0.99),
            [
                0.949701622794,
                6.46306524327,
                0.980529991626,
                0.127187762429,
                0.991681891774,
            ],
        ),
    ],
)
def test_integrated_gamma_reference_values(parameters, point, expected):
    c = PairCopula("ig" if len(parameters) == 2 else "igl", parameters)
    found = [f(*point) for f in (c.cdf, c.pdf, c.hfunc1, c.hfunc2)]
    assert_allclose([*found, c.hinv1(point[0], 0.99)], expected, rtol=1e-9)


def test_other_reference_values():
    ig, sjc = PairCopula("ig", [8.9, 3]), PairCopula("sjc", [0.4, 0.2])
    far = ig.hinv1(0.5, [1e-6, 1e-20], survival=True)
    assert_allclose(far, [0.00360654543524, 2.65508102455e-6], rtol=1e-9)
    assert_allclose(ig.hinv2(0.9, 0.6), 0.850559019969, rtol=1e-9)
    found = [sjc.pdf(0.9, 0.8), sjc.hfunc2(0.9, 0.8), sjc.hinv2(0.99, 0.8)]
    assert_allclose(found, [1.64224168, 0.86998391, 0.98353157], atol=1e-8)
    for beta, expected in [
        (0.4, [0.26621139, 0.77182974, 0.20904925, 1.24620251]),
        (-0.4, [0.24021132, 0.77806216, 0.19002928, 0.76980539]),
    ]:
        c = PairCopula("skew_bb1", [0.5, 2, beta])
        found = [f(0.3, 0.6) for f in (c.cdf, c.hfunc1, c.hfunc2, c.pdf)]
        assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize("survival", [1e-2, 1e-12, 1e-100])
def test_a_far_level_survives_a_chain_of_inverses(survival):
    # A chain of Gaussian copulas is a linear model in normal scores.
    level, score = survival, stats.norm.isf(survival)
    for rho, u in [(0.3, 0.9), (-0.5, 0.2), (0.6, 0.999)]:
        level = PairCopula("gaussian", [rho]).hinv1(u, level, survival=True)
        score = rho * stats.norm.ppf(u) + np.sqrt(1 - rho**2) * score
    assert_allclose(level, stats.norm.sf(score), rtol=1e-11)


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_survival_forms_are_the_complements(rotation):
    c, u, v = PairCopula("ig", [8.9, 3], rotation), 0.25, 0.875
    for method in (c.hfunc1, c.hinv1):
        assert_allclose(method(u, 1 - v, survival=True), 1 - method(u, v), rtol=1e-13)
    for method in (c.hfunc2, c.hinv2):
        assert_allclose(method(1 - u, v, survival=True), 1 - method(u, v), rtol=1e-13)


@pytest.mark.parametrize("family", EXAMPLES)
def test_samples_follow_the_copula(family):
    copula = PairCopula(family, EXAMPLES[family], 90)
    u, v = copula.sample(20_000, random_state=0).T
    assert stats.kendalltau(u, v).statistic == pytest.approx(copula.tau, abs=0.015)
    for a, b in [(0.2, 0.7), (0.7, 0.2), (0.9, 0.9), (1, 0.3)]:
        assert np.mean((u <= a) & (v <= b)) == pytest.approx(copula.cdf(a, b), abs=0.01)


@pytest.mark.parametrize(
    ("family", "parameters", "tau", "tolerance"),
    [
        ("igl", [2], 2 * np.log(2) - 1, 1e-8),
        ("igl", [3], 0.5, 1e-8),
        ("igl", [30], 0.81962951, 1e-7),
        ("ig", [10, 2], 0.30268, 1e-5),
        ("ig", [100, 30], 0.33160, 1e-5),
        ("bb7", [1, 25], 25 / 27, 1e-8),
        ("skew_gumbel", [50, 0], 0.98, 1e-8),
        ("frank", [1e-3], 1e-3 / 9, 1e-11),
        ("joe", [2], 2 - np.pi**2 / 6, 1e-12),
    ],
)
def test_known_taus(family, parameters, tau, tolerance):
    assert PairCopula(family, parameters).tau == pytest.approx(tau, abs=tolerance)


@pytest.mark.parametrize("family", sorted(set(EXAMPLES) - {"independence"}))
def test_from_tau_recovers_the_parameter(family):
    copula = PairCopula(family, EXAMPLES[family], 270)
    names = [name for name, _, _ in FAMILIES[family].parameters]
    fixed = dict(zip(names[1:], copula.parameters[1:], strict=True))
    found = PairCopula.from_tau(family, copula.tau, 270, **fixed)
    assert_allclose(found.parameters, copula.parameters, rtol=1e-8)


@pytest.mark.parametrize("family", ["gaussian", "clayton", "gumbel", "frank", "joe"])
def test_parameters_for_many_taus(family):
    taus = np.linspace(-0.98 if family in ("gaussian", "frank") else 0, 0.98, 23)
    reached = [PairCopula(family, [p]).tau for p in parameter_at_tau(family, taus)]
    assert_allclose(reached, taus, atol=1e-7)


@pytest.mark.parametrize("family", EXAMPLES)
@pytest.mark.parametrize("rotation", [0, 90, 180])
def test_tail_dependence_is_the_limit_of_the_cdf(family, rotation):
    copula, q = PairCopula(family, EXAMPLES[family], rotation), 1e-100
    opposite = PairCopula(family, EXAMPLES[family], (rotation + 180) % 360)
    limits = [copula.cdf(q, q) / q, opposite.cdf(q, q) / q]
    assert_allclose(copula.tail_dependence, limits, atol=1e-8)


@pytest.mark.parametrize("family", EXAMPLES)
@pytest.mark.parametrize("rotation", [0, 90, 180])
@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_tail_index_is_the_slope_of_far_quantiles(family, rotation, tail):
    copula = PairCopula(family, EXAMPLES[family], rotation)
    far = copula.hinv1(0.3, [1e-250, 1e-280], survival=tail == "upper")
    slope = np.log10(far[0] / far[1]) / 30
    assert copula.tail_index(0.3, tail) == pytest.approx(slope, abs=0.01)


def test_shapes_and_kinds_of_input():
    c = PairCopula("clayton", 2)
    assert isinstance(c.pdf(0.3, 0.6), float)
    assert c.pdf([], []).shape == (0,)
    cube = np.random.default_rng(0).random((4, 20, 6)).astype(np.float32)
    cube.flags.writeable = False
    expected = c.hfunc1(cube.ravel().tolist(), 0.5).reshape(cube.shape)
    assert_array_equal(c.hfunc1(cube, 0.5), expected)
    assert_array_equal(
        c.hfunc1(cube.astype(float)[0, ::-1, ::2], 0.5), expected[0, ::-1, ::2]
    )
    assert c.hfunc1(0.5, -0.0) == 0
    assert c.sample(0).shape == (0, 2)


def test_a_copula_is_an_immutable_value_that_pickles():
    copula = PairCopula("bb1", [0.5, 2], rotation=180)
    assert eval(repr(copula)) == copula != PairCopula("bb1", [0.5, 2])
    assert {copula} == {pickle.loads(pickle.dumps(copula))}
    assert "_format_version" in copula.__getstate__()
    with pytest.raises(AttributeError):
        copula.parameters = [-1, 0]
    for held in (copula, pickle.loads(pickle.dumps(copula))):
        with pytest.raises(ValueError, match="read-only"):
            held.parameters[0] = -1


FRANK = PairCopula("frank", [2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PairCopula("normal", [0.5]), "family must be one of .*'gaussian'"),
        (lambda: PairCopula("gumbel", [2], 45), "rotation must be one of 0, 90"),
        (lambda: PairCopula("gumbel", [0.5]), r"delta .* lie in \[1, 100\], got 0.5"),
        (lambda: PairCopula("clayton", [-2]), "pass rotation=90"),
        (lambda: PairCopula("gaussian", [np.nan]), "rho .* got nan"),
        (lambda: PairCopula("student", [0.5]), r"must be \[rho, nu\]"),
        (lambda: FRANK.pdf([0.5, 1.5], 0.5), "u must lie between 0 and 1, got 1.5"),
        (lambda: FRANK.cdf(0.5, -0.1), "v must lie between 0 and 1"),
        (lambda: FRANK.hinv1(0.5, 99), "p must lie between 0 and 1, got 99"),
        (lambda: FRANK.hinv2(np.nan, 0.5), "p contains NaN"),
        (lambda: FRANK.pdf([0.1, 0.2], [0.1] * 3), r"u has shape \(2,\) and v"),
        (lambda: FRANK.pdf("a", 0.5), "u must hold real numbers"),
        (lambda: FRANK.sample(1.5), "n must be a whole number"),
        (lambda: FRANK.tail_index(0.5, "left"), "tail must be one of"),
        (lambda: PairCopula.from_tau("gumbel", -0.5), r"tau must lie in \[0, 0.99\]"),
        (lambda: PairCopula.from_tau("student", 0.5), "pass all the others by name"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
