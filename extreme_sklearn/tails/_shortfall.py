"""The mean beyond a level, from the quantile function.

With t the fall in log survival past the level, the mean is the integral of
Q(t) exp(-t) over t > 0. Gauss-Legendre panels, narrow where the weight is, cover t up
to 30. The rest matters only as the tail index nears 1, and is a GPD in closed form.
"""

import numpy as np

from .._typing import FloatArray
from ._gpd import excess_at

_EDGES = np.concatenate(
    [[0, 1 / 64, 1 / 16], np.arange(1, 8) / 4, [2, 2.5, 3, 4, 6, 9, 14, 21, 30]]
)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_HALF_WIDTHS = np.diff(_EDGES)[:, None] / 2
_POINTS = (_EDGES[:-1, None] + _HALF_WIDTHS * (1 + _NODES)).ravel()
_MASS = (_HALF_WIDTHS * _WEIGHTS).ravel() * np.exp(-_POINTS)

#: The values of t at which `mean_beyond` needs the quantiles.
DEPTHS = np.concatenate([[0.0], _POINTS, [_EDGES[-1] - 1, _EDGES[-1]]])


def mean_beyond(quantiles: FloatArray, index: FloatArray) -> FloatArray:
    """Integrate each row of quantiles at `DEPTHS`, given the row's tail index."""
    start = quantiles[:, 0]
    excess = quantiles[:, 1:] - start[:, None]
    inner = np.sum(excess[:, :-2] * _MASS, axis=1)
    last_scale = (excess[:, -1] - excess[:, -2]) / excess_at(-1.0, -index, 1.0)
    room = np.where(index < 1, 1 - index, 1.0)
    outer = np.exp(-_EDGES[-1]) * (excess[:, -1] + last_scale / room)
    return np.where(index < 1, start + inner + outer, np.inf)
