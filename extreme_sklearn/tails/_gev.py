"""The generalised extreme value distribution (GEV) of a block's maximum.

With z = (y - location) / scale,

    P(Y <= y) = exp(-exp(-v)),  v = log(1 + shape z) / shape.

v is the Gumbel variate, and exp(-v) the mean number of events above y in a block. A
positive shape is a heavy tail: the sign of R's evd, and the opposite of SciPy's.

A negative shape implies an end, but is often negative by chance. So forecasts follow it
only to the level that is passed once in 1,000 blocks, or once in the record if that is
longer. From there z is linear in v, as in a Gumbel tail.
"""

import numpy as np

from .._utils import FloatArray, Floats
from ._gpd import complement, excess_at

_BLOCKS_FOLLOWED = 1000


def gumbel_variate(z: Floats, shape: Floats) -> FloatArray:
    """Return v, which is -inf below the support and inf above it."""
    with np.errstate(all="ignore"):
        growth = np.maximum(np.multiply(shape, z), -1.0)
        linear = (np.abs(shape) < 1e-100) | (np.abs(growth) < 1e-17)
        return np.where(linear, z, np.log1p(growth) / shape)


def standard_gev(variate: Floats, shape: Floats) -> FloatArray:
    """Return the z that has a Gumbel variate."""
    return excess_at(np.negative(variate), shape, 1.0)


def unbounded_gev(variate: Floats, shape: Floats, n_blocks: float) -> FloatArray:
    """Act as `standard_gev`, but without an upper end."""
    start = _gumbel_start(shape, n_blocks)
    inside = standard_gev(np.minimum(variate, start), shape)
    with np.errstate(all="ignore"):
        slope, beyond = np.exp(shape * start), np.subtract(variate, start)
        return inside + np.where((beyond > 0) & (slope > 0), slope * beyond, 0.0)


def unbounded_variate(z: Floats, shape: Floats, n_blocks: float) -> FloatArray:
    """Invert `unbounded_gev`."""
    start = _gumbel_start(shape, n_blocks)
    with np.errstate(all="ignore"):
        beyond = (z - standard_gev(start, shape)) * np.exp(-start * shape)
        is_beyond = np.isfinite(start) & (beyond > 0)
        return np.where(is_beyond, start + beyond, gumbel_variate(z, shape))


def _gumbel_start(shape: Floats, n_blocks: float) -> FloatArray:
    return np.where(np.less(shape, 0), np.log(max(n_blocks, _BLOCKS_FOLLOWED)), np.inf)


def variate_at(log_survival: FloatArray) -> FloatArray:
    """Return the Gumbel variate that is passed with a given log probability."""
    with np.errstate(divide="ignore"):
        near = -np.log(-complement(log_survival))
    return np.where(log_survival < -40, -log_survival, near)


def log_survival_of(variate: FloatArray) -> FloatArray:
    """Return log P(V > variate): the inverse of `variate_at`."""
    with np.errstate(over="ignore"):
        return np.where(variate > 40, -variate, complement(-np.exp(-variate)))
