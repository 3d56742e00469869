"""Our boosted trees against scikit-learn's exact ones, and on known quantiles."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.ensemble import GradientBoostingRegressor

from extreme_sklearn._solvers.trees._boosting import Grower, Kind, sum_trees
from extreme_sklearn._solvers.trees._quantile_trees import QuantileTrees


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([0.1, 0.5, 0.9]), st.integers(2, 12))
def test_the_trees_are_those_of_exact_boosting(seed, level, n_leaves):
    rng = np.random.default_rng(seed)
    codes = np.asfortranarray(rng.integers(256, size=(500, 3)), dtype=np.uint8)
    X, weight = np.array(codes, float, order="C"), rng.uniform(0.5, 2, 500)
    y = np.sin(X[:, 0] / 50) * (X[:, 1] > 99) + rng.standard_t(3, 500)
    residual = y.copy()
    kinds, least = np.full(3, Kind.COMPLETE, np.uint8), 0.04 * weight.sum()
    grower = Grower(codes, kinds, residual, weight, level, n_leaves, least, 1.0)
    (column, cut, *rest), _, _ = grower.grow(8, 0.3)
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


def _mixed_table(seed, n_rows=600):
    """Return numbers and labels, both with gaps, and an outcome that follows them."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.random(n_rows), rng.geometric(0.15, n_rows)])
    y = 3 * X[:, 0] + X[:, 1] % 3 + rng.normal(size=n_rows)
    X[rng.random(X.shape) < 0.15] = np.nan
    return X, y


@pytest.mark.parametrize("seed", range(5))
def test_a_split_of_equally_heavy_labels_is_the_best_of_all_subsets(seed):
    rng = np.random.default_rng(seed)
    labels = np.arange(800) % 8
    y = rng.normal(size=8)[labels] + rng.normal(size=800)
    codes = np.asfortranarray(labels[:, None], dtype=np.uint8)
    kinds = np.array([Kind.CATEGORICAL], np.uint8)
    *_, bits = Grower(codes, kinds, y.copy(), np.ones(800), 0.5, 2, 1, 1).grow(1, 0.1)

    def squared_error(sides):
        right = np.array(sides, bool)[labels]
        return sum(np.var(y[rows] > 0) * rows.sum() for rows in (right, ~right))

    subsets = list(itertools.product([0, 1], repeat=8))[1:-1]
    found = np.unpackbits(bits[0, 0], bitorder="little")[:8]
    assert_allclose(squared_error(found), min(map(squared_error, subsets)))


def test_one_split_parts_all_254_labels_whatever_their_order():
    rng = np.random.default_rng(0)
    effect = 5.0 * rng.integers(2, size=254)
    labels = np.arange(254 * 400) % 254
    model = QuantileTrees(0.5, n_leaves=2, leaf_size=30_000, categorical=[0])
    model.fit(labels[:, None], effect[labels])
    assert_allclose(model.predict(np.arange(254)[:, None]), effect, atol=1e-3)


@pytest.mark.parametrize("heavy", [0, 1])
def test_labels_without_evidence_follow_the_heavier_child(heavy):
    labels = np.repeat([heavy, 1 - heavy, 2], [700, 300, 3])
    y = np.array([0.0, 10.0, 100.0 - 200 * heavy])[labels]
    model = QuantileTrees(categorical=[0]).fit(labels[:, None], y)
    assert_allclose(model.predict([[0], [1]]), [0, 10], atol=1e-3)
    others = np.array([[2, 3, 253, 254, 255, 256, -1, 0.5, 1e300, np.nan]]).T
    assert_array_equal(model.predict(others), model.predict([[heavy]])[0])


def test_a_frequent_gap_is_a_label_of_its_own():
    x = np.repeat([0, 1, np.nan], [500, 300, 200])
    y = np.repeat([0.0, 10.0, -5.0], [500, 300, 200])
    model = QuantileTrees(0.6, categorical=[0]).fit(x[:, None], y)
    assert_allclose(model.predict([[0], [1], [np.nan], [9]]), [0, 10, -5, 0], atol=1e-3)


@pytest.mark.parametrize("n_values", [10, 255, 256, 5000])
@pytest.mark.parametrize("gap_effect", [0, 5])
def test_gaps_join_the_side_that_they_resemble(n_values, gap_effect):
    rng = np.random.default_rng(0)
    x = np.arange(20_000) % n_values / (n_values - 1)
    x[rng.random(len(x)) < 0.05] = np.nan  # too few for a leaf of their own
    y = np.where(np.isnan(x), gap_effect, 5 * (x > 0.6)) + rng.normal(size=len(x))
    model = QuantileTrees(0.9, n_leaves=2, leaf_size=3000).fit(x[:, None], y)
    assert_allclose(
        model.predict([[0.2], [1.0], [np.nan]]),
        stats.norm.ppf(0.9) + np.array([0, 5, gap_effect]),
        atol=0.15,
    )


def test_gaps_are_split_from_all_values_even_those_that_the_node_never_saw():
    rng = np.random.default_rng(0)
    group = np.arange(4000) % 2
    x = np.where(rng.random(4000) < 0.3, np.nan, rng.random(4000) * (1 + group))
    y = 20.0 * group + 5 * (np.isnan(x) & (group == 0))
    model = QuantileTrees(0.4).fit(np.column_stack([group, x]), y)
    rows = [[0, np.nan], [0, -1e300], [0, 0.5], [0, 1.5], [0, 1e300], [1, np.nan]]
    assert_allclose(model.predict(rows), [5, 0, 0, 0, 0, 20], atol=1e-2)


@pytest.mark.parametrize(("weights", "expected"), [((3, 1), 0), ((1, 3), 10)])
def test_gaps_unseen_in_training_follow_the_heavier_child(weights, expected):
    x = np.arange(200.0) % 2
    model = QuantileTrees().fit(x[:, None], 10 * x, np.tile(weights, 100) * 1.0)
    assert_allclose(model.predict([[np.nan], [0], [1]]), [expected, 0, 10], atol=1e-3)


@pytest.mark.parametrize("categorical", [(), (0,)])
def test_a_column_of_nothing_but_gaps_changes_nothing(categorical):
    X, y = _mixed_table(0)
    wider = np.column_stack([np.full(len(y), np.nan), X])
    assert_array_equal(
        QuantileTrees(categorical=categorical).fit(wider, y).predict(wider),
        QuantileTrees().fit(X, y).predict(X),
    )


@pytest.mark.parametrize("seed", range(5))
def test_labels_and_gaps_keep_the_mirror_image_and_the_meaning_of_weights(seed):
    X, y = _mixed_table(seed)
    counts = np.random.default_rng(seed).integers(1, 4, len(y))
    upper, lower = (QuantileTrees(level, categorical=[1]) for level in (0.75, 0.25))
    expected = upper.fit(X, y, 1.0 * counts).predict(X)
    assert_allclose(lower.fit(X, -y, 1.0 * counts).predict(X), -expected, atol=1e-12)
    upper.fit(X.repeat(counts, axis=0), y.repeat(counts))
    assert_allclose(upper.predict(X), expected, atol=1e-12)


def test_frames_sparse_matrices_and_saved_trees_answer_as_arrays_do():
    X, y = _mixed_table(0)
    X.flags.writeable = False
    model = QuantileTrees(categorical=[1]).fit(X, y)
    expected = model.predict(X)
    assert_array_equal(model.predict(sparse.csr_array(X)), expected)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), expected)
    frame = pd.DataFrame(X, columns=["size", "kind"]).astype({"kind": "Int64"})
    assert_array_equal(model.fit(frame, y).predict(frame), expected)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[["kind", "size"]])


def test_trees_without_routes_answer_complete_rows_and_refuse_gaps():
    X, y = _mixed_table(0)
    complete = np.nan_to_num(X)
    model = QuantileTrees().fit(complete, y)
    expected = model.predict(complete)
    del model._routes, model.categorical
    model = pickle.loads(pickle.dumps(model))
    assert model.categorical == ()
    assert_array_equal(model.predict(complete), expected)
    with pytest.raises(ValueError, match="without a side for gaps"):
        model.predict(X)


@pytest.mark.parametrize(
    ("value", "categorical", "message"),
    [
        (np.inf, (), "infinity"),
        (254, [1], "holds 254"),
        (-1, [1], "holds -1"),
        (0.5, [1], "holds 0.5"),
        (0, [2], "positions from 0 to 1, got 2"),
        (0, ["kind"], "positions"),
        (0, [False, True], "positions"),
    ],
)
def test_bad_training_columns_are_refused(value, categorical, message):
    X, y = _mixed_table(0)
    X[0, 1] = value
    with pytest.raises(ValueError, match=message):
        QuantileTrees(categorical=categorical).fit(X, y)


@pytest.mark.parametrize(
    ("row", "message"), [([0.0, -np.inf], "infinity"), ([0.0], "expecting 2 features")]
)
def test_bad_new_rows_are_refused(row, message):
    model = QuantileTrees(categorical=[1]).fit(*_mixed_table(0))
    with pytest.raises(ValueError, match=message):
        model.predict(np.array([row]))
