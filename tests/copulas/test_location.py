"""The location that the three copula regressors share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from extreme_sklearn import GPCCRegressor, VineCNQRRegressor, VineCopulaRegressor
from extreme_sklearn.copulas import PairCopula

each = pytest.mark.parametrize(
    "regressor", [VineCNQRRegressor, VineCopulaRegressor, GPCCRegressor]
)
FORMS = ["additive", "multiplicative"]


def tripled(n_rows, seed):
    """Return rows whose quantile is (1 + x) (1 + 2 flag) (1 - level) ** -0.3."""
    rng = np.random.default_rng(seed)
    x, flag = rng.random((2, n_rows))
    level = (rng.permutation(n_rows) + 0.5) / n_rows
    X = np.column_stack([x, flag < 0.3])
    return X, (1 + x) * (1 + 2 * X[:, 1]) * level**-0.3


@each
def test_a_predictor_that_nearly_is_y(regressor):
    rng = np.random.default_rng(1)
    x, new = rng.random((1000, 1)), np.linspace(0.02, 0.98, 9)
    model = regressor().fit(x, 100 * x[:, 0] - 50 + rng.normal(size=1000))
    assert model.location_ == "additive"
    noise = model.predict(new[:, None], 0.9)[:, 0] - (100 * new - 50)
    assert_allclose(stats.norm.sf(noise), 0.1, atol=0.035)


@each
def test_both_groups_are_right_up_to_the_edges_of_a_driver(regressor):
    model = regressor().fit(*tripled(3000, 0))
    assert model.location_ == "multiplicative"
    new = np.array([[0.02, 0], [0.98, 0], [0.02, 1], [0.98, 1]])
    size = (1 + new[:, :1]) * (1 + 2 * new[:, 1:])
    levels = np.array([0.01, 0.5, 0.99])
    assert_allclose(model.predict(new, levels), size * (1 - levels) ** -0.3, rtol=0.1)


@each
def test_a_true_copula_is_left_alone(regressor):
    u, v = PairCopula("gumbel", [3.0]).sample(1000, random_state=0).T
    assert regressor().fit(u[:, None], -np.log1p(-v)).location_ is None


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("form", FORMS)
def test_quantiles_exceedances_and_density_agree(form, tail):
    X, y = tripled(500, 1)
    model = VineCopulaRegressor(tail=tail, location=form, families="frank").fit(X, y)
    new = np.array([[0.3, 0], [0.8, 1], [1.1, 1]])
    for level in [0.03, 0.4, 0.9, 0.999]:
        q = model.predict(new, level)[:, 0]
        assert_allclose(model.predict_exceedance(new, q), 1 - level, rtol=1e-7)
        slope = (1 - level - model.predict_exceedance(new, q + 1e-6)) / 1e-6
        assert_allclose(model.predict_density(new, q), slope, rtol=1e-3)


def test_a_multiplicative_forecast_is_positive_without_a_bound():
    rng = np.random.default_rng(0)
    x = rng.random((500, 1))
    y = np.exp(4 * x[:, 0]) * rng.exponential(size=500)
    model = GPCCRegressor(location="multiplicative", bounds=None, drivers=[]).fit(x, y)
    assert model.predict(x, 1e-4).min() > 0
    assert model.predict_exceedance([[0.5]], -1.0) == 1


def test_a_location_reads_only_the_columns_of_an_order():
    X, y = tripled(600, 0)
    for order, n_distinct in [([], 1), ([1], 2)]:
        forecasts = VineCNQRRegressor(order=order).fit(X, y).predict(X)
        assert len(np.unique(forecasts)) == n_distinct


def test_atoms_stay_where_they_are():
    rng = np.random.default_rng(0)
    x = rng.random((600, 1))
    model = VineCopulaRegressor(families="gaussian")
    model.fit(x, np.maximum(x[:, 0] + rng.normal(size=600), 0))
    assert model.location_ is None
    new = [[0.5], [1.3]]
    assert not model.predict(new, 0.005).any()
    assert_allclose(model.predict_density(new, 0), 1 - model.predict_exceedance(new, 0))


@pytest.mark.parametrize("regressor", [VineCNQRRegressor, GPCCRegressor])
def test_a_small_group_in_a_large_sample(regressor):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.random(101_000), rng.permutation(101_000) < 150])
    y = X[:, 0] + (1 + 4 * X[:, 1]) * rng.normal(size=len(X))
    low, high = regressor().fit(X, y).predict([[0.5, 1]], [0.1, 0.9])[0]
    assert_allclose([low, high], 0.5 + 5 * stats.norm.ppf([0.1, 0.9]), atol=1.3)


def test_groups_are_held_out_whole():
    """A smooth of a site's own column learns its sites, and nothing about new ones."""
    rng = np.random.default_rng(0)
    site = np.arange(1200) // 200
    x = site + rng.normal(size=1200) / 100
    y = np.array([0, 3, -2, 2, -3, 0])[site] + rng.normal(size=1200)
    model = VineCNQRRegressor(block_size=1)
    assert model.fit(x[:, None], y).location_ == "additive"
    assert model.fit(x[:, None], y, groups=site).location_ is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"location": "log"}, "location must be one of"),
        ({"location": "multiplicative"}, "outcomes of one sign"),
        ({"location": "additive", "margin": "discrete"}, "not discrete"),
    ],
)
def test_an_impossible_location_is_refused(arguments, message):
    X, y = tripled(60, 0)
    with pytest.raises(ValueError, match=message):
        VineCopulaRegressor(**arguments).fit(X, y - 2)
