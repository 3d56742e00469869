import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

from extreme_sklearn import (
    CSTRegressor,
    HurdleRegressor,
    LinearQuantileRegressor,
    MarginalQuantileRegressor,
    predict_quantiles,
)
from extreme_sklearn.exceptions import FewExceedancesWarning
from extreme_sklearn.metrics import tail_levels, tail_loss
from extreme_sklearn.model_selection import cross_val_predict_quantiles

from helpers import read_real_data


@pytest.fixture
def rain():
    rng = np.random.default_rng(0)
    X = rng.random((4000, 2))
    wet = rng.random(4000) < 0.1 + 0.8 * X[:, 0]
    return X, wet * (1 + X[:, 1]) * rng.exponential(size=4000)


def test_the_mixture_is_inverted_exactly(rain):
    X, y = rain
    model = HurdleRegressor(CSTRegressor(), classifier=LogisticRegression()).fit(X, y)
    wet = LogisticRegression().fit(X, y > 0).predict_proba(X[:20])[:, 1]
    inner = CSTRegressor().fit(X[y > 0], y[y > 0])
    assert_allclose(model.predict_exceedance(X[:20], 0), wet)
    for row, chance in zip(X[:20, None], wet, strict=True):
        dry = 1 - chance
        assert model.predict_quantiles(row, dry - 1e-9) == 0
        assert_allclose(
            model.predict_quantiles(row, dry + chance * np.array([0.5, 0.999])),
            inner.predict_quantiles(row, [0.5, 0.999]),
        )


def test_the_default_recovers_a_known_mixture(rain):
    model = HurdleRegressor(CSTRegressor()).fit(*rain)
    X = np.array([[0.2, 0.2], [0.5, 0.5], [0.8, 0.9]])
    wet = 0.1 + 0.8 * X[:, 0]
    assert_allclose(model.predict_exceedance(X, 0), wet, atol=0.05)
    assert_allclose(model.predict(X), (1 + X[:, 1]) * np.log(wet / 0.01), rtol=0.15)


def test_no_forecast_is_negative_even_far_away(rain):
    model = HurdleRegressor(LinearQuantileRegressor()).fit(*rain)
    X = np.random.default_rng(0).normal(0, 20, (300, 2))
    table = model.predict_quantiles(X, np.linspace(0.001, 0.999, 200))
    assert table.min() == 0
    assert np.all(np.diff(table) >= 0)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_outcomes_on_both_sides_of_the_atom(tail):
    rng = np.random.default_rng(0)
    X, y = np.ones((20_000, 1)), rng.normal(size=20_000) * (rng.random(20_000) < 0.6)
    model = HurdleRegressor(
        MarginalQuantileRegressor(), tail=tail, classifier=DummyClassifier()
    )
    levels = [0.05, 0.25, 0.35, 0.65, 0.75, 0.95]
    table = model.fit(X, y).predict_quantiles(X[:1], levels)[0]
    assert_allclose(table, np.quantile(y, levels), atol=0.02)
    assert_array_equal(table[2:4], 0)
    limits = np.array([-1, -1e-9, 0, 1])
    expected = np.mean(y[:, None] > limits, axis=0)
    assert_allclose(model.predict_exceedance(X[:4], limits), expected, atol=0.005)


@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(make_column_transformer(("passthrough", ["b"])), CSTRegressor()),
        GridSearchCV(LinearQuantileRegressor(), {"slopes": ["free", "common"]}, cv=2),
        TransformedTargetRegressor(CSTRegressor(), func=np.log, inverse_func=np.exp),
    ],
    ids=["pipeline", "search", "log"],
)
def test_the_regressor_may_be_wrapped(rain, estimator):
    X, y = pd.DataFrame(rain[0], columns=["a", "b"]), rain[1]
    model = HurdleRegressor(estimator, classifier=DummyClassifier()).fit(X, y)
    inner = predict_quantiles(model.estimator_, X[:9], 1 - 0.01 / np.mean(y > 0))[:, 0]
    assert_allclose(model.predict(X[:9]), inner)
    assert_allclose(model.predict_exceedance(X[:9], inner), 0.01)


def test_almost_no_events(rain):
    y = np.r_[1.0, 2.0, 4.0, np.zeros(3997)]
    with pytest.warns(FewExceedancesWarning) as caught:
        model = HurdleRegressor(CSTRegressor()).fit(rain[0], y)
    assert "ignores X" in str(caught[0].message)
    assert_array_equal(model.predict(rain[0][:5]), 0)


def test_refusals(rain):
    with pytest.raises(TypeError, match="regressor of extreme_sklearn"):
        HurdleRegressor(LinearRegression()).fit(*rain)
    with pytest.raises(TypeError, match="predict_proba"):
        HurdleRegressor(CSTRegressor(), classifier=LinearSVC()).fit(*rain)
    with pytest.raises(ValueError, match="on the outer one"):
        HurdleRegressor(CSTRegressor(tail="lower")).fit(*rain)


def test_frankfurt_with_each_year_held_out():
    X = read_real_data("frankfurt_precip.csv")
    y, years, levels = X.pop("obs_mm"), X.pop("date").str[:4], tail_levels()
    hurdle, linear = (
        cross_val_predict_quantiles(
            model, X, y, levels, cv=LeaveOneGroupOut(), groups=years
        )
        for model in (HurdleRegressor(CSTRegressor()), LinearQuantileRegressor())
    )
    assert hurdle.min() >= 0
    assert tail_loss(y, hurdle, levels) < 1.03 * tail_loss(y, linear, levels)
