"""Forecasts from a fitted GPD, whose negative shape is not taken for a sure end.

A sample from a tail without an end, such as the normal's, often has a negative shape:
by chance, and because the shape nears zero only slowly. So the fit is followed only as
far as the data reach. With t = -log P(Z > z), past some t1 the excess goes on as

    z(t) = z(t1) + z'(t1) (t - t1)

which is the exponential tail: the lightest that no shape of zero or more rules out. At
t1 about five of the k exceedances are left. If the shape lies below -0.3 by several
standard errors, the end is plain, and t1 lies up to log 1000 further out.
"""

import numpy as np
from scipy.special import ndtr

from .._utils import FloatArray, Floats
from ._gpd import excess_at, log_survival_at

_ROWS_LEFT, _PLAIN_END, _LEAST_DOUBT = 5.0, -0.3, 1e-3


def trusted_depth(shape: Floats, n_exceedances: Floats) -> FloatArray:
    """Return t1. It is infinite for a shape that implies no end."""
    count = np.maximum(n_exceedances, _ROWS_LEFT)
    doubt = np.clip(2 * ndtr((shape - _PLAIN_END) * np.sqrt(count)), _LEAST_DOUBT, 1)
    return np.where(np.less(shape, 0), np.log(count / (_ROWS_LEFT * doubt)), np.inf)


def unbounded_excess_at(
    log_survival: Floats, shape: Floats, scale: Floats, start: Floats
) -> FloatArray:
    """Act as `excess_at`, but as an exponential tail past t1 = `start`."""
    inside = excess_at(np.maximum(log_survival, -start), shape, scale)
    if np.all(np.isinf(start)):
        return inside
    with np.errstate(all="ignore"):
        slope, beyond = scale * np.exp(shape * start), -np.add(log_survival, start)
        return inside + np.where((beyond > 0) & (slope > 0), slope * beyond, 0.0)


def unbounded_log_survival_at(
    excess: Floats, shape: Floats, scale: Floats, start: Floats
) -> FloatArray:
    """Invert `unbounded_excess_at`."""
    inside = log_survival_at(excess, shape, scale)
    if np.all(np.isinf(start)):
        return inside
    with np.errstate(all="ignore"):
        beyond = excess - excess_at(-start, shape, scale)
        outside = -start - beyond / (scale * np.exp(shape * start))
        return np.where(np.isfinite(start) & (beyond > 0), outside, inside)
