import numpy as np
import pandas as pd
import polars as pl
import pytest
from catboost import CatBoostRegressor
from lightgbm import LGBMRegressor
from numpy.testing import assert_allclose, assert_array_equal
from quantile_forest import RandomForestQuantileRegressor
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.linear_model import QuantileRegressor
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    RepeatedKFold,
    TimeSeriesSplit,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from extreme_sklearn import LinearQuantileRegressor
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.exceptions import TailWarning
from extreme_sklearn.model_selection import (
    PerLevelQuantileRegressor,
    cross_val_predict_quantiles,
)

X, Y, _ = make_location_scale(600, 2, random_state=0)
LEVELS = [0.95, 0.6]
HALVES = [(np.arange(300), np.arange(300, 600))]


def by_hand(cv, weight=None):
    table = np.full((len(Y), 2), np.nan)
    for train, test in cv:
        model = LinearQuantileRegressor()
        model.fit(X[train], Y[train], None if weight is None else weight[train])
        table[test] = model.predict_quantiles(X[test], LEVELS)
    return table


@pytest.mark.parametrize(
    "cv", [KFold(3, shuffle=True, random_state=0), TimeSeriesSplit(3)]
)
@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        np.ndarray.tolist,
        sparse.coo_array,
        pl.DataFrame,
        lambda X: pd.DataFrame(X, index=np.arange(len(X))[::-1]),
    ],
)
def test_each_row_is_forecast_by_the_fold_that_holds_it_out(cv, convert):
    table = cross_val_predict_quantiles(
        LinearQuantileRegressor(), convert(X), Y, LEVELS, cv=cv
    )
    assert_allclose(table, by_hand(cv.split(X)))


def test_repeats_are_averaged_whatever_the_number_of_jobs():
    cv = RepeatedKFold(n_splits=2, n_repeats=2, random_state=0)
    folds = list(cv.split(X))
    table = cross_val_predict_quantiles(
        LinearQuantileRegressor(), X, Y, LEVELS, cv=cv, n_jobs=2
    )
    assert_allclose(table, (by_hand(folds[:2]) + by_hand(folds[2:])) / 2)


@pytest.mark.parametrize("routing", [False, True])
def test_weights_reach_the_innermost_model(routing):
    weight = np.random.default_rng(0).uniform(0.1, 3, len(Y))
    with config_context(enable_metadata_routing=routing):
        model = LinearQuantileRegressor()
        if routing:
            model.set_fit_request(sample_weight=True)
        nested = make_pipeline(
            "passthrough", TransformedTargetRegressor(make_pipeline(model))
        )
        table = cross_val_predict_quantiles(
            nested, X, Y, LEVELS, cv=HALVES, sample_weight=weight
        )
    assert_allclose(table, by_hand(HALVES, weight))


@pytest.mark.parametrize(
    ("learner", "name", "fixed"),
    [
        (HistGradientBoostingRegressor(max_iter=5), "quantile", {"loss": "quantile"}),
        (
            GradientBoostingRegressor(n_estimators=5, random_state=0),
            "alpha",
            {"loss": "quantile"},
        ),
        (QuantileRegressor(alpha=0), "quantile", {}),
        (
            LGBMRegressor(n_estimators=5, verbose=-1, n_jobs=1),
            "alpha",
            {"objective": "quantile"},
        ),
    ],
    ids=["histogram", "boosting", "linear", "lightgbm"],
)
def test_one_level_learners_are_adapted(learner, name, fixed):
    def wrap(model):
        logged = TransformedTargetRegressor(model, func=np.log, inverse_func=np.exp)
        return make_pipeline(StandardScaler(), logged)

    table = cross_val_predict_quantiles(wrap(learner), X, Y, LEVELS, cv=HALVES)
    for column, level in zip(table.T, LEVELS, strict=True):
        single = wrap(clone(learner).set_params(**fixed, **{name: level}))
        assert_allclose(column[300:], single.fit(X[:300], Y[:300]).predict(X[300:]))


def test_a_search_over_a_one_level_learner():
    search = GridSearchCV(QuantileRegressor(), {"alpha": [0.0]}, cv=2)
    table = cross_val_predict_quantiles(search, X, Y, 0.875, cv=HALVES)
    single = QuantileRegressor(quantile=0.875, alpha=0).fit(X[:300], Y[:300])
    assert_allclose(table[300:, 0], single.predict(X[300:]))


@pytest.mark.parametrize("levels", [LEVELS, [0.9]])
def test_a_quantile_forest_needs_no_adapter(levels):
    forest = RandomForestQuantileRegressor(10, random_state=0)
    table = cross_val_predict_quantiles(forest, X, Y, levels, cv=HALVES)
    expected = forest.fit(X[:300], Y[:300]).predict(X[300:], quantiles=levels)
    assert_array_equal(table[300:], expected.reshape(300, -1))


def test_adapter_for_an_unknown_learner():
    model = PerLevelQuantileRegressor(DummyRegressor(strategy="quantile"), LEVELS)
    with pytest.raises(ValueError, match="level_param"):
        model.fit(X, Y)
    model.set_params(level_param="quantile").fit(X, Y)
    assert_allclose(model.predict(X[:1])[0], np.quantile(Y, sorted(LEVELS)))
    with pytest.raises(ValueError, match=r"holds 0\.99, but only"):
        model.predict_quantiles(X, 0.99)


def test_a_level_param_without_effect_is_reported():
    model = PerLevelQuantileRegressor(DummyRegressor(), 0.99, level_param="quantile")
    with pytest.warns(TailWarning, match="'quantile' seems to have no effect"):
        model.fit(X, Y)


def test_level_param_of_a_known_learner_sets_the_loss_too():
    steps = make_pipeline(HistGradientBoostingRegressor(max_iter=5))
    name = "histgradientboostingregressor__quantile"
    named = PerLevelQuantileRegressor(steps, LEVELS, level_param=name).fit(X, Y)
    known = PerLevelQuantileRegressor(steps, LEVELS).fit(X, Y)
    assert_array_equal(named.predict(X), known.predict(X))


@pytest.mark.filterwarnings("ignore:Found '.*' in params")
@pytest.mark.parametrize("alias", ["loss", "application", "objective_type"])
def test_no_alias_of_lightgbm_undoes_the_loss(alias):
    arguments = {"n_estimators": 5, "verbose": -1, "n_jobs": 1}
    learner = LGBMRegressor(**arguments, **{alias: "huber"})
    single = LGBMRegressor(**arguments, objective="quantile", alpha=0.9).fit(X, Y)
    adapter = PerLevelQuantileRegressor(learner, 0.9).fit(X, Y)
    assert_array_equal(adapter.predict(X)[:, 0], single.predict(X))


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("loss", [{}, {"objective": "MAE"}])
def test_catboost_is_adapted_with_its_labels_and_weights(loss, routing):
    frame = pd.DataFrame({"x": X[:, 0], "kind": np.where(X[:, 1] > 0.5, "a", "b")})
    weight = 1 + X[:, 0] ** 2
    arguments = {"iterations": 5, "depth": 2, "thread_count": 1, "verbose": 0}
    arguments |= {"allow_writing_files": False, "cat_features": ["kind"]}
    learner = make_pipeline("passthrough", CatBoostRegressor(**arguments, **loss))
    with config_context(enable_metadata_routing=routing):
        table = cross_val_predict_quantiles(
            learner, frame, Y, 0.9, cv=HALVES, sample_weight=weight
        )
    single = CatBoostRegressor(**arguments, loss_function="Quantile:alpha=0.9")
    single.fit(frame[:300], Y[:300], sample_weight=weight[:300])
    assert_allclose(table[300:, 0], single.predict(frame[300:]))


def test_the_adapter_takes_levels_through_a_pipeline_under_routing():
    with config_context(enable_metadata_routing=True):
        adapter = PerLevelQuantileRegressor(QuantileRegressor(), LEVELS)
        steps = make_pipeline(StandardScaler(), adapter).fit(X, Y)
        assert_array_equal(steps.predict(X, quantiles=0.95), steps.predict(X)[:, 1:])


@pytest.mark.parametrize("cv", [None, 5, GroupKFold(5)])
def test_groups_stay_whole_and_reach_the_model(cv):
    groups = np.array(list("abcdefg"))[np.arange(len(Y)) % 7]
    table = cross_val_predict_quantiles(
        LinearQuantileRegressor(), X, Y, LEVELS, cv=cv, groups=groups
    )
    for train, test in GroupKFold(5).split(X, Y, groups):
        model = LinearQuantileRegressor().fit(X[train], Y[train], groups=groups[train])
        assert_allclose(table[test], model.predict_quantiles(X[test], LEVELS))


def test_bad_splits():
    with pytest.raises(ValueError, match="at least one split"):
        cross_val_predict_quantiles(LinearQuantileRegressor(), X, Y, 0.9, cv=[])
    with pytest.raises(ValueError, match="inconsistent numbers of samples"):
        cross_val_predict_quantiles(LinearQuantileRegressor(), X[1:], Y, 0.9)
