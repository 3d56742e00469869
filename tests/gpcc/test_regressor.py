import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from extreme_sklearn import GPCCRegressor
from extreme_sklearn.metrics import tail_levels, tail_loss

from _gp_designs import CORRELATIONS, normal_pairs
from _vine_designs import with_correlations

LEVELS = tail_levels()


@pytest.mark.parametrize("design", CORRELATIONS)
def test_the_loss_is_near_the_true_models(design):
    X, y, _ = normal_pairs(design, 2000, 0)
    model = GPCCRegressor().fit(X, y)
    assert model.drivers_.tolist() == [1]
    assert model.copulas_[0].is_varying_ == (design != "constant")
    X, y, law = normal_pairs(design, 10_000, 1)
    best = tail_loss(y, law.ppf(LEVELS[:, None]).T, LEVELS)
    assert tail_loss(y, model.predict(X, LEVELS), LEVELS) < 1.04 * best


def test_a_chain_of_two_drivers_gives_the_normal_quantile():
    table = stats.norm.ppf(with_correlations([0.3, 0.6, 0.5], 20_000)[0])
    model = GPCCRegressor(drivers=[0, 1], family="gaussian").fit(
        table[:, :2], table[:, 2]
    )
    assert model.predict([[1.5, -0.5]]) == pytest.approx(2.2554978, abs=0.04)


def test_two_drivers_are_found_among_noise():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(3000, 5)), columns=list("abcdz"))
    X["z"] = rng.integers(8, size=3000)
    y = np.sin(X["z"]) * X["b"] + np.cos(X["z"]) * X["d"] + rng.normal(size=3000) / 2
    model = GPCCRegressor(family="gaussian").fit(X, y)
    assert sorted(model.drivers_) == [1, 3]
    assert model.score(X, y) > 0.45
    named = GPCCRegressor(drivers=["b"], conditioning=["z"]).fit(X, y)
    assert named.copula_columns_ == [[4]]
    with pytest.raises(ValueError, match="continuous columns"):
        GPCCRegressor(drivers=["z"]).fit(X, y)


@pytest.mark.parametrize("column", ["monotone", "u-shaped", "discrete"])
def test_a_single_column_gives_a_sound_forecast(column):
    rng = np.random.default_rng(0)
    x = (
        rng.integers(-1, 2, 4000)
        if column == "discrete"
        else rng.uniform(-1.3, 1.3, 4000)
    )
    curve = np.positive if column == "monotone" else np.square
    model = GPCCRegressor().fit(x[:, None], 2 * curve(x) + rng.normal(size=4000))
    grid = np.array([-1.0, 0, 1])
    assert_allclose(
        model.predict(grid[:, None], 0.95)[:, 0], 2 * curve(grid) + 1.645, atol=0.25
    )


def test_a_weight_is_a_repeated_row_in_a_varying_copula():
    X, y, _ = normal_pairs("rho = 0.75 sin z", 400, 0)
    weight = np.random.default_rng(0).integers(0, 4, len(y))
    model = GPCCRegressor(location=None, drivers=[1], family="gaussian", min_gain=None)
    repeated = model.fit(X.repeat(weight, axis=0), y.repeat(weight)).predict(X)
    assert_allclose(model.fit(X, y, weight).predict(X), repeated, atol=1e-7)


def test_a_driver_is_found_in_the_residuals_of_a_location():
    X, y, law = normal_pairs("rho = 0.75 sin z", 1500, 0)
    near = np.random.default_rng(1).random(1500)
    X = np.column_stack([X, near])
    model = GPCCRegressor(family="gaussian").fit(X, y + 100 * near)
    assert model.drivers_.tolist() == [1]
    passed = law.sf(model.predict(X, 0.9)[:, 0] - 100 * near)
    assert np.abs(passed - 0.1).mean() < 0.045
