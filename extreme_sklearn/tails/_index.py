"""Estimators of the extreme value index from the top k order statistics.

With Y_1 >= Y_2 >= ... >= Y_n, and M_r the mean of log(Y_i / Y_{k+1})^r over i <= k:

    Hill      M_1
    moment    M_1 + 1 - 1 / (2 (1 - M_1^2 / M_2))
    Pickands  log2((Y_k - Y_2k) / (Y_2k - Y_4k))
    Weissman  Q(tau) = Y_{k+1} (k / (n (1 - tau)))^M_1
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._utils import FloatArray, check_levels, check_number, check_vector
from ._gpd import excess_at


def hill_index(y: ArrayLike, k: ArrayLike) -> float | FloatArray:
    """Return Hill's estimate of a positive extreme value index.

    It is the mean log ratio of the k largest values to the next one, which must be
    positive. It changes if `y` is shifted. Its variance is about ``index**2 / k``.

    Parameters
    ----------
    y : array-like of shape (n,)
    k : int or array-like of int
        From 1 to n - 1. Pass several to see how the estimate moves with k.

    Returns
    -------
    float or ndarray of the shape of `k`

    Examples
    --------
    >>> from extreme_sklearn.tails import hill_index
    >>> round(hill_index([1, 2, 4, 8, 16, 32, 64, 128], k=4), 4)
    1.7329
    """
    return _for_each_k(_hill, y, k)


def moment_index(y: ArrayLike, k: ArrayLike) -> float | FloatArray:
    """Return the moment estimate of an extreme value index of either sign.

    It corrects Hill's estimate with the second moment of the same log ratios, and also
    needs positive values. For a heavy tail its variance is ``(1 + index**2) / k``.

    Parameters
    ----------
    y : array-like of shape (n,)
    k : int or array-like of int
        From 2 to n - 1.

    Returns
    -------
    float or ndarray of the shape of `k`

    Examples
    --------
    >>> from extreme_sklearn.tails import moment_index
    >>> round(moment_index([1, 2, 4, 8, 16, 32, 64, 128], k=4), 4)
    -0.2671
    """
    return _for_each_k(_moment, y, k)


def pickands_index(y: ArrayLike, k: ArrayLike) -> float | FloatArray:
    """Return Pickands' estimate of an extreme value index of either sign.

    It compares the gaps between the k-th, 2k-th and 4k-th largest values. It does not
    change if `y` is shifted, and it is the noisiest of the three estimators.

    Parameters
    ----------
    y : array-like of shape (n,)
    k : int or array-like of int
        From 1 to n / 4.

    Returns
    -------
    float or ndarray of the shape of `k`

    Examples
    --------
    >>> from extreme_sklearn.tails import pickands_index
    >>> round(pickands_index([1, 2, 4, 8, 16, 32, 64, 128], k=1), 4)
    0.415
    """
    return _for_each_k(_pickands, y, k)


def weissman_quantile(y: ArrayLike, quantiles: ArrayLike, k: int) -> FloatArray:
    """Extrapolate a heavy tail from its (k + 1)-th largest value with Hill's index.

    Parameters
    ----------
    y : array-like of shape (n,)
    quantiles : float or array-like of shape (n_levels,)
        Levels of at least 1 - k / n.
    k : int
        From 1 to n - 1.

    Returns
    -------
    ndarray of shape (n_levels,)

    Examples
    --------
    >>> from extreme_sklearn.tails import weissman_quantile
    >>> weissman_quantile([1, 2, 4, 8, 16, 32, 64, 128], 0.99, k=4).round(1)
    array([7033.6])
    """
    top, levels = _largest_first(y), check_levels(quantiles)
    index, fraction = _hill(top, k), k / len(top)
    if levels.min() < 1 - fraction - 1e-12:
        raise ValueError(
            f"quantiles must be at least 1 - k / n = {1 - fraction:g}, got "
            f"{levels.min():g}; raise k, or use an empirical quantile there."
        )
    log_survival = np.log1p(-levels) - np.log(fraction)
    return top[k] + excess_at(log_survival, index, index * top[k])


def log_moment(
    excess: FloatArray, threshold: float, weight: FloatArray | None, power: int = 1
) -> float:
    """Return a moment of the log ratios of exceedances to their threshold."""
    if threshold <= 0:
        raise ValueError(
            "Hill's estimator needs a positive threshold, on the side of the modelled "
            f"tail, got {threshold:g}; use fewer exceedances, or a GPD tail, which "
            "takes values of any sign."
        )
    return float(np.average(np.log1p(excess / threshold) ** power, weights=weight))


def _largest_first(y: ArrayLike) -> FloatArray:
    return np.sort(check_vector(y, "y"))[::-1]


def _for_each_k(
    estimate: Callable[[FloatArray, int], float], y: ArrayLike, k: ArrayLike
) -> float | FloatArray:
    top = _largest_first(y)
    path = [estimate(top, each) for each in np.ravel(k).tolist()]
    return np.reshape(path, np.shape(k)) if np.ndim(k) else path[0]


def _hill(top: FloatArray, k: int, power: int = 1) -> float:
    check_number(k, "k", 1, len(top) - 1, whole=True)
    return log_moment(top[:k] - top[k], top[k], None, power)


def _moment(top: FloatArray, k: int) -> float:
    check_number(k, "k", 2, len(top) - 1, whole=True)
    first, second = _hill(top, k), _hill(top, k, power=2)
    if second <= first**2 * (1 + 1e-12):
        raise ValueError(f"The {k} largest values of y are tied; use a larger k.")
    return first + 1 - 0.5 / (1 - first**2 / second)


def _pickands(top: FloatArray, k: int) -> float:
    check_number(k, "k", 1, len(top) // 4, whole=True)
    high, middle, low = top[[k - 1, 2 * k - 1, 4 * k - 1]]
    if not high > middle > low:
        raise ValueError(
            f"The values of y ranked {k}, {2 * k} and {4 * k} from the top include a "
            "tie; use another k."
        )
    return float(np.log2((high - middle) / (middle - low)))
