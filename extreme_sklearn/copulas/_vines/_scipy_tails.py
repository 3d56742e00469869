"""The far tails of a frozen SciPy distribution.

Unless a distribution has its own, SciPy takes sf(x) = 1 - cdf(x) and isf(p) =
ppf(1 - p), and both are lost under 1e-16. Here such a probability is the integral or
sum of the density, and such a quantile is found by search. `side` is 1 for the upper
tail, P(X > x), and -1 for the lower, P(X <= x).
"""

from typing import Any

import numpy as np

from ..._solvers import solve_increasing
from ..._utils import FloatArray, IndexArray, row_batches

_FAR = 1e-8  # above this, 1 - p keeps eight digits of p
_PROBE = 1e-30  # an inverse that is right here is trusted at every level
# The exp-sinh rule for an integral from 0 to infinity.
_STEPS = np.arange(-42, 55) / 12
_NODES = np.exp(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = _NODES * np.pi / 2 * np.cosh(_STEPS) / 12
# The starts of runs of whole numbers, each of which its middle one stands for in a sum.
_RUNS = np.unique(np.geomspace(1, 1e15, 1500).round()) - 1


def is_counted(law: Any) -> bool:
    """Tell whether a distribution is discrete."""
    return hasattr(law, "logpmf")


def tail_probability(law: Any, x: FloatArray, side: int) -> FloatArray:
    """Return `law.sf` or `law.cdf`, mended where it is a difference from one."""
    result = np.array(law.sf(x) if side > 0 else law.cdf(x), np.float64)
    if _is_endless(law, side):
        steps = result * 2.0**53  # a difference from one is a whole number of them
        is_lost = (result < _FAR) & (np.abs(steps - np.rint(steps)) <= 1e-12 * steps)
        is_lost &= np.isfinite(x)
        values = np.asarray(x)[is_lost]
        if len(values):
            batches = row_batches(len(values), len(_RUNS))
            result[is_lost] = np.concatenate(
                [_from_density(law, values[rows, None], side) for rows in batches]
            )
    return result


def tail_quantile(law: Any, p: FloatArray, side: int) -> FloatArray:
    """Return `law.isf` or `law.ppf` of a vector, mended where it misses its level."""
    inverse = law.isf if side > 0 else law.ppf
    far = np.flatnonzero(p < _FAR)
    if not (len(far) and _is_endless(law, side)):
        return np.asarray(inverse(p), np.float64)
    if not is_counted(law):
        reached = tail_probability(law, np.nan_to_num(inverse([_PROBE])), side)
        if abs(reached[0] / _PROBE - 1) < 1e-7:
            return np.asarray(inverse(p), np.float64)

    result, centre = np.empty(len(p)), law.median()
    result[p >= _FAR] = inverse(p[p >= _FAR])
    reach = side * max(abs(inverse(_FAR) - centre), 1.0 * is_counted(law))
    levels, place = np.unique(p[far], return_inverse=True)
    target = np.log(-np.log(levels))

    def excess_depth(log_distance: FloatArray, rows: IndexArray) -> FloatArray:
        x = centre + reach * np.exp(log_distance)
        return np.log(-_log_tail(law, x, side)) - target[rows]

    roots = solve_increasing(excess_depth, np.zeros(len(levels)), 650.0, 1e-12)
    x = centre + reach * np.exp(roots)
    result[far] = (np.ceil(x - 1e-9) if is_counted(law) else x)[place]
    return result


def _is_endless(law: Any, side: int) -> bool:
    return bool(np.isinf(law.support()[side > 0]))


def _log_tail(law: Any, x: FloatArray, side: int) -> FloatArray:
    """Return the log of the tail, joined by lines between the values of a count."""
    if not is_counted(law):
        return np.log(tail_probability(law, x, side))
    counts, place = np.unique(np.floor(x), return_inverse=True)
    before, after = (
        np.log(tail_probability(law, counts + k, side) + 1e-320)[place] for k in (0, 1)
    )
    return before + (x % 1) * (after - before)


def _from_density(law: Any, x: FloatArray, side: int) -> FloatArray:
    """Sum or integrate the density beyond each of a column of values."""
    if is_counted(law):
        middles = (_RUNS[:-1] + _RUNS[1:] - 1) // 2
        return law.pmf(np.floor(x) + (side > 0) + side * middles) @ np.diff(_RUNS)
    # The rule is centred on the distance over which the density falls by a factor e.
    step = 1e-3 * np.abs(x - law.median())
    scale = step / np.abs(law.logpdf(x) - law.logpdf(x + side * step))
    scale = np.where(np.isfinite(scale) & (scale > 0), scale, step)
    return scale[:, 0] * (np.nan_to_num(law.pdf(x + side * scale * _NODES)) @ _WEIGHTS)
