"""Resampling of rows, and simultaneous confidence bands for a curve.

A band is (m - k a, m + k b), where m is the pointwise median of the resampled curves,
and a and b reach its 2.5% and 97.5% points (or one standard deviation, if that is
more). The one factor k makes the band contain the wanted share of whole curves.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import FloatArray, check_level, check_number
from .._pairs import as_generator


class DependenceCurve(NamedTuple):
    """An estimated curve, and a band that contains all of the true one at once.

    Attributes
    ----------
    grid, estimate, lower, upper : ndarray of shape (n_points,)

    Examples
    --------
    >>> from extreme_sklearn.copulas import PairCopula, quantile_dependence
    >>> x, y = PairCopula("clayton", [2.0]).sample(1000, random_state=0).T
    >>> quantile_dependence(x, y, random_state=0).admits_constant
    False
    """

    grid: FloatArray
    estimate: FloatArray
    lower: FloatArray
    upper: FloatArray

    @property
    def admits_constant(self) -> bool:
        """Whether some horizontal line lies wholly inside the band."""
        return bool(self.lower.max() <= self.upper.min())


def resample(
    statistic: Callable[[FloatArray], ArrayLike],
    counts: FloatArray,
    n_resamples: int,
    random_state: Any,
) -> FloatArray:
    """Return the statistic under each of many draws of the rows, given as counts."""
    check_number(n_resamples, "n_resamples", 20, whole=True)
    generator = as_generator(random_state)
    size, shares = max(round(counts.sum()), 2), counts / counts.sum()
    draws = (generator.multinomial(size, shares) for _ in range(n_resamples))
    return np.array([statistic(drawn.astype(np.float64)) for drawn in draws])


def bootstrap_curve(
    statistic: Callable[[FloatArray], FloatArray],
    grid: FloatArray,
    counts: FloatArray,
    confidence: float,
    n_resamples: int,
    random_state: Any,
) -> DependenceCurve:
    """Return a curve whose values lie between -1 and 1, with its band."""
    curves = resample_curves(statistic, counts, confidence, n_resamples, random_state)
    values = np.array([statistic(counts), *envelope(curves, confidence)])
    return DependenceCurve(grid, *np.clip(values, -1.0, 1.0))


def resample_curves(
    statistic: Callable[[FloatArray], FloatArray],
    counts: FloatArray,
    confidence: float,
    n_resamples: int,
    random_state: Any,
) -> FloatArray:
    """Act as `resample`, but refuse draws that are too few for a band."""
    confidence = check_level(confidence, "confidence")
    curves = resample(statistic, counts, n_resamples, random_state)
    if (1 - confidence) * (n_resamples + 1) < 1:
        raise ValueError(
            f"n_resamples={n_resamples} is too few for confidence={confidence:g}; pass "
            f"{round(10 / (1 - confidence))} or more."
        )
    return curves


def half_widths(curves: FloatArray, least: FloatArray, confidence: float) -> FloatArray:
    """Return the multiple of the standard errors that holds this share of whole curves.

    No standard error is taken to be below `least`.
    """
    errors = np.maximum(curves.std(axis=0), least)
    reach = np.abs((curves - curves.mean(axis=0)) / errors).max(axis=1)
    return np.quantile(reach, confidence, method="weibull") * errors


def envelope(curves: FloatArray, confidence: float) -> tuple[FloatArray, FloatArray]:
    """Stretch a pointwise band until it holds this share of whole curves.

    Each side keeps its own width, so the band is skewed where the curves are.
    """
    low, centre, high = np.quantile(curves, [0.025, 0.5, 0.975], axis=0)
    # Where most draws are equal, a side could otherwise have no width to stretch.
    below, above = np.maximum([centre - low, high - centre], curves.std(axis=0) + 1e-12)
    reach = np.maximum((centre - curves) / below, (curves - centre) / above).max(axis=1)
    stretch = np.quantile(reach, confidence, method="weibull")
    return centre - stretch * below, centre + stretch * above
