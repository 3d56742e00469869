"""Resampling of rows, and bands that hold for a whole curve at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from .._typing import FloatArray
from .._validation import check_level, check_number
from ._pair import as_generator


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
    """Return a curve with its simultaneous band."""
    confidence = check_level(confidence, "confidence")
    estimate = statistic(counts)
    curves = resample(statistic, counts, n_resamples, random_state)
    return DependenceCurve(grid, estimate, *envelope(curves, confidence))


def envelope(curves: FloatArray, confidence: float) -> tuple[FloatArray, FloatArray]:
    """Return the narrowest pointwise band that holds this share of whole curves.

    A curve's depth is the least number of curves at or beyond it, over all points and
    both sides. A curve helps to make the band that it is judged by, as a new one would
    not, so the band is taken one curve further out.
    """
    outward = np.minimum(*(rankdata(s * curves, "max", axis=0) for s in (1, -1)))
    depths = np.sort(outward.min(axis=1))
    depth = max(int(depths[int((1 - confidence) * len(curves))]) - 1, 1)
    ordered = np.sort(curves, axis=0)
    return ordered[depth - 1], ordered[-depth]
