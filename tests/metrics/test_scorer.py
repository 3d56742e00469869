import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler

from extreme_sklearn import LinearQuantileRegressor, predict_quantiles
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.metrics import (
    make_tail_scorer,
    quantile_crps,
    tail_levels,
    tail_loss,
    tail_skill_score,
)

X, Y, _ = make_location_scale(500, 2, random_state=0)
WEIGHT = np.random.default_rng(0).uniform(0.1, 3, 500)
SPLIT = [(np.arange(300), np.arange(300, 500))]
LEVELS = np.array([0.99, 0.6, 0.9])
GRID = {"tail_fraction": ["auto"]}


@pytest.fixture(autouse=True, params=[False, True], ids=["routing off", "routing on"])
def routing(request):
    with config_context(enable_metadata_routing=request.param):
        yield request.param


def logged(model):
    return TransformedTargetRegressor(model, func=np.log, inverse_func=np.exp)


@pytest.mark.parametrize("levels", [LEVELS, 0.9])
def test_quantiles_through_nested_wrappers(levels):
    inner = Pipeline(
        [("skip", "passthrough"), ("model", make_pipeline(LinearQuantileRegressor()))]
    )
    search = GridSearchCV(
        logged(inner),
        {"regressor__skip": [None]},
        scoring=make_tail_scorer(),
        error_score="raise",
    )
    outer = make_pipeline(StandardScaler(), search).fit(X, Y)
    bare = LinearQuantileRegressor().fit(X, np.log(Y))
    expected = np.exp(bare.predict_quantiles(X, levels))
    assert_allclose(predict_quantiles(outer, X, levels), expected)
    assert_allclose(predict_quantiles(FrozenEstimator(outer), X, levels), expected)


def test_a_target_transformer_of_one_column():
    model = TransformedTargetRegressor(
        LinearQuantileRegressor(), transformer=PowerTransformer()
    )
    table = predict_quantiles(model.fit(X, Y), X, LEVELS)
    assert_allclose(table[:, 0], model.predict(X))


def test_a_decreasing_target_transform_keeps_the_meaning_of_a_level():
    model = TransformedTargetRegressor(
        LinearQuantileRegressor(tail="lower"),
        func=np.negative,
        inverse_func=np.negative,
    )
    expected = LinearQuantileRegressor().fit(X, Y).predict_quantiles(X, LEVELS)
    assert_allclose(predict_quantiles(model.fit(X, Y), X, LEVELS), expected)


def test_models_that_cannot_answer():
    with pytest.raises(TypeError, match=r"Ridge.*PerLevelQuantileRegressor"):
        predict_quantiles(make_pipeline(Ridge()).fit(X, Y), X, 0.9)
    search = GridSearchCV(LinearQuantileRegressor(), GRID, cv=SPLIT)
    for unfitted in (search, logged(LinearQuantileRegressor())):
        with pytest.raises(NotFittedError):
            predict_quantiles(unfitted, X, 0.9)
    with pytest.raises(ValueError, match="refit=True"):
        predict_quantiles(search.set_params(refit=False).fit(X, Y), X, 0.9)


def held_out_loss(levels, weight=None, **options):
    ((train, test),) = SPLIT
    fit_weight, weight = (
        (None, None) if weight is None else (weight[train], weight[test])
    )
    model = LinearQuantileRegressor().fit(X[train], Y[train], fit_weight)
    table = model.predict_quantiles(X[test], levels)
    return tail_loss(Y[test], table, levels, sample_weight=weight, **options)


def test_scorer_in_cross_validation():
    options = {"transform": "log1p", "level_weight": lambda level: level**2}
    scorer = pickle.loads(pickle.dumps(make_tail_scorer(LEVELS, **options)))
    result = cross_validate(
        LinearQuantileRegressor(), X, Y, scoring=scorer, cv=SPLIT, params={}
    )
    assert_allclose(result["test_score"], -held_out_loss(LEVELS, **options))


@pytest.mark.parametrize("several", [False, True])
def test_a_search_scores_with_its_weights(routing, several):
    if not routing:  # earlier searches keep the weights from their scorers
        pytest.importorskip("sklearn", minversion="1.7")
    model = LinearQuantileRegressor()
    if routing:
        model.set_fit_request(sample_weight=True)
    scorers = {"score": make_tail_scorer(), "far": make_tail_scorer(0.999)}
    search = GridSearchCV(
        model,
        GRID,
        scoring=scorers if several else scorers["score"],
        refit="score",
        cv=SPLIT,
        error_score="raise",
    ).fit(X, Y, sample_weight=WEIGHT)
    assert search.best_score_ == pytest.approx(-held_out_loss(tail_levels(), WEIGHT))
    if several:
        assert_allclose(
            search.cv_results_["mean_test_far"], -held_out_loss(0.999, WEIGHT)
        )


@pytest.mark.parametrize(
    "arguments", [{"quantiles": [95]}, {"transform": "exp"}, {"level_weight": [1, 2]}]
)
def test_bad_arguments_fail_before_any_search(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        make_tail_scorer(**arguments)


@pytest.mark.parametrize("metric", [tail_loss, tail_skill_score, quantile_crps])
def test_a_metric_given_as_a_scorer_names_the_cure(metric):
    search = GridSearchCV(LinearQuantileRegressor(), GRID, scoring=metric, cv=SPLIT)
    with pytest.raises(TypeError, match="scoring=make_tail_scorer"):
        search.set_params(error_score="raise").fit(X, Y)
