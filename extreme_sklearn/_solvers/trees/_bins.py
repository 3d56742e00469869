"""Sorts the values of each column into the bins that the trees are grown on."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from ..._utils import FloatArray, spread_sample, weighted_quantile
from ._boosting import GAP_BIN, N_BINS, Kind

_UNSEEN_BIN = GAP_BIN - 1  # empty in training; the codes of labels lie below it


def column_kinds(X: FloatArray, categorical: Sequence[int]) -> np.ndarray:
    """Return the `Kind` of each column, and check the categorical ones."""
    kinds = np.where(np.isnan(X).any(axis=0), Kind.GAPPED, Kind.COMPLETE)
    for k in categorical:
        if (
            isinstance(k, bool)
            or not isinstance(k, Integral)
            or k not in range(len(kinds))
        ):
            raise ValueError(
                f"categorical must hold column positions from 0 to {len(kinds) - 1}, "
                f"got {k!r}."
            )
        wrong = X[label_bins(X[:, k]) == _UNSEEN_BIN, k]
        if wrong.size:
            raise ValueError(
                f"Column {k} of X is categorical and holds {wrong[0]}; code its labels "
                f"as whole numbers from 0 to {_UNSEEN_BIN - 1}, and gaps as NaN."
            )
        kinds[k] = Kind.CATEGORICAL
    return kinds.astype(np.uint8)


def label_bins(x: FloatArray) -> np.ndarray:
    """Return the bin of each code. All values that are no code share one."""
    is_code = (x >= 0) & (x < _UNSEEN_BIN) & (x == np.floor(x))
    other = np.where(np.isnan(x), GAP_BIN, _UNSEEN_BIN)
    return np.where(is_code, x, other).astype(np.uint8)


def bin_columns(
    X: FloatArray, kinds: np.ndarray, weight: FloatArray
) -> tuple[np.ndarray, FloatArray]:
    """Return the bin of each cell, and the upper ends of each column's bins.

    The end of a bin that is unused, or that holds a label or the gaps, is infinite.
    """
    codes = np.empty(X.shape, np.uint8, order="F")
    edges = np.full((X.shape[1], N_BINS), np.inf)
    sample = spread_sample(len(X), 50_000)
    for k, x in enumerate(X.T):
        if kinds[k] == Kind.CATEGORICAL:
            codes[:, k] = label_bins(x)
            continue
        rows, n_bins = sample, N_BINS
        if kinds[k] == Kind.GAPPED:
            present = np.flatnonzero(~np.isnan(x))
            rows, n_bins = present[spread_sample(len(present), 50_000)], N_BINS - 1
        own = _edges(x[rows], weight[rows], n_bins)
        edges[k, : len(own)] = own
        codes[:, k] = np.searchsorted(own, x)
        if kinds[k] == Kind.GAPPED:
            codes[np.isnan(x), k] = GAP_BIN
    return codes, edges


def _edges(x: FloatArray, weight: FloatArray, n_bins: int) -> FloatArray:
    """Return the values that part x into at most `n_bins` equally full bins."""
    values = np.unique(x)
    ends = np.arange(len(values) - 1)
    if len(values) > n_bins:
        tops = weighted_quantile(x, np.arange(1, n_bins) / n_bins, weight)
        ends = np.searchsorted(values, np.unique(tops[tops < values[-1]]))
    # Just off the middle, where rounding would decide the side of a value in between.
    return values[ends] + 0.4999 * (values[ends + 1] - values[ends])
