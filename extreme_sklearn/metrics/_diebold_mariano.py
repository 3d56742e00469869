"""A paired test of two forecasters, and the standard error behind it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .._utils import FloatArray, check_number, check_vector


class DieboldMarianoResult(NamedTuple):
    """The outcome of `diebold_mariano_test`.

    Attributes
    ----------
    statistic : float
        The mean difference in standard errors; negative favours the first forecaster.
    pvalue : float
        Two-sided, from the normal distribution.

    Examples
    --------
    >>> from extreme_sklearn.metrics import diebold_mariano_test
    >>> diebold_mariano_test([1.0, 2.0], [1.0, 2.0])
    DieboldMarianoResult(statistic=0.0, pvalue=1.0)
    """

    statistic: float
    pvalue: float


def diebold_mariano_test(
    loss_a: ArrayLike, loss_b: ArrayLike, *, lags: int = 0
) -> DieboldMarianoResult:
    """Test whether two forecasters have the same expected loss.

    Parameters
    ----------
    loss_a, loss_b : array-like of shape (n_rows,)
        Losses on the same rows, in time order, as from `tail_loss_per_row`.
    lags : int, default=0
        Autocovariances to include, with Bartlett's weights. Use at least h - 1 for
        forecasts h steps ahead.

    Returns
    -------
    DieboldMarianoResult

    Examples
    --------
    >>> from extreme_sklearn.metrics import diebold_mariano_test
    >>> result = diebold_mariano_test([0.3, 0.1, 0.4, 0.2], [0.5, 0.2, 0.4, 0.5])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (-2.68, 0.007)
    """
    first = check_vector(loss_a, "loss_a")
    difference = first - check_vector(loss_b, "loss_b", len(first))
    if len(difference) < 2:
        raise ValueError("loss_a has one row; the test needs at least two.")
    check_number(lags, "lags", 0, len(difference) - 1, whole=True)
    mean = float(difference.mean())
    return z_test(mean, error_of_sum((difference - mean) / len(difference), lags))


def error_of_sum(terms: FloatArray, lags: int) -> float:
    """Return the Newey-West standard error of a sum of centred, ordered terms."""
    size = np.abs(terms).max()
    if size == 0:
        return 0.0
    terms = terms / size
    variance = terms @ terms
    for lag in range(1, lags + 1):
        variance += 2 * (1 - lag / (lags + 1)) * (terms[lag:] @ terms[:-lag])
    return float(size * np.sqrt(max(variance, 0.0)))


def z_test(mean: float, error: float) -> DieboldMarianoResult:
    """Compare a mean with zero, given its standard error."""
    if mean == 0:
        return DieboldMarianoResult(0.0, 1.0)
    statistic = mean / error if error > 0 else mean * np.inf
    return DieboldMarianoResult(statistic, float(2 * ndtr(-abs(statistic))))
