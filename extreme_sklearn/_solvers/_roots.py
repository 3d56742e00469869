"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from .._utils import FloatArray, IndexArray

_MAX_STEPS = 200
_SECTIONS, _ROUNDS = np.linspace(0, 1, 25), 7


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


def last_at_most(
    function: Callable[[FloatArray], FloatArray], y: FloatArray, low: float, high: float
) -> FloatArray:
    """Return the largest x in a range at which each row's function is at most its y.

    The function takes a table of x, is non-decreasing along the rows, and may be flat.
    Few calls with many columns suit one whose cost lies in preparing the rows. The
    result is infinite if the root is outside the range.
    """
    start, width, rows = np.full(len(y), low), high - low, np.arange(len(y))
    for turn in range(_ROUNDS):
        values = function(start[:, None] + width * _SECTIONS)
        passed = np.sum(values <= y[:, None], axis=1)
        if turn == 0:
            outside = np.select(
                [passed == 0, passed == len(_SECTIONS)], [-np.inf, np.inf]
            )
        cell = np.clip(passed - 1, 0, len(_SECTIONS) - 2)
        start, width = start + width * _SECTIONS[cell], width * _SECTIONS[1]
    before, after = values[rows, cell], values[rows, cell + 1]
    return (
        outside
        + start
        + width * np.clip(np.nan_to_num((y - before) / (after - before)), 0, 1)
    )
