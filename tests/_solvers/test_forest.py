import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from quantile_forest import ExtraTreesQuantileRegressor

from extreme_sklearn._solvers.trees import CodedRanks, CodedSample, Forest

from helpers import check_loss

LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def grown(X, y, weight=None, n_trees=48):
    weight = np.ones(len(y)) if weight is None else weight
    coded = CodedRanks.fit(X, weight, np.arange(X.shape[1]))
    sample = CodedSample(coded(X), y, weight, y)
    return Forest.grow(sample, np.arange(len(y)), n_trees), coded


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 20), st.integers(1, 300))
def test_a_forecast_is_the_order_statistics_of_the_leaves(seed, n_columns, n_rows):
    rng = np.random.default_rng(seed)
    X = rng.integers(4, size=(n_rows, n_columns)) * 1.0
    forest, coded = grown(X, rng.normal(size=n_rows), n_trees=5)
    row, draws = coded(X)[-1], []
    for splits, leaves in zip(forest.splits, forest.leaves, strict=True):
        node = 0
        while node < 2**15:
            column, cut, left, right = splits[node]
            node = right if row[column] > cut else left
        copies, outcomes = np.divmod(leaves[node - 2**15], 4096)
        draws.extend(forest.values[outcomes.repeat(copies)])
    expected = np.sort(draws)[(LEVELS * len(draws)).astype(int)]
    assert_array_equal(forest(coded(X), LEVELS)[-1], expected)


def test_fully_grown_trees_give_each_row_its_own_outcome():
    X, y = np.random.default_rng(0).random((250, 3)), np.arange(250.0)
    forest, coded = grown(X, y)
    assert_array_equal(forest(coded(X), LEVELS), np.tile(y[:, None], 5))


def test_a_leaf_is_a_sample_by_weight_of_more_outcomes_than_it_can_code():
    y = (np.arange(20_000) + 0.5) / 20_000
    forest, coded = grown(X := np.zeros((len(y), 1)), y, weight=y, n_trees=400)
    assert_allclose(forest(coded(X[:1]), LEVELS)[0], np.sqrt(LEVELS), atol=0.02)


def test_weights_are_repeated_rows_in_any_order():
    rng = np.random.default_rng(0)
    X, y, counts = rng.random((200, 3)), rng.normal(size=200), rng.integers(1, 4, 200)
    copies = rng.permutation(np.arange(200).repeat(counts))
    weighted, repeated = grown(X, y, 1.0 * counts)[0], grown(X[copies], y[copies])[0]
    assert_array_equal(weighted.splits, repeated.splits)
    assert_array_equal(weighted.leaves, repeated.leaves)


def test_it_is_as_accurate_as_quantile_forest():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (1600, 4))
    y = 3 * X[:, 0] * X[:, 1] + 0.3 * rng.normal(size=1600)
    forest, coded = grown(X[:800], y[:800])
    peer = ExtraTreesQuantileRegressor(48, max_samples_leaf=None, random_state=0)
    theirs = peer.fit(X[:800], y[:800]).predict(X[800:], LEVELS.tolist())
    own, other = (
        check_loss(y[800:, None] - table, LEVELS).mean()
        for table in (forest(coded(X[800:]), LEVELS), theirs)
    )
    assert own == pytest.approx(other, rel=0.07)


def test_a_tree_has_one_size_for_any_number_of_rows():
    rng = np.random.default_rng(0)
    forest = grown(rng.random((100_000, 2)), rng.random(100_000), n_trees=1)[0]
    assert 16_000 < forest.splits.nbytes + forest.leaves.nbytes <= 2**15


def test_a_new_row_between_two_neighbours_draws_from_both():
    # Bins would hold several of these rows each, and every tree would cut them alike.
    x = np.arange(2000.0)[:, None]
    forest, coded = grown(x, x[:, 0], n_trees=96)
    low, high = forest(coded(x[100:-100] + 0.5), np.array([0.2, 0.8])).T
    assert np.all(high - low <= 3)
    assert np.mean((low <= x[100:-100, 0]) & (x[100:-100, 0] + 1 <= high)) > 0.95


def test_a_heavy_leaf_outvotes_light_ones():
    # The new row falls in either leaf equally often.
    X, y = np.array([[0.0], [1.0]]), np.array([0.0, 1.0])
    forest, coded = grown(X, y, np.array([1.0, 4.0]), n_trees=400)
    middle = np.full((1, 1), coded(X).mean(), np.int16)
    assert forest(middle, np.arange(0.005, 1, 0.01)).mean() == pytest.approx(
        0.8, abs=0.04
    )
