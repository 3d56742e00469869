import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import genpareto

from extreme_sklearn import CSTRegressor
from extreme_sklearn.datasets import make_common_tail, make_location_scale

from helpers import run_r

GRID = np.array([[-0.5], [0.0], [0.5]])


def squared_error(model, n_samples, curve="sin"):
    errors = []
    for seed in range(n_samples):
        X, y, truth = make_common_tail(1000, curve=curve, random_state=seed)
        errors.append(model.fit(X, y).predict(GRID) - truth(GRID, 0.99)[:, 0])
    return np.mean(np.square(errors))


def test_the_threshold_curve_is_lprq():
    X, y, _ = make_common_tail(800, random_state=0)
    model = CSTRegressor(
        0.8, kernel="gaussian", bandwidth=0.2 / X.std(), n_centres=9, scale_power=0
    ).fit(X, y)
    expected = run_r("quantreg", "lprq(x, y, 0.2, 0.8, m = 9)$fv", x=X, y=y)
    grid = np.linspace(X.min(), X.max(), 9)[:, None]
    assert_allclose(model.predict(grid), expected, rtol=1e-7)


def test_the_composite_threshold_matches_quantreg():
    X, y, _ = make_common_tail(301, random_state=0)
    model = CSTRegressor(
        0.8, n_levels=4, kernel="uniform", bandwidth=9.0, n_centres=2, scale_power=0
    ).fit(X, y)
    coef = run_r(
        "quantreg",
        """tau <- rep(c(0.8, 0.85, 0.9, 0.95), each = 301)
        design <- cbind(diag(4) %x% rep(1, 301), x)
        rhs <- t(design) %*% (1 - tau)
        rq.fit.fnb(design, rep(y, 4), rhs = rhs, eps = 1e-10)$coefficients""",
        x=X,
        y=y,
    )
    assert_allclose(model.predict(GRID), coef[0] + coef[4] * GRID[:, 0], rtol=1e-5)


@pytest.mark.parametrize("curve", ["linear", "exp", "sin"])
def test_the_default_on_the_design_of_the_thesis(curve):
    assert squared_error(CSTRegressor(), 20, curve) < 1.1


@pytest.mark.parametrize(
    "arguments",
    [
        {"bandwidth": "auto"},
        {"selection": "bootstrap", "random_state": 0},
        {
            "selection": "bootstrap",
            "local": True,
            "bandwidth": "auto",
            "random_state": 0,
        },
        {"local": True},
        {"n_levels": 5},
        {"extrapolation": "hill"},
    ],
    ids=str,
)
def test_every_option_does_better_than_the_thesis(arguments):
    assert squared_error(CSTRegressor(**arguments), 6) < 2


def test_the_tail_is_a_gpd_of_the_residuals():
    X, y, _ = make_common_tail(5000, random_state=0)
    model = CSTRegressor(scale_power=0, tail_fraction=0.15).fit(X, y)
    residuals = np.sort(y - model.predict_quantiles(X, 0.8)[:, 0])
    anchor = residuals[-751]
    shape, _, scale = genpareto.fit(residuals[-750:] - anchor, floc=0)
    assert model.tail_index_ == pytest.approx(shape, abs=0.005)
    offset = np.diff(model.predict_quantiles(GRID, [0.8, 0.999]))
    expected = anchor + genpareto.isf(0.001 / 0.15, shape, scale=scale)
    assert_allclose(offset, expected, rtol=0.01)


def test_the_scale_is_used_where_the_spread_grows():
    X, y, _ = make_location_scale(5000, 1, random_state=0)
    y *= 1 + 3 * X[:, 0]
    model, ends = CSTRegressor().fit(X, y), np.array([[0.1], [0.9]])
    assert model.scale_power_ >= 0.75
    expected = (1 + 3 * ends) * (ends + (1 + ends) * genpareto.ppf(0.99, 0.25))
    assert_allclose(model.predict(ends), expected[:, 0], rtol=0.25)


def test_local_windows_narrow_where_the_curve_bends():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 4000)
    y = np.where(x > 0, 2 * np.sin(15 * x), 0) + rng.exponential(size=4000)
    counts = CSTRegressor(local=True).fit(x[:, None], y).n_neighbors_
    assert np.ptp(counts) > 0
    flat, wavy = np.array_split(counts, 2)
    assert flat.mean() > wavy.mean()


@pytest.mark.parametrize(("edge", "slope"), [("linear", 1), ("constant", 0)])
def test_beyond_the_edge(edge, slope):
    X, y, _ = make_common_tail(4000, curve="linear", random_state=0)
    model = CSTRegressor(edge=edge, scale_power=0).fit(X, y)
    at_edge, just_past, far = model.predict([[X.max()], [X.max() + 1e-9], [11.0]])
    assert just_past == pytest.approx(at_edge)
    assert (far - at_edge) / 10 == pytest.approx(slope, abs=0.25 * slope + 1e-12)


def test_the_choices_can_be_passed_back(capsys):
    X, y, _ = make_location_scale(1500, 3, random_state=0)
    model = CSTRegressor(verbose=1).fit(X, y)
    assert "held-out tail loss" in capsys.readouterr().out
    names = ["n_neighbors", "relevance", "scale_power", "n_centres", "tail_fraction"]
    again = CSTRegressor(n_jobs=2, **{n: getattr(model, n + "_") for n in names})
    assert_allclose(again.fit(X, y).predict(X), model.predict(X))


def test_the_bootstrap_is_seeded():
    X, y, _ = make_common_tail(400, random_state=0)
    first, second = (
        CSTRegressor(selection="bootstrap", random_state=3, n_jobs=n).fit(X, y)
        for n in (1, 2)
    )
    assert_array_equal(first.predict(X), second.predict(X))


def test_the_tail_must_lie_above_the_threshold():
    with pytest.raises(ValueError, match="at most 1 - cutoff"):
        CSTRegressor(cutoff=0.9, tail_fraction=0.2).fit(*make_common_tail(200)[:2])


def test_a_small_group_in_a_large_table_keeps_its_own_level():
    rng = np.random.default_rng(0)
    X = np.c_[rng.random(40_000), rng.permutation(40_000) < 100]
    model = CSTRegressor().fit(X, X @ [1, 5] + rng.normal(size=40_000))
    medians = model.predict_quantiles([[0.5, 0], [0.5, 1]], 0.5)[:, 0]
    assert_allclose(medians, [0.5, 5.5], atol=0.4)


def test_the_median_of_an_oversmoothed_curve_is_calibrated():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (4000, 1))
    y = 3 * X[:, 0] ** 2 + 0.3 * rng.normal(size=4000)
    model = CSTRegressor(n_neighbors=2500, scale_power=0).fit(X, y)
    below = y[:, None] <= model.predict_quantiles(X, [0.5, 0.8])
    assert_allclose(below.mean(axis=0), [0.5, 0.8], atol=0.025)
