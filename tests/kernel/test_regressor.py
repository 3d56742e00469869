import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from extreme_sklearn import LocalKernelRegressor
from extreme_sklearn.datasets import make_common_tail, make_varying_tail

from helpers import run_r

GRID = np.array([[-0.5], [0.0], [0.5]])


def test_degree_one_is_lprq():
    X, y, _ = make_common_tail(800, random_state=0)
    model = LocalKernelRegressor(
        degree=1, kernel="gaussian", bandwidth=0.2 / X.std(), levels=[0.8]
    ).fit(X, y)
    expected = run_r("quantreg", "lprq(x, y, 0.2, 0.8, m = 9)$fv", x=X, y=y)
    grid = np.linspace(X.min(), X.max(), 9)[:, None]
    assert_allclose(model.predict_quantiles(grid, 0.8)[:, 0], expected, rtol=1e-7)


def test_degree_zero_takes_the_quantiles_of_the_neighbours():
    X, y, _ = make_common_tail(1000, random_state=0)
    model = LocalKernelRegressor(degree=0, kernel="uniform", n_neighbors=200).fit(X, y)
    nearest = y[np.argsort(np.abs(X[:, 0] - 0.3))[:200]]
    expected = np.quantile(nearest, [0.5, 0.9], method="inverted_cdf")
    assert_array_equal(model.predict_quantiles([[0.3]], [0.5, 0.9])[0], expected)


def test_the_default_on_the_design_of_the_thesis():
    errors = []
    for seed in range(8):
        X, y, truth = make_common_tail(1000, random_state=seed)
        errors.append(
            LocalKernelRegressor().fit(X, y).predict(GRID) - truth(GRID, 0.99).T
        )
    assert np.mean(np.square(errors)) < 2.5


def test_degree_two_follows_a_peak_that_a_line_flattens():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (3000, 1))
    y = 5 - 10 * X[:, 0] ** 2 + 0.1 * rng.normal(size=3000)
    line, parabola = (
        LocalKernelRegressor(0.5, degree=degree, bandwidth=1.0).fit(X, y).predict([[0]])
        for degree in (1, 2)
    )
    assert line < 4.7
    assert parabola == pytest.approx(5, abs=0.02)


@pytest.mark.parametrize("extrapolation", ["gpd", "hill", "pickands"])
@pytest.mark.parametrize("tail_index", ["pooled", "local", 0.5])
def test_each_tail_recovers_pareto_quantiles(extrapolation, tail_index):
    # A lattice stands in for random draws, so that only bias is left.
    rows = np.arange(1, 30_001)
    X = rows[:, None] / 30_000
    y = (1 + X[:, 0]) * (rows * (5**0.5 - 1) / 2 % 1) ** -0.5
    model = LocalKernelRegressor(
        0.9999,
        degree=0,
        n_neighbors=10_000,
        extrapolation=extrapolation,
        tail_index=tail_index,
    ).fit(X, y)
    assert model.predict_tail_index([[0.5]]) == pytest.approx(0.5, abs=0.04)
    assert model.predict([[0.5]]) == pytest.approx(150, rel=0.15)


def test_a_local_index_follows_the_truth():
    X, y, _ = make_varying_tail(40_000, 1, random_state=0)
    model = LocalKernelRegressor(degree=1, n_neighbors=10_000, tail_index="local")
    index = model.fit(X, y).predict_tail_index([[-0.75], [0.75]])
    assert_allclose(index, [0.1, 0.4], atol=0.09)


def test_irrelevant_columns_cost_little():
    X, y, truth = make_common_tail(2000, 15, random_state=1)
    every = LocalKernelRegressor().fit(X, y).predict_quantiles(X[:300], 0.9)
    one = LocalKernelRegressor().fit(X[:, :1], y).predict_quantiles(X[:300, :1], 0.9)
    errors = [np.abs(table - truth(X[:300], 0.9)).mean() for table in (every, one)]
    assert errors[0] < 1.2 * errors[1]


def test_a_pure_interaction_is_found():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (1500, 2))
    y = 8 * X.prod(axis=1) + rng.exponential(size=1500)
    model = LocalKernelRegressor(0.5).fit(X, y)
    assert_allclose(model.predict([[0.6, 0.6], [0.6, -0.6]]), [3.57, -2.19], atol=0.6)


def test_an_empty_window_widens():
    rng = np.random.default_rng(0)
    X = np.r_[rng.random(300), 9 + rng.random(300)][:, None]
    y = X[:, 0].round(-1) + rng.random(600)
    model = LocalKernelRegressor(0.5, degree=0, bandwidth=1e-3).fit(X, y)
    assert_allclose(model.predict([[1.1], [8.9]]), [0.5, 10.5], atol=0.3)


@pytest.mark.parametrize("bandwidth", [None, "auto"])
def test_the_choices_can_be_passed_back(bandwidth, capsys):
    X, y, _ = make_common_tail(800, 2, random_state=0)
    model = LocalKernelRegressor(bandwidth=bandwidth, verbose=1).fit(X, y)
    assert "held-out tail loss" in capsys.readouterr().out
    assert np.ptp(model.predict_quantiles([[-0.5, 0], [0.5, 0]], 0.5)) > 1
    names = [
        "degree",
        "n_neighbors",
        "bandwidth",
        "relevance",
        "levels",
        "tail_fraction",
    ]
    again = LocalKernelRegressor(
        n_jobs=2, **{n: getattr(model, n + "_") for n in names}
    )
    assert_allclose(again.fit(X, y).predict(X[:50]), model.predict(X[:50]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"degree": 2, "relevance": None}, "degree 2 in 20 columns"),
        ({"relevance": [1, 2]}, "each of the 20 columns"),
        ({"extrapolation": "hill", "degree": 0}, "needs a tail that is positive"),
        ({"bandwidth": 0}, "bandwidth must be"),
    ],
)
def test_refusals(arguments, message):
    X, y, _ = make_common_tail(300, 20, random_state=0)
    with pytest.raises(ValueError, match=message):
        LocalKernelRegressor(**arguments).fit(X, y - 1000)


def test_a_blend_of_wide_windows_is_near_the_exact_fits():
    X, y, truth = make_common_tail(4000, random_state=0)
    blended, exact = (
        LocalKernelRegressor(degree=1, n_neighbors=800, n_centres=count).fit(X, y)
        for count in ("auto", None)
    )
    assert blended.n_centres_ > 10
    assert exact.n_centres_ is None
    levels = [0.05, 0.5, 0.99]
    tables = [model.predict_quantiles(X[:60], levels) for model in (blended, exact)]
    errors = np.mean(np.abs(tables[1] - truth(X[:60], levels)), axis=0)
    assert np.all(np.mean(np.abs(tables[0] - tables[1]), axis=0) < errors / 2)
