"""Any nesting of wrappers gives the forecasts of the same steps taken by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import QuantileRegressor
from sklearn.model_selection import GridSearchCV, GroupKFold, RandomizedSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from extreme_sklearn import (
    BootstrapQuantileRegressor,
    ExtremeEnsembleRegressor,
    ExtremeTailRegressor,
    HurdleRegressor,
    LinearQuantileRegressor,
    MarginalQuantileRegressor,
    predict_distribution,
    predict_quantiles,
)
from extreme_sklearn._utils import tail_of
from extreme_sklearn.model_selection import (
    PerLevelQuantileRegressor,
    cross_val_predict_quantiles,
)

RNG = np.random.default_rng(0)
X = RNG.uniform(size=(240, 2))
Y = 10 + 3 * X[:, 0] + RNG.exponential(1 + X[:, 1])
WEIGHT, GROUPS = RNG.uniform(0.5, 2, 240), RNG.integers(12, size=240)
LEVELS = np.array([0.03, 0.6, 0.97])
TRAIN, TEST = np.arange(200), np.arange(200, 240)


class Spy(MarginalQuantileRegressor):
    """Keeps what it was given."""

    def fit(self, X, y, sample_weight=None, groups=None):
        self.given_ = sample_weight, groups
        return super().fit(X, y, sample_weight, groups)


def reflected(y):
    return 40 - y


def nest(model, rng):
    """Wrap a model at random. Return that, and the transforms of y from the outside."""
    transforms, n_searches = [], 0
    for _ in range(rng.integers(1, 5)):
        kind = rng.choice(["steps", "rising", "falling", "search", "swap"])
        if kind == "steps":
            scale = ColumnTransformer([("all", StandardScaler(), [0, 1])])
            model = make_pipeline(rng.choice([StandardScaler(), scale]), model)
        elif kind in ("rising", "falling"):
            pair = (np.arcsinh, np.sinh) if kind == "rising" else (reflected, reflected)
            arguments = {"func": pair[0], "inverse_func": pair[1]}
            if rng.random() < 0.5:
                arguments = {"transformer": FunctionTransformer(*pair)}
            model = TransformedTargetRegressor(model, **arguments, check_inverse=False)
            transforms.insert(0, pair)
        elif (n_searches := n_searches + 1) <= 2:
            grid, cv = {}, rng.choice([2, GroupKFold(2)])
            if kind == "swap":
                model, grid = Pipeline([("m", DummyRegressor())]), {"m": [model]}
            model = GridSearchCV(model, grid, cv=cv, error_score="raise")
    return model, transforms


def by_hand(transforms, quantiles_of):
    """Return quantiles of y from a function of the target, its levels and its sign."""
    target, sign = Y[TRAIN], 1
    for forward, _ in transforms:
        target, sign = forward(target), -sign if forward is reflected else sign
    values = quantiles_of(target, LEVELS if sign > 0 else 1 - LEVELS, sign)
    for _, inverse in reversed(transforms):
        values = inverse(values)
    return values


def fitted_core(model):
    while not isinstance(model, Spy):
        if isinstance(model, Pipeline):
            model = model[-1]
        else:
            model = getattr(model, "best_estimator_", None) or model.regressor_
    return model


@pytest.mark.parametrize("seed", range(30))
def test_a_nested_member_gets_tail_weights_groups_and_block_size(seed):
    rng = np.random.default_rng(seed)
    nested, transforms = nest(Spy(bounds=None), rng)
    tail, weight = rng.choice(["upper", "lower"]), WEIGHT[TRAIN] if seed % 3 else None
    outer = HurdleRegressor(nested, tail=str(tail), bounds=None, block_size=3)
    with config_context(enable_metadata_routing=bool(seed % 2)):
        outer.fit(X[TRAIN], Y[TRAIN], weight, GROUPS[TRAIN])

    def quantiles_of(target, levels, sign):
        own = "upper" if (tail == "upper") == (sign > 0) else "lower"
        model = Spy(tail=own, bounds=None, block_size=3)
        model.fit(X[TRAIN], target, weight, GROUPS[TRAIN])
        return model.predict_quantiles(X[TEST], levels)

    expected = by_hand(transforms, quantiles_of)
    assert_allclose(outer.predict_quantiles(X[TEST], LEVELS), expected)
    for fitted in (outer.estimator_, FrozenEstimator(outer.estimator_)):
        assert_allclose(predict_quantiles(fitted, X[TEST], LEVELS), expected)
        whole = predict_distribution(fitted, X[TEST])
        assert_allclose(whole.ppf(LEVELS[:, None]).T, expected)
        assert tail_of(fitted) == tail
    core = fitted_core(outer.estimator_)
    assert_array_equal(core.given_[0], weight)
    assert_array_equal(core.given_[1], GROUPS[TRAIN])
    assert core.block_size == 3


@pytest.mark.parametrize("seed", range(40, 52))
def test_a_nested_learner_of_one_level_gets_its_level_and_weights(seed):
    rng = np.random.default_rng(seed)
    nested, transforms = nest(QuantileRegressor(alpha=0), rng)
    weight = WEIGHT if seed % 3 else None
    with config_context(enable_metadata_routing=bool(seed % 2)):
        table = cross_val_predict_quantiles(
            nested,
            X,
            Y,
            LEVELS,
            cv=[(TRAIN, TEST)],
            groups=GROUPS,
            sample_weight=weight,
        )

    def quantiles_of(target, levels, _):
        own = None if weight is None else weight[TRAIN]
        models = (QuantileRegressor(quantile=level, alpha=0) for level in levels)
        return np.transpose(
            [m.fit(X[TRAIN], target, own).predict(X[TEST]) for m in models]
        )

    assert_allclose(table[TEST], by_hand(transforms, quantiles_of), rtol=1e-6)


@pytest.mark.parametrize("routing", [False, True])
def test_every_fit_inside_a_regressor_gets_the_groups(routing):
    inner = GridSearchCV(Spy(), {}, cv=GroupKFold(2))
    with config_context(enable_metadata_routing=routing):
        tail = ExtremeTailRegressor(inner).fit(X, Y, groups=GROUPS)
        refits = BootstrapQuantileRegressor(inner, n_resamples=2, random_state=0)
        blend = ExtremeEnsembleRegressor({"a": inner}).fit(X, Y, groups=GROUPS)
        refits.fit(X, Y, groups=GROUPS)
    for each in [*tail.estimators_, *refits.estimators_, blend.estimators_["a"]]:
        assert fitted_core(each).given_[1] is not None


def test_a_member_keeps_its_own_block_size():
    outer = HurdleRegressor(Spy(block_size=7), block_size=3).fit(X, Y)
    assert outer.estimator_.block_size == 7


def test_refits_get_a_stated_block_size():
    model = BootstrapQuantileRegressor(Spy(), n_resamples=2, block_size=5).fit(X, Y)
    assert [each.block_size_ for each in model.estimators_] == [5, 5]


def test_a_member_finds_the_dependence_of_shuffled_dates_for_itself():
    rng = np.random.default_rng(0)
    day = rng.permutation(1500)
    y = lfilter([1], [1, -0.9], rng.normal(size=1500))[day]
    frame = pd.DataFrame({"day": pd.Timestamp("2000") + pd.to_timedelta(day, "D")})
    outer = HurdleRegressor(MarginalQuantileRegressor()).fit(frame, y)
    alone = MarginalQuantileRegressor().fit(frame, y)
    assert outer.block_size_ > 1
    assert outer.estimator_.block_size == "auto"
    assert_allclose(outer.predict(frame), alone.predict(frame))


def test_requests_of_the_user_stand_and_the_users_objects_stay_as_they_were():
    with config_context(enable_metadata_routing=True):
        steps = make_pipeline(
            StandardScaler().set_fit_request(sample_weight=True), Spy()
        )
        before = repr(steps.get_metadata_routing())
        model = HurdleRegressor(steps).fit(X, Y, WEIGHT)
        assert repr(steps.get_metadata_routing()) == before
    assert_allclose(model.estimator_[0].mean_, np.average(X, axis=0, weights=WEIGHT))


def test_candidates_of_different_shapes_each_get_the_weights():
    steps = [[("a", Spy())], [("scale", StandardScaler()), ("b", Spy())]]
    search = RandomizedSearchCV(
        Pipeline([("m", None)]), {"steps": steps}, n_iter=2, cv=2, error_score="raise"
    )
    model = HurdleRegressor(search, tail="lower").fit(X, Y, WEIGHT)
    assert_array_equal(fitted_core(model.estimator_).given_[0], WEIGHT)
    assert fitted_core(model.estimator_).tail == "lower"


def test_a_search_is_scored_in_the_tail_and_not_by_r2():
    trees = HistGradientBoostingRegressor(max_iter=30, learning_rate=0.5)
    search = GridSearchCV(trees, {"min_samples_leaf": [1, 60]}, cv=2)
    model = PerLevelQuantileRegressor(search, 0.97).fit(X, Y)
    assert model.estimators_[0].best_params_ == {"min_samples_leaf": 60}

    logged = TransformedTargetRegressor(func=np.log, inverse_func=np.exp)
    candidates = [Spy(quantile=0.5), LinearQuantileRegressor(quantile=0.999)]
    search = GridSearchCV(logged, {"regressor": candidates}, cv=2)
    steep = Y + 20 * X[:, 0]
    assert search.fit(X, steep).best_index_ == 0
    assert HurdleRegressor(search).fit(X, steep).estimator_.best_index_ == 1


@pytest.mark.parametrize(
    "wrap", [lambda m: m, make_pipeline, lambda m: GridSearchCV(m, {}, cv=2)]
)
def test_a_frozen_learner_is_used_as_it_is(wrap):
    fitted = wrap(LinearQuantileRegressor()).fit(X, Y)
    before = predict_quantiles(fitted, X, LEVELS)
    model = ExtremeTailRegressor(FrozenEstimator(fitted), tail="lower")
    forecasts = model.fit(X, Y, WEIGHT, GROUPS).predict_quantiles(X, 0.1)
    assert np.mean(forecasts[:, 0] > Y) == pytest.approx(0.1, abs=0.04)
    assert_array_equal(predict_quantiles(fitted, X, LEVELS), before)
    with pytest.raises(TypeError, match="without FrozenEstimator"):
        BootstrapQuantileRegressor(FrozenEstimator(fitted)).fit(X, Y)


def differences(y):
    return np.diff(y, axis=0, prepend=0)


def sums(y):
    return np.cumsum(y, axis=0)


def test_a_transform_that_is_not_elementwise_is_refused():
    model = TransformedTargetRegressor(
        Spy(), func=differences, inverse_func=sums, check_inverse=False
    )
    learner = clone(model).set_params(regressor=QuantileRegressor())
    for outer in HurdleRegressor(model), ExtremeTailRegressor(learner):
        with pytest.raises(ValueError, match="each value alone"):
            outer.fit(X, Y)
    with pytest.raises(ValueError, match="each value alone"):
        predict_quantiles(model.fit(X, Y), X[:1], 0.9)
    with pytest.raises(ValueError, match="each value alone"):
        predict_distribution(model, X).mean()


def test_an_inverse_that_turns_among_the_forecasts_is_refused():
    model = TransformedTargetRegressor(
        Spy(bounds=None), func=np.sqrt, inverse_func=np.square
    ).fit(X, (Y - Y.min()) ** 2)
    with pytest.raises(ValueError, match="not monotone between"):
        predict_quantiles(model, X, [1e-300, 1e-9, 0.1])


@pytest.mark.parametrize("grid", [{"quantile": [0.5]}, {"loss": ["poisson"]}])
def test_a_grid_may_not_undo_the_level(grid):
    search = GridSearchCV(HistGradientBoostingRegressor(), grid)
    with pytest.raises(ValueError, match="take it out of the grid"):
        ExtremeTailRegressor(search).fit(X, Y)


def test_a_model_that_takes_no_weights_is_named():
    model = make_pipeline(KNeighborsRegressor())
    with pytest.raises(TypeError, match=r"KNeighborsRegressor\.fit takes no sample_w"):
        cross_val_predict_quantiles(model, X, Y, 0.9, sample_weight=WEIGHT)
