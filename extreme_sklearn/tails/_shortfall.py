"""The mean beyond a level, from the quantile function.

With t the fall in log survival past the level, the mean is the integral of
Q(t) exp(-t) over t > 0. Gauss-Legendre panels, narrow where the weight is, cover t up
to 30. The rest matters only as the tail index nears 1, and is a GPD in closed form.
"""

import numpy as np

from .._utils import FloatArray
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
#: The log survival probabilities at which `index_from_far` needs them: 1e-9 to 1e-12.
FAR = -np.log(2) * np.array([[30.0, 35.0, 40.0]])


def index_from_far(quantiles: FloatArray) -> FloatArray:
    """Read each row's tail index from its quantiles at `FAR`; -1 if they stop."""
    near, far = np.diff(quantiles, axis=1).T
    index = np.nan_to_num(
        np.log(far / near) / np.ptp(FAR[0, :2]), nan=np.inf, posinf=np.inf
    )
    return np.where((near <= 0) | (far <= 0), -1.0, index)


def mean_beyond(quantiles: FloatArray, index: FloatArray) -> FloatArray:
    """Integrate each row of quantiles at `DEPTHS`, given the row's tail index."""
    start = quantiles[:, 0]
    excess = quantiles[:, 1:] - start[:, None]
    inner = np.sum(excess[:, :-2] * _MASS, axis=1)
    last_scale = (excess[:, -1] - excess[:, -2]) / excess_at(-1.0, -index, 1.0)
    room = np.where(index < 1, 1 - index, 1.0)
    outer = np.exp(-_EDGES[-1]) * (excess[:, -1] + last_scale / room)
    return np.where(index < 1, start + inner + outer, np.inf)
