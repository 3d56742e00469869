import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMRegressor
from quantile_forest import RandomForestQuantileRegressor
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from extreme_sklearn import ExtremeTailRegressor
from extreme_sklearn._utils import openmp_libraries
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.metrics import tail_levels, tail_loss

from _designs import far_errors

LEARNERS = {
    "default": None,
    "ours": "trees",
    "lightgbm": LGBMRegressor(
        n_estimators=40, num_leaves=4, min_child_samples=100, n_jobs=1, verbose=-1
    ),
    "forest": RandomForestQuantileRegressor(
        15, min_samples_leaf=100, max_samples_leaf=None, random_state=0
    ),
    "pipeline": make_pipeline(
        make_column_transformer(("passthrough", ["a", "b"])),
        HistGradientBoostingRegressor(max_iter=40, max_depth=2),
    ),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("learner", LEARNERS.values(), ids=LEARNERS)
def test_any_learner_is_extrapolated(learner, sign):
    X, y, truth = make_location_scale(6000, 2, random_state=0)
    frame, level = pd.DataFrame(X, columns=["a", "b"]), 0.5 + sign * 0.499
    model = ExtremeTailRegressor(learner, level, tail="upper" if sign > 0 else "lower")
    forecasts = sign * model.fit(frame, sign * y).predict(frame[:300])
    assert np.abs(forecasts / truth(X[:300], 0.999)[:, 0] - 1).mean() < 0.15
    assert model.tail_index_ == pytest.approx(0.25, abs=0.1)


def test_it_finds_an_interaction_that_an_additive_model_misses():
    ours, additive = (
        far_errors(ExtremeTailRegressor(name), "regimes", 0)
        for name in ("distribution", "additive")
    )
    assert ours[0] < 0.6 * additive[0]


def test_a_learner_that_memorises_does_not_shrink_the_tail():
    rng = np.random.default_rng(0)
    X, y = rng.random((7000, 3)), rng.exponential(size=7000)
    greedy = HistGradientBoostingRegressor(
        max_iter=15, learning_rate=0.8, min_samples_leaf=2
    )
    model = ExtremeTailRegressor(greedy, cv=TimeSeriesSplit(2)).fit(X[:2000], y[:2000])
    assert np.mean(y[2000:] > model.predict(X[2000:])) < 0.015


@pytest.mark.parametrize("learner", [None, "trees"])
@pytest.mark.parametrize(
    "law",
    [
        lambda x: stats.poisson(0.15 + 0.7 * x),
        lambda x: stats.binom(5, 0.2 + 0.6 * x),
        lambda x: stats.bernoulli(0.3 + 0 * x),
        lambda x: stats.bernoulli(0.8 * x),
    ],
    ids=["Poisson", "binomial", "coin", "biased coin"],
)
@pytest.mark.parametrize("seed", range(2))
def test_trees_that_settle_on_a_count_leave_a_light_tail(learner, law, seed):
    X, levels = np.random.default_rng(seed).random((4000, 2)), tail_levels()
    y = 1.0 * law(X[:, 0]).rvs(random_state=seed)
    model = ExtremeTailRegressor(learner).fit(X[:1000], y[:1000])
    X, y = X[1000:], y[1000:]
    least = tail_loss(y, law(X[:, :1]).ppf(levels), levels)
    assert tail_loss(y, model.predict(X, levels), levels) < 1.25 * least


def test_a_learner_of_means_is_refused():
    with pytest.raises(TypeError, match="learner of quantiles"):
        ExtremeTailRegressor(LinearRegression()).fit(
            *make_location_scale(100, random_state=0)[:2]
        )


def test_an_unknown_name_of_a_learner_is_refused():
    with pytest.raises(ValueError, match=r"one of None, 'trees', .* got 'jungle'"):
        ExtremeTailRegressor("jungle").fit(
            *make_location_scale(100, random_state=0)[:2]
        )


def test_progress_is_reported(capsys):
    X, y, _ = make_location_scale(200, random_state=0)
    ExtremeTailRegressor("trees", verbose=1).fit(X, y)
    assert "3 out of   3" in capsys.readouterr().err


def test_scikit_learns_boosting_runs_on_one_thread(monkeypatch):
    seen = {"fit": set(), "predict": set()}

    def spy_on(name):
        method = getattr(HistGradientBoostingRegressor, name)

        def spy(self, *arguments, **keywords):
            seen[name] |= {each["num_threads"] for each in openmp_libraries().info()}
            return method(self, *arguments, **keywords)

        monkeypatch.setattr(HistGradientBoostingRegressor, name, spy)

    for name in seen:
        spy_on(name)
    rng = np.random.default_rng(0)
    table = rng.random((300, 2))
    with threadpool_limits(2, "openmp"):
        ExtremeTailRegressor().fit(table, rng.gumbel(size=300)).predict(table)
        assert {each["num_threads"] for each in openmp_libraries().info()} == {2}
    assert seen == {"fit": {1}, "predict": {1}}
