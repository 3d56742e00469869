from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar
from sklearn.compose import TransformedTargetRegressor
from sklearn.model_selection import GridSearchCV, GroupKFold, TimeSeriesSplit

from extreme_sklearn import (
    CSTRegressor,
    ExtremeEnsembleRegressor,
    HurdleRegressor,
    LinearQuantileRegressor,
    MarginalQuantileRegressor,
)
from extreme_sklearn._contract import HookForecast, TrainingData, log_survival_by_search
from extreme_sklearn.base import BaseQuantileRegressor
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.ensemble._average import BodyAndTail
from extreme_sklearn.ensemble._weights import (
    LEVELS,
    StackingObjective,
    blend_weights,
    relative_losses,
)
from extreme_sklearn.exceptions import FailedMemberWarning

from helpers import check_loss

MEMBERS = {"line": LinearQuantileRegressor(), "flat": MarginalQuantileRegressor()}
X, Y, TRUTH = make_location_scale(3000, 2, random_state=0)


class Fragile(LinearQuantileRegressor):
    """It works in the folds, and fails on all the rows."""

    def fit(self, X, y):
        if len(y) == len(Y):
            raise MemoryError("too many rows")
        return super().fit(X, y)


def test_the_weights_minimise_the_loss_and_shrink_to_equal():
    truth, ones = TRUTH(X, LEVELS), np.ones(len(Y))
    forecasts = np.array([0.9 * truth, 1.4 * truth, 1e9 * truth])
    scales = relative_losses(forecasts, Y, ones, LEVELS)[1]
    best = minimize_scalar(
        lambda w: (
            check_loss(Y[:, None] - (1.4 - 0.5 * w) * truth, LEVELS).sum(axis=0)
            @ scales
        ),
        bounds=(0, 1),
    ).x
    found = blend_weights(forecasts, Y, ones, LEVELS, 0).shares
    assert_allclose(found, [best, 1 - best, 0], atol=0.02)
    equal = blend_weights(forecasts[:2], Y, ones, LEVELS, 1e6).shares
    assert_allclose(equal, 0.5, atol=0.02)


def test_small_outcomes_count_beside_large_ones():
    """One member is right for all; the other adds what only a small row notices."""
    rng = np.random.default_rng(0)
    size = np.geomspace(1, 1e4, 4000)
    objective = StackingObjective(rng.exponential(size), np.ones(4000), LEVELS, 20.0)
    right = -size[:, None] * objective.log_survival_grid
    for part in objective([right, right - 10 * objective.log_survival_grid]):
        assert part.shares[0] > 0.9


def test_a_member_far_ahead_is_not_diluted_and_equals_share():
    rng = np.random.default_rng(0)
    objective = StackingObjective(rng.normal(size=300), np.ones(300), LEVELS, 20.0)
    right = np.tile(stats.norm.isf(np.exp(objective.log_survival_grid)), (300, 1))
    noise = rng.normal(size=(3, 300, 1))
    for part in objective([right, *(right + 1.5 * noise)]):
        assert part.shares[0] > 0.85
    assert_allclose(objective(list(right + 0.05 * noise))[1].shares, 1 / 3, atol=0.1)


def test_huge_shrinkage_gives_the_weights_of_the_prior():
    forecasts = np.array([0.9, 1.0, 1.2])[:, None, None] * TRUTH(X, LEVELS)
    prior = np.array([0.5, 0.2, 0.3])
    found = blend_weights(forecasts, Y, np.ones(len(Y)), LEVELS, 1e6, prior).shares
    assert_allclose(found, prior, atol=0.02)


class Oracle(BaseQuantileRegressor):
    """The true quantiles, but too far out by a factor above or below the median."""

    sizes: ClassVar = []

    def __init__(self, above=1.0, below=1.0, quantile=0.99, tail="upper"):
        self.above, self.below, self.quantile, self.tail = above, below, quantile, tail

    def _fit(self, X, y, weight):
        self.sizes.append((self.above, len(y)))

    def _quantiles(self, X, log_survival):
        e = stats.norm.isf(np.exp(log_survival))
        return X[:, :1] + e * np.where(e > 0, self.above, self.below)

    def _log_survival(self, X, y):
        e = y - X[:, 0]
        return stats.norm.logsf(e / np.where(e > 0, self.above, self.below))


NORMAL = X[:, 0] + np.random.default_rng(0).normal(size=len(X))
HALVES = {"tail": Oracle(below=3.0), "body": Oracle(above=1.5)}


def test_body_and_tail_are_weighted_sums_with_their_own_weights():
    model = ExtremeEnsembleRegressor(HALVES).fit(X, NORMAL)
    assert model.weights_["tail"] > 0.85 < model.body_weights_["body"]
    for weights, levels in [
        (model.weights_, [0.9, 0.999]),
        (model.body_weights_, [0.01, 0.5]),
    ]:
        parts = [
            w * model.estimators_[k].predict(X, levels) for k, w in weights.items()
        ]
        assert_allclose(model.predict(X, levels), sum(parts), atol=1e-12)
    assert model.summary().split("\nMembers\n")[1].splitlines()[1].startswith("tail")


@pytest.mark.parametrize(("level", "best"), [(0.1, "body"), (0.95, "tail")])
def test_levels_say_what_matters(level, best):
    model = ExtremeEnsembleRegressor(HALVES, levels=[level]).fit(X, NORMAL)
    assert model.weights_ == model.body_weights_
    assert model.weights_[best] > 0.85


@settings(max_examples=15)
@given(st.lists(st.floats(-9, 9), min_size=2, max_size=2), st.floats(0, 1))
def test_members_that_disagree_never_cross_and_are_inverted(centres, share):
    members = [HookForecast(Oracle(), np.array([[centre]])) for centre in centres]
    blend = BodyAndTail(members, np.array([share, 1 - share]), np.array([0.1, 0.9]))
    levels = np.log([[0.999, 0.7, 0.5, 0.4999, 0.3, 0.1001, 0.1, 1e-3, 1e-4, 1e-9]])
    values = blend.quantiles(levels)[0]
    assert np.all(np.diff(values) > 0)
    found = [blend.log_survival(np.array([value]))[0] for value in values]
    assert_allclose(found, levels[0], rtol=1e-7)


def test_the_search_finds_the_end_of_an_atom():
    law, counts = stats.poisson(3), np.arange(9.0)

    def quantiles(log_survival):
        return law.isf(np.exp(np.maximum(log_survival, -30))) * np.ones((9, 1))

    for y in (counts, counts + 0.5):
        found = log_survival_by_search(quantiles, y)
        assert_allclose(found, law.logsf(counts), rtol=1e-7)


@pytest.mark.parametrize("start", [0.25, 0.3, 0.37, 0.45])
def test_the_search_finds_both_edges_of_an_atom_between_slopes(start):
    def quantiles(log_survival):
        level = -np.expm1(log_survival) * np.ones((2, 1))
        return np.minimum(level - start, 0) + np.maximum(level - start - 0.15, 0)

    found = np.exp(log_survival_by_search(quantiles, np.array([-1e-300, 0])))
    assert_allclose(found, [1 - start, 0.85 - start], rtol=1e-8)


def test_a_hopeless_member_is_fitted_to_one_fold_only():
    Oracle.sizes.clear()
    members = {"right": Oracle(), "wide": Oracle(3.0, 3.0)}
    model = ExtremeEnsembleRegressor(members, shrinkage=0).fit(X, NORMAL)
    assert model.weights_ == {"right": 1, "wide": 0}
    assert model.losses_["wide"] > 2
    assert [size for above, size in Oracle.sizes if above == 3] == [2250]


def test_members_are_tuned_by_name():
    members = [("a", Oracle(2.0)), ("b", Oracle(3.0))]
    grid = {"a__above": [0.5, 1.0, 2.0], "b": ["drop"]}
    search = GridSearchCV(ExtremeEnsembleRegressor(members), grid, cv=2).fit(X, NORMAL)
    assert search.best_params_["a__above"] == 1
    assert search.best_estimator_.weights_ == {"a": 1}
    model = ExtremeEnsembleRegressor(dict(members)).set_params(b=Oracle(), b__below=7)
    assert model.get_params()["b__below"] == 7 != members[1][1].below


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
        def fit(self, X, y):
            sizes.append(len(y))
            return super().fit(X, y)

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
