"""Sorts the values of each column into the bins that the trees are grown on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from ..._utils import FloatArray, IndexArray, saved_as, spread_sample, weighted_quantile
from ._summing import find_bins

# A bin is a byte. Gaps take one, and so do the labels that training has not seen.
_MOST_BINS, _MOST_LABELS = 255, 254
_SAMPLE_ROWS = 50_000
# The bins of a node's histogram, over all columns, that fit a processor's cache: 2 MB.
# Past that a tree costs more for each column, so a wide table has coarser bins.
_BINS_IN_CACHE, _LEAST_BINS = 2**17, 24


@saved_as("tree bins")
@dataclass(frozen=True)
class Bins:
    """A column of numbers has the `edges` between its bins, and one of labels None.

    The last of a column's `sizes` bins holds its gaps. It `varies` if it fills two.
    """

    edges: tuple[FloatArray | None, ...]
    sizes: np.ndarray
    varies: np.ndarray

    @classmethod
    def fit(
        cls,
        X: FloatArray,
        weight: FloatArray,
        categorical: Sequence[int] = (),
        n_bins: int = _MOST_BINS,
    ) -> "Bins":
        """Make equally full bins. The `categorical` columns hold codes of labels."""
        _check_labels(X, categorical)
        n_bins = min(n_bins, max(_BINS_IN_CACHE // max(X.shape[1], 1), _LEAST_BINS))
        edges: list[FloatArray | None] = []
        sizes, varies = [], []
        for k, x in enumerate(X.T):
            rows = np.flatnonzero(~np.isnan(x))
            varies.append(len(rows) > 0 and np.ptp(x) != 0)
            if k in categorical:
                edges.append(None)
                sizes.append(x[rows].max(initial=0) + 3)
                continue
            rows = rows[spread_sample(len(rows), _SAMPLE_ROWS)]
            edges.append(own := _edges(x[rows], weight[rows], n_bins))
            sizes.append(len(own) + 2)
        return cls(tuple(edges), np.array(sizes, np.intc), np.array(varies))

    def beside(self, other: "Bins") -> "Bins":
        """Return the bins of these columns, and then of the other's."""
        return Bins(
            self.edges + other.edges,
            np.append(self.sizes, other.sizes),
            np.append(self.varies, other.varies),
        )

    def without(self, columns: IndexArray) -> "Bins":
        """Return the same bins, in which no tree splits some columns."""
        varies = self.varies.copy()
        varies[columns] = False
        return replace(self, varies=varies)

    @property
    def is_label(self) -> np.ndarray:
        """Whether each column holds labels, as bytes."""
        return np.array([own is None for own in self.edges], np.uint8)

    def __call__(self, X: FloatArray) -> np.ndarray:
        """Return the bin of each cell."""
        codes = np.empty(X.shape, np.uint8)
        for k, (x, own) in enumerate(zip(X.T, self.edges, strict=True)):
            gap = self.sizes[k] - 1
            if own is None:
                codes[:, k] = np.where(_is_code(x, gap - 1), x, gap - ~np.isnan(x))
            else:
                find_bins(x, own, gap, codes[:, k])
        return codes


def _is_code(x: FloatArray, count: int) -> np.ndarray:
    return (x >= 0) & (x < count) & (x == np.floor(x))


def _check_labels(X: FloatArray, categorical: Sequence[int]) -> None:
    for k in categorical:
        if (
            isinstance(k, bool)
            or not isinstance(k, Integral)
            or k not in range(X.shape[1])
        ):
            raise ValueError(
                f"categorical must hold column positions from 0 to {X.shape[1] - 1}, "
                f"got {k!r}."
            )
        wrong = X[~(_is_code(X[:, k], _MOST_LABELS) | np.isnan(X[:, k])), k]
        if wrong.size:
            raise ValueError(
                f"Column {k} of X is categorical and holds {wrong[0]}; code its labels "
                f"as whole numbers from 0 to {_MOST_LABELS - 1}, and gaps as NaN."
            )


def _edges(x: FloatArray, weight: FloatArray, n_bins: int) -> FloatArray:
    """Return the values that part x into at most `n_bins` equally full bins."""
    values = np.unique(x)
    ends = np.arange(len(values) - 1)
    if len(values) > n_bins:
        # The levels avoid simple fractions, at which rounding would pick the row.
        tops = weighted_quantile(x, (np.arange(1, n_bins) - 1e-6) / n_bins, weight)
        ends = np.searchsorted(values, np.unique(tops[tops < values[-1]]))
    # Just off the middle, where rounding would decide the side of a value in between.
    return values[ends] + 0.4999 * (values[ends + 1] - values[ends])
