import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from sklearn.compose import TransformedTargetRegressor
from sklearn.model_selection import GroupKFold, TimeSeriesSplit

from extreme_sklearn import (
    CSTRegressor,
    ExtremeEnsembleRegressor,
    HurdleRegressor,
    LinearQuantileRegressor,
    MarginalQuantileRegressor,
)
from extreme_sklearn._contract import TrainingData
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.ensemble._weights import LEVELS, blend_weights, relative_losses
from extreme_sklearn.exceptions import FailedMemberWarning

from helpers import check_loss

MEMBERS = {"line": LinearQuantileRegressor(), "flat": MarginalQuantileRegressor()}
X, Y, TRUTH = make_location_scale(3000, 2, random_state=0)


class Fragile(LinearQuantileRegressor):
    """It works in the folds, and fails on all the rows."""

    def _fit(self, X, y, weight):
        if len(y) == len(Y):
            raise MemoryError("too many rows")
        super()._fit(X, y, weight)


def test_the_weights_minimise_the_loss_and_shrink_to_equal():
    truth, ones = TRUTH(X, LEVELS), np.ones(len(Y))
    forecasts = np.array([0.9 * truth, 1.4 * truth, 1e9 * truth])
    scales = relative_losses(forecasts, Y, ones)[1]
    best = minimize_scalar(
        lambda w: (
            check_loss(Y[:, None] - (1.4 - 0.5 * w) * truth, LEVELS).sum(axis=0)
            @ scales
        ),
        bounds=(0, 1),
    ).x
    assert_allclose(
        blend_weights(forecasts, Y, ones, 0), [best, 1 - best, 0], atol=0.02
    )
    assert_allclose(blend_weights(forecasts[:2], Y, ones, 1e6), 0.5, atol=0.02)


def test_the_forecast_is_the_weighted_sum():
    model = ExtremeEnsembleRegressor(MEMBERS, shrinkage=1000).fit(X, Y)
    assert 0.5 < model.weights_["line"] < 1
    expected = sum(
        w * model.estimators_[name].predict(X) for name, w in model.weights_.items()
    )
    assert_allclose(model.predict(X), expected)
    assert model.summary().splitlines()[1].startswith("line")


@pytest.mark.parametrize(
    "broken", [CSTRegressor(cutoff=7), Fragile()], ids=["folds", "refit"]
)
def test_a_failing_member_is_dropped(broken):
    with pytest.warns(FailedMemberWarning, match="'broken' is left out"):
        model = ExtremeEnsembleRegressor({**MEMBERS, "broken": broken}).fit(X, Y)
    assert model.weights_ == ExtremeEnsembleRegressor(MEMBERS).fit(X, Y).weights_
    with pytest.raises(ValueError, match="Every member"):
        ExtremeEnsembleRegressor({"broken": broken}).fit(X, Y)


def test_a_member_is_fitted_once_to_all_the_rows():
    sizes = []

    class Counted(LinearQuantileRegressor):
        def _fit(self, X, y, weight):
            sizes.append(len(y))
            super()._fit(X, y, weight)

    members = {"sound": Counted(), "broken": Fragile()}
    with pytest.warns(FailedMemberWarning):
        ExtremeEnsembleRegressor(members, shrinkage=1e5).fit(X, Y)
    assert sizes.count(len(Y)) == 1


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_member_may_have_a_decreasing_transform(tail):
    line, levels = LinearQuantileRegressor(tail=tail), np.array([0.001, 0.3, 0.999])
    member = TransformedTargetRegressor(
        line, func=np.negative, inverse_func=np.negative
    )
    model = ExtremeEnsembleRegressor({"negated": member}, tail=tail).fit(X, Y)
    expected = -line.fit(X, -Y).predict(X[:9], 1 - levels)
    assert_allclose(model.predict(X[:9], levels), expected)
    # The hurdle asks a member for its probabilities, where the blend searches.
    hurdle = HurdleRegressor(member, tail=tail).fit(X, Y)
    assert_allclose(hurdle.predict_exceedance(X[:9], expected[:, 2]), 0.001, rtol=0.01)


def test_time_series_and_groups():
    groups = np.arange(len(Y)) // 100
    by_time = ExtremeEnsembleRegressor(MEMBERS, cv=TimeSeriesSplit(3)).fit(X, Y)
    assert by_time.weights_["line"] > by_time.weights_["flat"]
    counted, named = (
        ExtremeEnsembleRegressor(MEMBERS, cv=cv).fit(X, Y, groups=groups)
        for cv in (3, GroupKFold(3))
    )
    assert counted.losses_ == named.losses_ != by_time.losses_
    with pytest.raises(ValueError, match="groups has 5 labels"):
        counted.fit(X, Y, groups=groups[:5])


def test_folds_follow_the_rows_when_some_have_no_weight():
    weight = np.array([0, 1, 1, 0, 1, 1])
    data = TrainingData.of_arrays(X[:6], Y[:6], weight, 1.0)[weight > 0]
    [(train, test)] = data.folds([([0, 1, 2], [3, 4, 5])])
    assert (train.tolist(), test.tolist()) == ([0, 1], [2, 3])
    doubled = TrainingData.of_arrays(X, Y, np.ones(len(Y)), 1.0)[np.arange(40) // 2]
    for train, test in doubled.folds(3):
        assert not set(train // 2) & set(test // 2)


def test_the_default_is_near_the_truth_and_uses_logs_of_positive_y():
    model = ExtremeEnsembleRegressor().fit(X, Y)
    assert "multiplicative" in model.weights_
    assert np.abs(model.predict(X, 0.999) / TRUTH(X, 0.999) - 1).mean() < 0.12
    far = model.predict(
        X[:50] * np.geomspace(1, 1e9, 50)[:, None], [0.01, 0.5, 1 - 1e-12]
    )
    assert np.isfinite(far).all()
    assert_allclose(model.predict_exceedance(X[:20], model.predict(X[:20])), 0.01)


@pytest.mark.parametrize(
    "estimators", [[], [LinearQuantileRegressor()], [("a", CSTRegressor())] * 2]
)
def test_members_need_names(estimators):
    with pytest.raises(ValueError, match="a name of its own"):
        ExtremeEnsembleRegressor(estimators).fit(X, Y)
