"""Lowers the threshold where a GPD plainly holds far below it.

The GPD is fitted to the pilot's residuals above a low level. It holds if the counts
between some of its quantiles pass Pearson's test, and if its shape agrees with that
above the usual cutoff (Hausman's test). The threshold then lies well inside that range.
"""

import numpy as np
from scipy.special import chdtrc

from .._utils import FloatArray, spread_sample, weighted_quantile
from ..tails import log_survival_at, maximise_likelihood

_TESTED_FROM, _LOW_CUTOFF, _LEAST_ROWS = 0.35, 0.6, 1000
_QUICK_ROWS = 10_000
_EDGES = np.array([1, 0.8, 0.55, 0.3, 0.12, 0.03, 0])
# Both tests are strict, since a low threshold that is wrong costs more than it gains.
_LEVEL, _MOST_ERRORS = 0.1, 1.5


def lowered_cutoff(residuals: FloatArray, weight: FloatArray, usual: float) -> float:
    """Return the level of the threshold: the usual one, or a lower one."""
    if weight.sum() < _LEAST_ROWS or usual <= _LOW_CUTOFF:
        return usual
    if len(residuals) > 4 * _QUICK_ROWS:  # a few rows mostly suffice to reject it
        some = spread_sample(len(residuals), _QUICK_ROWS)
        if lowered_cutoff(residuals[some], weight[some], usual) == usual:
            return usual
    fits = []
    for threshold in weighted_quantile(residuals, [usual, _TESTED_FROM], weight):
        rows = residuals > threshold + 1e-9
        excess, counts = residuals[rows] - threshold, weight[rows]
        if counts.sum() < (1 - usual) * weight.sum() / 2:
            return usual
        fits.append((*maximise_likelihood(excess, counts), counts.sum()))
    (high_shape, _, few), (shape, scale, many) = fits
    survival = np.exp(log_survival_at(excess, shape, scale))
    seen = np.histogram(survival, _EDGES[::-1], weights=counts)[0]
    expected = many * np.diff(_EDGES[::-1])
    pvalue = chdtrc(len(seen) - 3, np.sum((seen - expected) ** 2 / expected))
    error = (1 + max(shape, 0)) * np.sqrt(max(1 / few - 1 / many, 0))
    holds = pvalue > _LEVEL and abs(high_shape - shape) < _MOST_ERRORS * error
    return _LOW_CUTOFF if holds else usual
