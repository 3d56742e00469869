"""Which planes to fit. Levels here are those of an upper tail."""

import numpy as np
from scipy.special import logit

from .._typing import FloatArray

_GRID = np.array([0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35])
_ANCHORS = (0.9, 0.8, 0.65)
# Rows beyond a plane, per coefficient, for it to forecast better than extrapolation
# from the plane before, and for it to show how the spread changes.
_ROWS_TO_FORECAST = 10
_ROWS_TO_ANCHOR = 5


def default_levels(rows_per_coefficient: float) -> FloatArray:
    """Return a symmetric grid of the levels that the data can support."""
    lower = _GRID[rows_per_coefficient * _GRID >= _ROWS_TO_FORECAST * (1 - 1e-9)]
    return np.concatenate([lower, [0.5], np.round(1 - lower[::-1], 3)])


def anchor_level(rows_per_coefficient: float) -> float:
    """Return the level, 0.9 if the data allow, of the plane that the tail starts at."""
    needed = _ROWS_TO_ANCHOR * (1 - 1e-9)
    usable = (t for t in _ANCHORS if rows_per_coefficient * (1 - t) >= needed)
    return next(usable, 0.5)


def add_levels(levels: FloatArray, wanted: list[float]) -> tuple[FloatArray, list[int]]:
    """Append the wanted levels that have none nearby, and say where each one is."""
    positions = []
    for level in wanted:
        distances = np.abs(logit(levels) - logit(level))
        if distances.min() > 0.25:
            levels, distances = np.append(levels, level), np.append(distances, 0.0)
        positions.append(int(distances.argmin()))
    return levels, positions
