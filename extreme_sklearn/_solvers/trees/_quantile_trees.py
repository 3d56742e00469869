"""The boosted trees that `ExtremeTailRegressor` builds for itself."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import HistGradientBoostingRegressor

from ..._utils import (
    FloatArray,
    MatrixLike,
    Versioned,
    check_new_rows,
    check_predictors,
    saved_as,
    spread_sample,
    weighted_quantile,
)
from ._boosting import N_BINS, Grower, sum_trees

_N_TREES, _RATE = 100, 0.1


def sized_trees(count: float, cutoff: float) -> tuple[Any, "QuantileTrees"]:
    """Return scikit-learn's and ours, with several rows of a leaf beyond the cutoff."""
    n_leaves = int(np.clip(np.sqrt(count) / 12, 4, 31))
    leaf_size = round(min(5 / (1 - cutoff), max(count / 20, 5)))
    theirs = HistGradientBoostingRegressor(
        max_iter=_N_TREES,
        learning_rate=_RATE,
        max_leaf_nodes=n_leaves,
        min_samples_leaf=leaf_size,
        early_stopping=False,
        random_state=0,  # it seeds only the sample that the bins are made from
    )
    return theirs, QuantileTrees(n_leaves=n_leaves, leaf_size=leaf_size)


@saved_as("quantile trees")
class QuantileTrees(Versioned, RegressorMixin, BaseEstimator):
    """Histogram gradient boosting of one quantile, held in plain arrays.

    scikit-learn's does the same, but calls NumPy for the quantile of every leaf, and
    its saved trees are not promised to open in another release. `leaf_size` is the
    least weight of a leaf.
    """

    def __init__(
        self, quantile: float = 0.5, *, n_leaves: int = 8, leaf_size: float = 20
    ) -> None:
        self.quantile = quantile
        self.n_leaves = n_leaves
        self.leaf_size = leaf_size

    def fit(
        self, X: MatrixLike, y: FloatArray, sample_weight: FloatArray | None = None
    ) -> Self:
        """Grow the trees, on outcomes and positive weights that are already checked."""
        X = check_predictors(self, X, reset=True)
        weight = np.ones(len(y)) if sample_weight is None else sample_weight
        rows = spread_sample(len(y), 50_000)
        edges = np.array([_edges(column[rows], weight[rows]) for column in X.T])
        codes = np.empty(X.shape, np.uint8, order="F")
        for k, own in enumerate(edges):
            codes[:, k] = np.searchsorted(own, X[:, k])
        ends = weighted_quantile(y, self.quantile * np.array([1, 1 + 1e-9]), weight)
        self.intercept_ = float(ends.mean())
        residual = y - self.intercept_
        column, cut, *rest = Grower(
            codes, residual, weight, self.quantile, self.n_leaves, self.leaf_size
        ).grow(_N_TREES, _RATE)
        self._tables = (column, edges[column, cut], *rest)
        return self

    def predict(self, X: MatrixLike) -> FloatArray:
        """Return the quantile of each row."""
        rows = np.ascontiguousarray(check_new_rows(self, X))
        return self.intercept_ + sum_trees(rows, *self._tables)


def _edges(x: FloatArray, weight: FloatArray) -> FloatArray:
    """Return the upper ends of equally full bins. Those not needed are infinite."""
    values = np.unique(x)
    ends = np.arange(len(values) - 1)
    if len(values) > N_BINS:
        tops = weighted_quantile(x, np.arange(1, N_BINS) / N_BINS, weight)
        ends = np.searchsorted(values, np.unique(tops[tops < values[-1]]))
    edges = np.full(N_BINS, np.inf)
    # Just off the middle, where rounding would decide the side of a value in between.
    edges[: len(ends)] = values[ends] + 0.4999 * (values[ends + 1] - values[ends])
    return edges
