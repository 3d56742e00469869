"""The forest and the network, alone and on trial in the ensemble."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import TimeSeriesSplit

from extreme_sklearn import (
    ExtremeEnsembleRegressor,
    ExtremeTailRegressor,
    LinearQuantileRegressor,
)
from extreme_sklearn._solvers.trees import _threads
from extreme_sklearn.ensemble import _tail

each_kind = pytest.mark.parametrize("kind", ["forest", "network"])


def subjects(n_subjects, n_rows):
    """Each subject has its own columns and outcome; a last column is noise."""
    rng = np.random.default_rng(0)
    who = rng.integers(n_subjects, size=n_rows)
    X = np.c_[rng.random((n_subjects, 4))[who], rng.random(n_rows)]
    return X, rng.normal(size=n_subjects)[who], who


def small_team(**arguments):
    members = {kind: ExtremeTailRegressor(kind) for kind in ("forest", "network")}
    members["line"] = LinearQuantileRegressor()
    return ExtremeEnsembleRegressor(members, **arguments)


@each_kind
def test_a_heavy_tail_is_calibrated_and_goes_past_the_sample(kind):
    rng = np.random.default_rng(0)
    X, law = rng.random((4000, 2)), stats.genpareto(0.25)
    y = (1 + 3 * X[:, 0]) * law.rvs(4000, rng)
    model, levels = ExtremeTailRegressor(kind).fit(X[:3000], y[:3000]), [0.5, 0.9, 0.99]
    chances = law.sf(model.predict(X[3000:], levels) / (1 + 3 * X[3000:, :1]))
    assert_allclose(chances.mean(axis=0), [0.5, 0.1, 0.01], rtol=0.35)
    assert model.tail_index_ == pytest.approx(0.25, abs=0.15)
    assert np.median(model.predict(X[3000:], 1 - 1e-7)) > y.max()


@each_kind
def test_neither_threads_nor_the_order_of_the_rows_matter(kind, monkeypatch):
    X, y, _ = subjects(200, 300)
    expected = ExtremeTailRegressor(kind).fit(X, y).predict(X, [0.3, 0.999])
    monkeypatch.setattr(_threads, "_LEAST_CELLS", 0)
    monkeypatch.setattr(_threads, "n_threads", lambda: 3)
    assert_array_equal(
        ExtremeTailRegressor(kind).fit(X, y).predict(X, [0.3, 0.999]), expected
    )
    backwards = ExtremeTailRegressor(kind).fit(X[::-1], y[::-1])
    assert_allclose(backwards.predict(X, [0.3, 0.999]), expected, 1e-5, 1e-5)


def test_a_forest_keeps_an_upper_mode_that_only_some_rows_have():
    rng = np.random.default_rng(0)
    kind = rng.integers(3, size=3000)
    y = 10.0 * (rng.random(3000) < np.array([0, 0.04, 0.3])[kind])
    model = ExtremeTailRegressor("forest").fit(kind[:, None], y + rng.normal(size=3000))
    chances = (1 - 0.85 / 0.96, 0.02 / 0.04), (0.15 / 0.3, 0.02 / 0.3)
    modes = np.array([[0, 0], [0, 10], [10, 10]])
    expected = modes + stats.norm.isf([(0.15, 0.02), *chances])
    assert_allclose(model.predict([[0], [1], [2]], [0.85, 0.98]), expected, atol=1)


def test_recurring_subjects_go_to_the_forest_unless_they_are_groups():
    X, y, who = subjects(80, 800)
    model = small_team().fit(X, y)
    assert min(model.weights_["forest"], model.body_weights_["forest"]) > 0.85
    grouped = ExtremeTailRegressor("forest").fit(X, y, groups=who)
    new = grouped.predict(np.random.default_rng(1).random((500, 5)), [0.1, 0.9])
    assert_allclose(stats.norm.cdf(new).mean(axis=0), [0.1, 0.9], atol=0.07)


def test_a_smooth_interaction_goes_to_the_network():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (1500, 5))
    truth = np.sin(1.5 * X.sum(axis=1))
    model = small_team().fit(X[:1000], truth[:1000] + rng.normal(0, 0.1, 1000))
    assert model.body_weights_["network"] > 0.85
    assert np.std(model.predict(X[1000:], 0.5)[:, 0] - truth[1000:]) < 0.1


@pytest.mark.parametrize("cv", [4, TimeSeriesSplit(2)])
def test_a_member_without_promise_gets_only_its_trial(cv, monkeypatch):
    calls, real = [], _tail.fit_over_knots
    monkeypatch.setattr(_tail, "fit_over_knots", lambda *a: calls.append(a) or real(*a))
    rng = np.random.default_rng(0)
    X = rng.random((1500, 2))
    model = small_team(cv=cv).fit(X, 9 * X[:, 0] + rng.normal(0, 0.001, 1500))
    assert model.weights_ == {"line": 1, "forest": 0, "network": 0}
    assert [name for _, name, *_ in calls] == ["forest", "network"]
    assert model.losses_["forest"] > 1


def test_neither_claims_to_keep_an_order():
    X, y, _ = subjects(80, 300)
    orders = [1, 0, 0, 0, 0]
    with pytest.raises(ValueError, match="cannot be kept over estimator='forest'"):
        ExtremeTailRegressor("forest", monotonic_cst=orders).fit(X, y)
    model = small_team(monotonic_cst=orders).fit(X, X[:, 0] + y)
    assert model.decisions_["left_out"] == ["forest", "network"]


def test_a_forest_gives_an_exact_count_to_new_rows():
    X = np.random.default_rng(0).random((1500, 4))
    counts = np.floor(6 * X[:, 0])
    model = ExtremeTailRegressor("forest").fit(X[:1000], counts[:1000])
    forecasts = model.predict(X[1000:], [0.1, 0.9])
    assert np.mean(forecasts == counts[1000:, None]) > 0.9
