"""Clusters of exceedances in a series, and the extremal index theta.

The maximum of m dependent rows is distributed like that of m theta independent ones,
and a cluster holds 1 / theta exceedances on average. From the gaps G between
exceedances, the intervals estimator of Ferro and Segers (2003) is

    theta = min(1, 2 mean(G - 1)^2 / mean((G - 1)(G - 2))),

or 2 mean(G)^2 / mean(G^2) if no gap is above 2.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._utils import (
    FloatArray,
    IndexArray,
    Tail,
    as_floats,
    check_choice,
    check_number,
    check_vector,
)
from ._series import read_series


class Clusters(NamedTuple):
    """The result of `decluster`, in time order.

    Attributes
    ----------
    peaks : ndarray of shape (n_clusters,)
        The most extreme value of each cluster.
    positions : ndarray of shape (n_clusters,)
        Their rows in y.
    sizes : ndarray of shape (n_clusters,)
        The exceedances in each cluster.
    run_length : int

    Examples
    --------
    >>> from extreme_sklearn.tails import decluster
    >>> decluster([5, 7, 0, 0, 6], 4, run_length=2).sizes
    array([2, 1])
    """

    peaks: FloatArray
    positions: IndexArray
    sizes: IndexArray
    run_length: int


def extremal_index(
    y: ArrayLike,
    threshold: ArrayLike,
    run_length: int | None = None,
    *,
    tail: Tail = "upper",
) -> float:
    """Estimate the extremal index: one over the mean size of a cluster of extremes.

    A constant threshold counts a season as one cluster. For a seasonal series, pass a
    threshold for each row, such as a regressor's forecast of the 0.98 quantile.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        A series in time order. Gaps (NaN) are skipped.
    threshold : float or array-like of shape (n_rows,)
    run_length : int, optional
        If given, use the runs estimator: the clusters of `decluster` per exceedance.
        By default use Ferro and Segers's intervals estimator.
    tail : {"upper", "lower"}, default="upper"

    Returns
    -------
    float
        In (0, 1]; 1 if extremes come singly.

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn.tails import extremal_index
    >>> storms = np.random.default_rng(0).exponential(size=20_000).repeat(4)
    >>> round(1 / extremal_index(storms, 3.0))  # the days that each lasts
    4
    """
    check_number(run_length, "run_length", 0, whole=True, also=[None])
    values, rows = _exceedances(y, threshold, tail)
    if len(rows) < 2:
        raise ValueError(
            f"y passes the threshold {len(rows)} times, and the extremal index needs "
            "at least 2 exceedances; choose a less extreme threshold."
        )
    if run_length is None:
        return _intervals_estimate(values, rows)
    return float(1 + np.sum(np.diff(rows) > run_length)) / len(rows)


def decluster(
    y: ArrayLike,
    threshold: ArrayLike,
    run_length: int | Literal["auto"] = "auto",
    *,
    tail: Tail = "upper",
) -> Clusters:
    """Group the exceedances of a series into events, and return each one's peak.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        A series in time order. A gap (NaN) counts as a row that does not exceed.
    threshold : float or array-like of shape (n_rows,)
    run_length : int or "auto", default="auto"
        A cluster ends after so many rows in a run without an exceedance. "auto" gives
        as many clusters as the intervals estimate of the extremal index implies.
    tail : {"upper", "lower"}, default="upper"

    Returns
    -------
    Clusters

    Examples
    --------
    >>> from extreme_sklearn.tails import decluster
    >>> clusters = decluster([5, 0, 7, 0, 0, 6, 0], 4, run_length=2)
    >>> clusters.peaks, clusters.positions
    (array([7., 6.]), array([2, 5]))
    """
    check_number(run_length, "run_length", 0, whole=True, also=["auto"])
    values, rows = _exceedances(y, threshold, tail)
    if isinstance(run_length, str):
        theta = _intervals_estimate(values, rows) if len(rows) > 1 else 1.0
        longest_first = np.append(np.sort(np.diff(rows))[::-1], 0)
        run_length = int(longest_first[min(int(theta * len(rows)), len(rows) - 1)])
    cluster = np.cumsum(np.diff(rows, prepend=-run_length - 1) > run_length) - 1
    sign = 1 if tail == "upper" else -1
    peaks = rows[largest_in_groups(sign * values[rows], cluster)]
    return Clusters(values[peaks], peaks, np.bincount(cluster), run_length)


def largest_in_groups(values: FloatArray, groups: IndexArray) -> IndexArray:
    """Return the position of the first largest value of each group, in their order."""
    order = np.lexsort((-values, groups))
    return order[np.unique(groups[order], return_index=True)[1]]


def _exceedances(
    y: ArrayLike, threshold: ArrayLike, tail: Tail
) -> tuple[FloatArray, IndexArray]:
    check_choice(tail, "tail", ("upper", "lower"))
    values, limit = read_series(y), as_floats(threshold, "threshold")
    limit = np.full(len(values), limit) if limit.ndim == 0 else limit
    limit = check_vector(limit, "threshold", len(values))
    return values, np.flatnonzero(values > limit if tail == "upper" else values < limit)


def _intervals_estimate(values: FloatArray, rows: IndexArray) -> float:
    gaps = np.diff(np.cumsum(~np.isnan(values))[rows]).astype(np.float64)
    if gaps.max() <= 2:
        return min(1.0, float(2 * gaps.mean() ** 2 / np.mean(gaps**2)))
    second_moment = np.mean((gaps - 1) * (gaps - 2))
    return min(1.0, float(2 * np.mean(gaps - 1) ** 2 / second_moment))
