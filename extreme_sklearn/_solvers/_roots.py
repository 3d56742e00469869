"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from .._utils import FloatArray, IndexArray

_MAX_STEPS = 200


def solve_increasing(
    function: Callable[[FloatArray, IndexArray], FloatArray],
    start: FloatArray,
    limit: float,
    tolerance: float = 1e-11,
) -> FloatArray:
    """Return, for each i, the x in [-limit, limit] where ``function(x, i)`` is zero.

    It takes secant steps, from a slope of 1, and bisects where they stall. Each root is
    found on its own, so none depends on the others in the call.
    """
    roots = np.clip(start, -limit, limit)
    active: IndexArray = np.arange(len(start))
    x, slope = roots.copy(), np.ones(len(start))
    low, high = np.full((2, len(start)), [[-np.inf], [np.inf]])
    value, last, before_last = function(x, active), *np.full((2, len(start)), np.inf)
    for _ in range(_MAX_STEPS):
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        with np.errstate(all="ignore"):
            step = -value / slope
            closed, reach = np.isfinite(high - low), 2 + np.abs(x)
            sound = (low <= x + step) & (x + step <= high) & np.isfinite(slope)
            sound &= np.abs(step) <= np.where(closed, before_last / 2, reach)
            fallback = np.where(closed, (low + high) / 2, x - np.sign(value) * reach)
        moved = np.clip(np.where(sound, x + step, fallback), -limit, limit)
        roots[active] = moved
        last, before_last = np.abs(moved - x), last
        going = np.flatnonzero(last > tolerance * (1 + np.abs(x) / 10))
        if len(going) == 0:
            break
        active, x, moved, value = active[going], x[going], moved[going], value[going]
        low, high = low[going], high[going]
        last, before_last = last[going], before_last[going]
        found = function(moved, active)
        with np.errstate(all="ignore"):
            slope, x, value = (found - value) / (moved - x), moved, found
    return roots
