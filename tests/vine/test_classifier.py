import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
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
