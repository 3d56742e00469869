"""The boosted distribution and the default ensemble, on known distributions."""

import multiprocessing

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import quad
from scipy.signal import lfilter
from sklearn.linear_model import Ridge as ExactRidge
from sklearn.model_selection import KFold, TimeSeriesSplit
from threadpoolctl import threadpool_limits

from extreme_sklearn import ExtremeEnsembleRegressor, ExtremeTailRegressor
from extreme_sklearn._solvers.splines import Axis
from extreme_sklearn._solvers.trees import _threads
from extreme_sklearn._utils import is_partition, without_overlap
from extreme_sklearn.ensemble._boosted._basis import Basis
from extreme_sklearn.ensemble._boosted._predictors import Predictors
from extreme_sklearn.ensemble._boosted._ridge import Ridge

LEVELS = np.array([0.025, 0.5, 0.975])


def boosted(**arguments):
    return ExtremeTailRegressor("distribution", **arguments)


@pytest.mark.parametrize("cv", [KFold(3), TimeSeriesSplit(2)])
def test_a_fold_of_the_ridge_is_a_fit_to_its_training_rows(cv):
    rng = np.random.default_rng(0)
    X, weight = rng.normal(size=(300, 4)), rng.uniform(0.5, 2, 300)
    y, folds = X @ [3, 2, 0, 0] + rng.normal(size=300), list(cv.split(X))
    predictors = Predictors(X.T, np.array([0, 0, 1, 1]), None, X[:, :0], folds)
    ridge = Ridge(predictors, weight, 2.0)
    ridge.update(np.zeros(300), y)
    for coef, (rows, _) in zip(ridge.by_fold(), folds, strict=True):
        exact = ExactRidge(ridge.penalties[0]).fit(X[rows, :2], y[rows], weight[rows])
        # The held-out rows may shrink all the slopes by one factor.
        assert_allclose(coef[1:] * exact.coef_[0] / coef[1], [*exact.coef_, 0, 0])
        assert coef[1] == pytest.approx(exact.coef_[0], rel=0.02)


def test_the_basis_is_its_formula():
    X = np.random.default_rng(0).random((1100, 2))
    axes = Axis(0, 0.0, 1.0), Axis(1, 0.0, 1.0)
    (functions, groups), (u, v) = Basis(axes, (3, 0), ((0, 1),))(X), X.T
    assert groups.tolist() == [0, 1, 1, 1, 2, 3, 3, 3, 3]
    for k in (1, 2, 3):
        line = 3 * quad(lambda t, k=k: np.cos(k * np.pi * t) * (2 * t - 1), 0, 1)[0]
        wave = (np.cos(k * np.pi * u) - line * (2 * u - 1)) / k**1.5
        assert_allclose(functions[k], wave, atol=1e-12)
    assert_allclose(functions[5], (2 * u - 1) * (2 * v - 1))
    assert_array_equal(Basis(axes, (3, 0), ((0, 1),)).of_pairs(X)[0], functions[5:])


def test_a_row_is_held_out_once_and_training_rows_stay():
    rows = np.arange(6)
    folds = without_overlap([(rows[:2], rows[2:5]), (rows[:3], rows[3:])], 6)
    assert [[a.tolist(), b.tolist()] for a, b in folds] == [
        [[0, 1], [2, 3, 4]],
        [[0, 1, 2], [5]],
    ]
    assert not is_partition(folds, 6)
    assert is_partition(list(KFold(4).split(rows)), 6)


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
def test_a_product_of_effects_is_found_and_stays_positive(tail):
    X = np.random.default_rng(0).random((4000, 3))
    law = stats.gamma(5, scale=np.exp(3 * X[:, :1] + (X[:, 1:2] > 0.5)))
    model = boosted(tail=tail).fit(X, law.rvs(random_state=0)[:, 0])
    assert np.abs(model.predict(X, LEVELS) / law.ppf(LEVELS) - 1).mean() < 0.08
    far = model.predict(X, [1e-12, 1 - 1e-12])
    assert 0 < far.min() < far.max() < 1e6


def test_the_skew_follows_x():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.choice([-1, 1], 4000), rng.random(4000)])
    e = rng.normal(size=4000)
    model = boosted().fit(X, X[:, 0] * np.where(e > 0, e, e / 4))
    expected = stats.norm.ppf([0.1, 0.5, 0.9]) * [0.25, 1, 1]
    found = model.predict([[1, 0.5], [-1, 0.5]], [0.1, 0.5, 0.9])
    assert_allclose(found, [expected, -expected[::-1]], atol=0.1)


@pytest.mark.parametrize("slope", [0, 0.25])
def test_the_tail_is_pooled_unless_it_varies(slope):
    indices = []
    for rng in map(np.random.default_rng, range(3)):
        X = rng.uniform(-1, 1, (60_000, 3))
        noise = stats.genpareto.rvs(0.25 + slope * X[:, 2], random_state=rng)
        model = ExtremeTailRegressor("additive").fit(X, np.sin(3 * X[:, 0]) + noise)
        indices.append(model.predict_tail_index([[0, 0, -0.8], [0, 0, 0.8]]))
    low, high = np.mean(indices, axis=0)
    assert (low + high) / 2 == pytest.approx(0.25, abs=0.04)
    # The prior shrinks the slope, but must leave most of it.
    assert 0.7 * slope - 0.005 < (high - low) / 1.6 < 1.1 * slope + 0.005


def test_the_chance_of_zero_follows_an_interaction():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (3000, 2))
    is_wet = rng.random(3000) < np.where(X[:, 0] * X[:, 1] > 0, 0.8, 0.1)
    model = boosted().fit(X, is_wet * rng.exponential(size=3000))
    chances = model.predict_exceedance([[0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]], 0)
    assert_allclose(chances, [0.8, 0.8, 0.1], atol=0.08)


@pytest.mark.parametrize("model", [boosted(), ExtremeEnsembleRegressor()])
def test_rare_labels_neither_leak_nor_stray(model):
    rng = np.random.default_rng(0)
    codes = np.append(rng.integers(4, size=1500), rng.integers(4, 1000, size=1500))
    frame = pd.DataFrame({"x": rng.random(3000), "id": [f"a{k}" for k in codes]})
    effect = np.select([codes == 0, codes == 1], [2.0, -2.0])
    model.fit(frame, effect + rng.normal(size=3000))
    new = pd.DataFrame({"x": 0.5, "id": ["a0", "a1", "unseen", *frame["id"][-200:]]})
    found = model.predict(new, LEVELS) - stats.norm.ppf(LEVELS)
    assert np.abs(found[:3] - [[2], [-2], [0]]).max() < 0.35
    assert np.abs(found[3:]).mean() < 0.25


def test_default_members_answer_for_the_callers_frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.random(600), "kind": rng.choice([*"abc"], 600)})
    y = frame["x"] + (frame["kind"] == "a") + rng.normal(size=600)
    model = ExtremeEnsembleRegressor(quantile=0.95).fit(frame, y)
    parts = [
        model.weights_[name] * member.predict(frame, 0.95)[:, 0]
        for name, member in model.estimators_.items()
    ]
    assert_allclose(model.predict(frame), sum(parts))


def interaction_forecast():
    X = np.random.default_rng(0).random((1000, 3))
    y = X[:, 0] * X[:, 1] + stats.expon.rvs(size=1000, random_state=0)
    return ExtremeEnsembleRegressor(log_members=False).fit(X, y).predict(X[:50])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="needs fork"
)
def test_threads_change_nothing_and_survive_a_fork(monkeypatch):
    monkeypatch.setattr(_threads, "_LEAST_CELLS", 0)
    with threadpool_limits(1, "openmp"):
        expected = interaction_forecast()
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    with threadpool_limits(3, "openmp"):
        assert_array_equal(interaction_forecast(), expected)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert_array_equal(
                pool.apply_async(interaction_forecast).get(300), expected
            )


def test_trees_pass_over_a_column_that_names_the_spell():
    rng, days = np.random.default_rng(0), np.arange(2000)
    X = pd.DataFrame({"wind": rng.random(2000), "lake": np.sin(days / 250)})
    y = 3 * X["wind"] + lfilter([0.44], [1, -0.9], rng.normal(size=2000))
    assert boosted().fit(X, y).decisions_["slow_columns"] == ["lake"]
    assert "slow_columns" not in boosted(block_size=1).fit(X, y).decisions_


def test_a_few_huge_excesses_give_no_row_a_wild_shape():
    rng = np.random.default_rng(0)
    X = rng.random((6000, 2))
    y = np.where(X[:, 0] > 0.85, rng.pareto(1, 6000), rng.exponential(size=6000))
    model = boosted(cutoff=0.8).fit(X, y)
    highest = model.predict_tail_index(X).max()
    assert highest == pytest.approx(model.tail_index_ + 0.3)
