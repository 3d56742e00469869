"""Which levels to fit directly, before a tail model takes over."""

import numpy as np
from scipy.special import logit

from .._utils import FloatArray

_GRID = np.array([0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35])


def supported_levels(smallest_share: float) -> FloatArray:
    """Return a symmetric grid of levels that leave at least that share beyond them."""
    lower = _GRID[smallest_share * (1 - 1e-9) <= _GRID]
    return np.concatenate([lower, [0.5], np.round(1 - lower[::-1], 3)])


def add_levels(levels: FloatArray, wanted: list[float]) -> tuple[FloatArray, list[int]]:
    """Append the wanted levels that have none nearby, and say where each one is."""
    positions = []
    for level in wanted:
        distances = np.abs(logit(levels) - logit(level))
        if distances.min() > 0.25:
            levels, distances = np.append(levels, level), np.append(distances, 0.0)
        positions.append(int(distances.argmin()))
    return levels, positions
