"""Quantiles between the fitted levels.

They are linear in the quantile function of a distribution with the given upper tail
index, which follows the curve of a heavy tail better than a straight line does.
Log survival probabilities `fitted` decrease; each row of `knots` is sorted.
"""

import numpy as np

from .._typing import FloatArray
from ..tails._distribution import complement
from ..tails._gpd import excess_at, log_survival_at

_LOG_HALF = -np.log(2)


def interpolate(
    knots: FloatArray, fitted: FloatArray, log_survival: FloatArray, index: float
) -> FloatArray:
    """Return the quantiles at the levels; those outside get the nearest knot."""
    grid, position = _stretch(fitted, index), _stretch(log_survival, index)
    before = np.maximum(np.searchsorted(grid, position, "right") - 1, 0)
    after = np.minimum(before + 1, len(grid) - 1)
    share = np.clip((position - grid[before]) / (grid[after] - grid[before]), 0, 1)
    low, high = (np.take_along_axis(knots, k, axis=1) for k in (before, after))
    return np.minimum(low + np.where(after > before, share, 0) * (high - low), high)


def locate(
    knots: FloatArray, fitted: FloatArray, y: FloatArray, index: float
) -> FloatArray:
    """Return each row's log survival at y; outside the knots, the nearest one's."""
    grid, rows = _stretch(fitted, index), np.arange(len(y))
    before = np.maximum(np.sum(knots <= y[:, None], axis=1) - 1, 0)
    after = np.minimum(before + 1, len(grid) - 1)
    low, high = knots[rows, before], knots[rows, after]
    share = np.where(high > low, np.clip((y - low) / (high - low), 0, 1), 0)
    position = grid[before] + share * (grid[after] - grid[before])
    upper = _LOG_HALF + log_survival_at(position, index, 1.0)
    return np.where(position >= 0, upper, complement(_LOG_HALF + position))


def _stretch(log_survival: FloatArray, index: float) -> FloatArray:
    """Return a GPD's quantiles above the median, and an exponential's below it."""
    upper = excess_at(log_survival - _LOG_HALF, index, 1.0)
    lower = complement(log_survival) - _LOG_HALF
    return np.where(log_survival <= _LOG_HALF, upper, lower)
