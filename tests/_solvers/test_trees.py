"""Our boosted trees against scikit-learn's exact ones, and on known quantiles."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.ensemble import GradientBoostingRegressor

from extreme_sklearn._solvers.trees._boosting import Grower, sum_trees
from extreme_sklearn._solvers.trees._quantile_trees import QuantileTrees


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([0.1, 0.5, 0.9]), st.integers(2, 12))
def test_the_trees_are_those_of_exact_boosting(seed, level, n_leaves):
    rng = np.random.default_rng(seed)
    codes = np.asfortranarray(rng.integers(256, size=(500, 3)), dtype=np.uint8)
    X, weight = np.array(codes, float, order="C"), rng.uniform(0.5, 2, 500)
    y = np.sin(X[:, 0] / 50) * (X[:, 1] > 99) + rng.standard_t(3, 500)
    residual = y.copy()
    grower = Grower(codes, residual, weight, level, n_leaves, 0.04 * weight.sum())
    column, cut, *rest = grower.grow(8, 0.3)
    expected = GradientBoostingRegressor(
        loss="quantile",
        alpha=level,
        n_estimators=8,
        learning_rate=0.3,
        max_leaf_nodes=n_leaves,
        max_depth=None,
        min_weight_fraction_leaf=0.04,
        init="zero",
        random_state=0,
    ).fit(X, y, weight)
    assert_allclose(y - residual, expected.predict(X), atol=1e-12)
    assert_allclose(sum_trees(X, column, 1.0 * cut, *rest), y - residual, atol=1e-12)


@pytest.mark.parametrize("n_values", [2, 256, 257, 5000])
def test_a_step_is_found_however_many_values_a_column_has(n_values):
    rng = np.random.default_rng(0)
    x = np.arange(10_000) % n_values / (n_values - 1)
    y = 5 * (x > 0.6) + rng.normal(size=len(x))
    model = QuantileTrees(0.9, n_leaves=2, leaf_size=1500).fit(x[:, None], y)
    assert_allclose(
        model.predict([[-1e300], [0.2], [0.9], [1e300]]),
        stats.norm.ppf(0.9) + np.array([0, 0, 5, 5]),
        atol=0.15,
    )


def test_a_constant_column_gives_the_sample_quantile():
    model = QuantileTrees(0.75).fit(np.ones((100, 1)), np.arange(100.0))
    assert model.predict([[1.0], [7.0]]).tolist() == [74.5, 74.5]


@given(st.integers(0, 999), st.sampled_from([0.5, 0.75, 0.9]), st.integers(0, 3))
@settings(max_examples=15)
def test_minus_y_gives_the_mirror_image(seed, level, digits):
    rng = np.random.default_rng(seed)
    X = rng.random((400, 2))
    y = np.round(3 * X[:, 0] + rng.normal(size=400), digits)
    assert_allclose(
        QuantileTrees(1 - level).fit(X, -y).predict(X),
        -QuantileTrees(level).fit(X, y).predict(X),
        atol=1e-12,
    )


def test_a_fit_that_starts_on_the_largest_value_comes_down():
    x = np.arange(1000.0)[:, None]
    model = QuantileTrees(0.9).fit(x, 1.0 * (x[:, 0] >= 500))
    assert_allclose(model.predict([[100.0], [900.0]]), [0, 1], atol=1e-3)
