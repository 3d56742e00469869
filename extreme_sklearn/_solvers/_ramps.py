"""A small, robust basis for a smooth function of one column.

With r the mid-rank of x, ramp k of K is min(max(K r - k, 0), 1), for k = 0, ..., K - 1.
"""

from dataclasses import dataclass

import numpy as np

from .._utils import FloatArray, saved_as, weighted_quantile


def mid_ranks(values: FloatArray, weight: FloatArray) -> FloatArray:
    """Return the share of the weight below each value, plus half of that at it."""
    inverse = np.unique(values, return_inverse=True)[1]
    mass = np.bincount(inverse, weight) / weight.sum()
    return (np.cumsum(mass) - mass / 2)[inverse]


@saved_as("rank scale")
@dataclass(frozen=True)
class RankScale:
    """Maps a column to about its mid-ranks, and is constant beyond its range."""

    knots: FloatArray
    ranks: FloatArray

    @classmethod
    def of(cls, column: FloatArray, weight: FloatArray, steps: int = 40) -> "RankScale":
        """Place knots at evenly spaced quantiles."""
        quantiles = weighted_quantile(column, np.linspace(0, 1, steps + 1), weight)
        knots, first = np.unique(quantiles, return_index=True)
        return cls(knots, mid_ranks(quantiles, np.ones(len(quantiles)))[first])

    def __call__(self, column: FloatArray) -> FloatArray:
        return np.interp(column, self.knots, self.ranks)


def ramps(ranks: FloatArray, count: int) -> FloatArray:
    """Return, on a new last axis, lines that each rise over one part of [0, 1]."""
    return np.clip(ranks[..., None] * count - np.arange(count), 0.0, 1.0)
