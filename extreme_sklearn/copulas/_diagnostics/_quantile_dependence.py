"""The dependence of two variables level by level, with a simultaneous band.

At a level, h of the m rows with one variable beyond it have the other beyond it too.
Near the ends h is a handful, and its variance follows its mean. So the band is made for

    arcsin sqrt((h + 3/8) / (m + 3/4)),

whose binomial variance is 1 / (4 m + 2) whatever the chance. The difference of two
tails has no such scale, and is taken as it is, with a hit and a miss added to each.

Ranks fix m. Ranking each resample afresh would do so too, but adds the roughness of the
sample to the variance. So the ranks stay, and a resample's h* is moved to the sample's
m along the slope dh/dm: to h* - (m* - m) dh/dm.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from ..._utils import FloatArray, check_levels
from .._pairs import check_columns
from ._bootstrap import DependenceCurve, half_widths, resample_curves

# Ranks fix m, which makes a standard error smaller than the binomial one. Resamples of
# a few rows make it smaller still, so it is kept above this share.
_LEAST_ERROR = 0.7


def quantile_dependence(
    x: ArrayLike,
    y: ArrayLike,
    quantiles: ArrayLike | None = None,
    *,
    difference: bool = False,
    sample_weight: ArrayLike | None = None,
    confidence: float = 0.9,
    n_resamples: int = 1000,
    random_state: Any = None,
) -> DependenceCurve:
    """Estimate the chance that one variable is beyond a quantile, given the other is.

    This is C(q, q) / q for q up to 1/2, and (1 - 2q + C(q, q)) / (1 - q) above it.

    Parameters
    ----------
    x, y : array-like of shape (n_rows,)
        Continuous variables on any scale.
    quantiles : array-like, optional
        The levels q; by default 0.025, 0.05, ..., 0.975.
    difference : bool, default=False
        Estimate instead the upper tail's value less the lower tail's, at the same
        distance from the end. The default levels then stop at 1/2.
    sample_weight, confidence, n_resamples, random_state
        As in `conditional_dependence`.

    Returns
    -------
    DependenceCurve

    Examples
    --------
    >>> from extreme_sklearn.copulas import PairCopula, quantile_dependence
    >>> x, y = PairCopula("clayton", [2.0]).sample(2000, random_state=0).T
    >>> quantile_dependence(x, y, [0.1, 0.9], random_state=0).estimate.round(1)
    array([0.8, 0.2])
    """
    (first, second), counts = check_columns(sample_weight, x=x, y=y)
    default = np.arange(1, 21 if difference else 40) / 40
    levels = default if quantiles is None else check_levels(quantiles)
    tail = np.minimum(levels, 1 - levels)

    u, v = first.scores(counts), second.scores(counts)

    def tally(drawn: FloatArray, tails: list[_Tail]) -> FloatArray:
        """Return h and m at each level; for a difference, those of both tails."""
        lower, upper = (each.count(drawn) for each in tails)
        if difference:
            return np.stack([lower, upper], axis=1)
        return np.where(levels <= 0.5, lower, upper)

    reach = np.minimum(tail, counts.sum() ** -0.5)
    before, tails, after = (
        [_Tail(u, v, at), _Tail(1 - u, 1 - v, at)]
        for at in (tail - reach, tail, tail + reach)
    )
    hits, trials = tally(counts, tails)
    rise, run = tally(counts, after) - tally(counts, before)
    slopes = np.clip(rise / np.maximum(run, 1e-300), 0, 2)

    def at_fixed_trials(drawn: FloatArray) -> FloatArray:
        h, m = tally(drawn, tails)
        return np.clip(h - slopes * (m - trials), 0, trials)

    draws = resample_curves(
        at_fixed_trials, counts, confidence, n_resamples, random_state
    )
    estimate = hits / np.maximum(trials, 1e-300)
    low, high = _binomial_limits(hits, trials, (1 - confidence) / len(levels))
    if difference:
        estimate, low, high = (
            estimate[1] - estimate[0],
            low[1] - high[0],
            high[1] - low[0],
        )
    band = (_band_of_difference if difference else _band)(
        hits, trials, draws, confidence
    )
    return DependenceCurve(
        levels, estimate, np.minimum(band[0], low), np.maximum(band[1], high)
    )


def _band(
    hits: FloatArray, trials: FloatArray, draws: FloatArray, confidence: float
) -> FloatArray:
    def angle(h: FloatArray, m: FloatArray) -> FloatArray:
        return np.arcsin(np.sqrt(np.minimum((h + 3 / 8) / (m + 3 / 4), 1.0)))

    least = _LEAST_ERROR / np.sqrt(4 * trials + 2)
    widths = half_widths(angle(draws, trials), least, confidence)
    ends = angle(hits, trials) + np.outer([-1, 1], widths)
    return np.sin(np.clip(ends, 0, np.pi / 2)) ** 2


def _band_of_difference(
    hits: FloatArray, trials: FloatArray, draws: FloatArray, confidence: float
) -> FloatArray:
    shares, drawn = (hits + 1) / (trials + 2), (draws + 1) / (trials + 2)
    least = _LEAST_ERROR * np.sqrt(np.sum(shares * (1 - shares) / (trials + 2), axis=0))
    widths = half_widths(drawn[:, 1] - drawn[:, 0], least, confidence)
    return np.clip(shares[1] - shares[0] + np.outer([-1, 1], widths), -1, 1)


class _Tail:
    """Where each row's two scores, and the greater of them, fall among some levels."""

    def __init__(self, u: FloatArray, v: FloatArray, levels: FloatArray) -> None:
        distinct, self.place = np.unique(levels, return_inverse=True)
        self.cells = np.searchsorted(distinct, [np.maximum(u, v), u, v])

    def count(self, weight: FloatArray) -> FloatArray:
        """Return the weight with both scores under each level, and with a given one."""
        both, first, second = (
            np.bincount(cells, weight, len(self.place)).cumsum()[self.place]
            for cells in self.cells
        )
        return np.array([both, (first + second) / 2], np.float64)


def _binomial_limits(hits: FloatArray, trials: FloatArray, risk: float) -> FloatArray:
    """Return Clopper-Pearson limits where all trials agree, as all resamples then do.

    Elsewhere both limits are the estimate.
    """
    misses = np.maximum(trials - hits, 0.0)
    low = np.where(hits > 0, betaincinv(hits, misses + 1, risk / 2), 0.0)
    high = np.where(misses > 0, betaincinv(hits + 1, misses, 1 - risk / 2), 1.0)
    is_mixed = np.minimum(hits, misses) > 1e-9
    return np.where(is_mixed, hits / np.maximum(trials, 1e-300), [low, high])
