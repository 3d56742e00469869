"""Dependence in a sample: overall, and along a third variable."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import (
    FloatArray,
    check_choice,
    check_number,
    check_probabilities,
)
from .._pairs import (
    DependenceMeasures,
    Ranking,
    check_columns,
    check_power,
    local_scores,
    measure_all,
    measure_one,
)
from ._bootstrap import DependenceCurve, bootstrap_curve, resample

_LEAST_WINDOW = 20


def dependence_measures(
    x: ArrayLike,
    y: ArrayLike,
    *,
    power: float = 5.0,
    sample_weight: ArrayLike | None = None,
) -> DependenceMeasures:
    """Return Spearman's rho, tail-weighted dependence and two measures of asymmetry.

    The tail measures are meant for positive dependence; otherwise negate one variable.

    Parameters
    ----------
    x, y : array-like of shape (n_rows,)
        Continuous variables on any scale. Only their ranks matter.
    power : float, default=5
        As it grows, the tail measures tend to the coefficients of tail dependence.
    sample_weight : array-like of shape (n_rows,), optional
        Whole numbers count repeated rows; other weights are relative.

    Returns
    -------
    DependenceMeasures

    Examples
    --------
    >>> from extreme_sklearn.copulas import PairCopula, dependence_measures
    >>> x, y = PairCopula("gumbel", [2.0]).sample(5000, random_state=0).T
    >>> measures = dependence_measures(x, y)
    >>> round(measures.lower_tail, 1), round(measures.upper_tail, 1)
    (0.4, 0.6)
    """
    check_power(power)
    (first, second), counts = check_columns(sample_weight, x=x, y=y)
    return _ranked_measures(first, second, counts, power)


def dependence_standard_errors(
    x: ArrayLike,
    y: ArrayLike,
    *,
    power: float = 5.0,
    sample_weight: ArrayLike | None = None,
    n_resamples: int = 1000,
    random_state: Any = None,
) -> DependenceMeasures:
    """Return the bootstrap standard error of each of the `dependence_measures`.

    Parameters
    ----------
    x, y, power, sample_weight
        As in `dependence_measures`.
    n_resamples : int, default=1000
        Draws of the rows, each of which is ranked afresh.
    random_state : int, RandomState or Generator, optional
        Fixes the draws.

    Returns
    -------
    DependenceMeasures

    Examples
    --------
    >>> from extreme_sklearn.copulas import PairCopula, dependence_standard_errors
    >>> x, y = PairCopula("independence").sample(400, random_state=0).T
    >>> round(dependence_standard_errors(x, y, random_state=0).spearman, 2)
    0.05
    """
    check_power(power)
    (first, second), counts = check_columns(sample_weight, x=x, y=y)
    draws = resample(
        lambda drawn: _ranked_measures(first, second, drawn, power),
        counts,
        n_resamples,
        random_state,
    )
    return DependenceMeasures(*draws.std(axis=0, ddof=1).tolist())


def conditional_dependence(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    measure: str = "spearman",
    *,
    grid: ArrayLike | None = None,
    bandwidth: float | None = None,
    power: float = 5.0,
    sample_weight: ArrayLike | None = None,
    confidence: float = 0.9,
    n_resamples: int = 1000,
    random_state: Any = None,
) -> DependenceCurve:
    """Estimate how the dependence of x and y changes with z (Chang, 2019, section 4.2).

    Each variable is first ranked among the rows with a similar z, which removes the
    effect of z on its margin. If the band admits no constant, a vine's simplifying
    assumption is in doubt for this edge.

    Parameters
    ----------
    x, y, z : array-like of shape (n_rows,)
        Continuous variables on any scale.
    measure : str, default="spearman"
        A field of `DependenceMeasures`.
    grid : array-like, optional
        Quantile levels of z at which to estimate; by default 0.05, 0.1, ..., 0.95.
    bandwidth : float, optional
        Half the width of the Epanechnikov window, as a share of the rows. The default,
        0.8 n**(-1/5), is 0.2 for a thousand rows.
    power, sample_weight
        As in `dependence_measures`.
    confidence : float, default=0.9
        The probability that the band contains the whole smoothed curve.
    n_resamples, random_state
        As in `dependence_standard_errors`.

    Returns
    -------
    DependenceCurve

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn.copulas import conditional_dependence
    >>> x, noise, z = np.random.default_rng(0).normal(size=(3, 500))
    >>> curve = conditional_dependence(
    ...     x, z * x + noise, z, grid=[0.1, 0.9], n_resamples=200, random_state=0
    ... )
    >>> np.sign(curve.estimate), curve.admits_constant
    (array([-1.,  1.]), False)
    """
    check_choice(measure, "measure", DependenceMeasures._fields)
    check_power(power)
    (first, second, given), counts = check_columns(sample_weight, x=x, y=y, z=z)
    points = (
        np.arange(1, 20) / 20 if grid is None else check_probabilities(grid, "grid")
    )
    points = points.flatten()
    if bandwidth is None:
        bandwidth = 0.8 * counts.sum() ** -0.2
    check_number(bandwidth, "bandwidth", 1e-3)
    _check_windows(given.scores(counts), counts, points, bandwidth)
    ranks = [ranking.rank[given.order] for ranking in (first, second)]

    def curve(drawn: FloatArray) -> FloatArray:
        position = given.scores(drawn)[given.order] / bandwidth
        weight = drawn[given.order]
        margins = np.zeros((2, len(weight)))
        for rank, margin in zip(ranks, margins, strict=True):
            local_scores(position, rank, weight, margin)
        # Rounding keeps rows tied that differ only by the order of a sum.
        left, right = (Ranking(margin.round(9)) for margin in margins[:, weight > 0])
        position, weight = position[weight > 0], weight[weight > 0]
        distance = np.abs(position - points[:, None] / bandwidth)
        # In a draw of tied values of z a window can be empty: use the nearest rows.
        nearest = distance == distance.min(axis=1, keepdims=True)
        local = weight * np.maximum(1 - distance**2, 1e-9 * nearest)
        u, v = left.scores(local), right.scores(local)
        return measure_one(measure, u, v, local, power)

    return bootstrap_curve(curve, points, counts, confidence, n_resamples, random_state)


def _ranked_measures(
    first: Ranking, second: Ranking, counts: FloatArray, power: float
) -> DependenceMeasures:
    u, v = first.scores(counts), second.scores(counts)
    return measure_all(u, v, counts, power)


def _check_windows(
    position: FloatArray, counts: FloatArray, points: FloatArray, bandwidth: float
) -> None:
    if len(points) == 0:
        raise ValueError(
            "grid is empty; pass quantile levels of z, such as [0.1, 0.9]."
        )
    for point in points:
        n_rows = counts[np.abs(position - point) < bandwidth].sum()
        if n_rows < _LEAST_WINDOW:
            raise ValueError(
                f"With bandwidth={bandwidth:.3g} the window at z's {point:g} quantile "
                f"holds {n_rows:.0f} rows, and {_LEAST_WINDOW} are needed; pass a "
                "larger bandwidth or more rows."
            )
