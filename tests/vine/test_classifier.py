import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import softmax
from sklearn.utils.estimator_checks import parametrize_with_checks

from extreme_sklearn import VineCopulaClassifier


@parametrize_with_checks([VineCopulaClassifier()])
def test_common_checks(estimator, check):
    check(estimator)


def test_ordered_categories_give_the_ordered_probit():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 2))
    codes = np.digitize(X.sum(axis=1) + rng.normal(size=4000), [-1, 1])
    y = pd.Categorical.from_codes(codes, ["low", "medium", "high"], ordered=True)
    model = VineCopulaClassifier().fit(X, pd.Series(y))
    assert model.ordinal_
    assert model.classes_.tolist() == ["high", "low", "medium"]
    cuts = np.array([-np.inf, -1, 1, np.inf]) - X.sum(axis=1, keepdims=True)
    expected = np.diff(stats.norm.cdf(cuts))[:, [2, 0, 1]]
    assert np.abs(model.predict_proba(X) - expected).mean() < 0.015


def test_classes_that_differ_only_in_dependence():
    rng = np.random.default_rng(0)
    y = rng.integers(3, size=4500)
    correlations = np.array([-0.8, 0, 0.8])
    first, noise = rng.normal(size=(2, 4500))
    rho = correlations[y]
    X = np.column_stack([first, rho * first + np.sqrt(1 - rho**2) * noise])
    density = [
        stats.multivariate_normal(cov=[[1, r], [r, 1]]).pdf(X) for r in correlations
    ]
    found = VineCopulaClassifier().fit(X, y).predict_proba(X)
    assert_allclose(found.sum(axis=1), 1)
    assert np.abs(found.T - density / np.sum(density, axis=0)).mean() < 0.03


def test_a_continuous_target_is_refused():
    X = np.random.default_rng(0).normal(size=(50, 2))
    with pytest.raises(ValueError, match="continuous"):
        VineCopulaClassifier().fit(X, X[:, 0])


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_raw_frame_with_labels_dates_and_gaps(n_classes):
    rng = np.random.default_rng(0)
    site, x = rng.integers(3, size=2400), rng.normal(size=2400)
    effects = np.array([[0, 1.5, -1], [0, -1.5, 0], [0, 0, 1.5]])[:, :n_classes]
    truth = softmax(effects[site] + np.outer(x, np.arange(n_classes)) / 2, axis=1)
    codes = np.sum(rng.random((2400, 1)) > truth.cumsum(axis=1), axis=1)
    X = pd.DataFrame(
        {
            "site": np.array(["hill", "coast", "town"])[site],
            "x": np.where(rng.random(2400) < 0.05, np.nan, x),
            "day": pd.to_datetime(rng.integers(300, size=2400), unit="D"),
        }
    )
    model = VineCopulaClassifier(families=["independence", "gaussian"])
    model.fit(X, np.array(list("abc"))[codes])
    assert np.abs(model.predict_proba(X) - truth).mean() < 0.05

    new = X[:1].assign(x=0.0)
    known = [model.predict_proba(new.assign(site=s)) for s in ("hill", "coast", "town")]
    unseen = model.predict_proba(new.assign(site="lake"))
    assert_allclose(unseen, np.mean(known, axis=0), atol=0.08)
    with pytest.raises(ValueError, match="site"):
        model.predict(X.drop(columns="site"))


@pytest.mark.parametrize("ordinal", [True, False])
def test_thinning_keeps_a_small_group_and_a_rare_class(ordinal, monkeypatch):
    monkeypatch.setattr("extreme_sklearn.vine._classifier.COPULA_ROWS", 500)
    rng = np.random.default_rng(0)
    group = rng.permutation(30_000) < 100
    y = rng.random(30_000) < np.where(group, 0.5, 0.003)
    model = VineCopulaClassifier(ordinal=ordinal).fit(1.0 * group[:, None], y)
    expected = [y[~group].mean(), y[group].mean()]
    assert_allclose(model.predict_proba([[0], [1]])[:, 1], expected, rtol=0.15)


def test_the_evidence_of_a_gap_counts_once():
    rng = np.random.default_rng(0)
    y, chance = rng.integers(3, size=3000), np.array([0.05, 0.1, 0.25])
    x = np.where(rng.random(3000) < chance[y], np.nan, rng.normal(size=3000))
    model = VineCopulaClassifier().fit(x[:, None], y)
    assert_allclose(model.predict_proba([[np.nan]])[0], chance / 0.4, atol=0.05)
