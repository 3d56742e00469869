"""Tests of a fitted copula: against the data, and against another model.

Rosenblatt: with e = (u, h1(v | u)), F_n its empirical cdf and d = F_n(e) - e_1 e_2 at
each row, the statistic is sum d^2 (Cramer-von Mises) or sqrt(n) max |d|
(Kolmogorov-Smirnov).

Vuong: with m the rows' differences in log density, it is sqrt(n) mean(m) / sd(m), after
the mean is corrected for the numbers of parameters. If the scores U are ranks, each row
moves those of the others, and sd is that of

    m_i + sum_j mean_k (dm/du_j)(U_k) 1{U_ij <= U_kj}.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import (
    FloatArray,
    as_floats,
    check_choice,
    check_number,
    check_vector,
    normal_multiplier,
)
from ...metrics import z_test
from .._pairs import (
    Criterion,
    PairCopula,
    Pairs,
    PseudoObservations,
    Ranking,
    as_generator,
    check_columns,
    estimate,
    price_per_parameter,
    running_counts,
)

#: A model that `vuong_test` can evaluate on a table of scores.
LogDensity: TypeAlias = PairCopula | Callable[[FloatArray], ArrayLike]


class RosenblattResult(NamedTuple):
    """The outcome of `rosenblatt_test`.

    Attributes
    ----------
    statistic : float
        The distance of the transformed pairs from independence.
    pvalue : float
        The share of simulated samples that are at least as distant.

    Examples
    --------
    >>> from extreme_sklearn.copulas import PairCopula, rosenblatt_test
    >>> x = range(50)
    >>> rosenblatt_test(PairCopula("independence"), x, x, n_resamples=99).pvalue
    0.01
    """

    statistic: float
    pvalue: float


class VuongResult(NamedTuple):
    """The outcome of `vuong_test`. Positive values favour the first model.

    Attributes
    ----------
    statistic : float
        The mean difference in standard errors.
    pvalue : float
        Two-sided, from the normal distribution.
    interval : tuple of float
        A confidence interval for the mean difference in log density.

    Examples
    --------
    >>> from extreme_sklearn.copulas import vuong_test
    >>> vuong_test([0.1, 0.2], [0.1, 0.2])
    VuongResult(statistic=0.0, pvalue=1.0, interval=(0.0, 0.0))
    """

    statistic: float
    pvalue: float
    interval: tuple[float, float]


def rosenblatt_test(
    copula: PairCopula,
    x: ArrayLike,
    y: ArrayLike,
    *,
    statistic: Literal["cvm", "ks"] = "cvm",
    refit: bool = True,
    n_resamples: int = 500,
    random_state: Any = None,
) -> RosenblattResult:
    """Test whether a sample could come from a copula.

    If it does, u and ``hfunc1(u, v)`` are independent uniforms. Their empirical cdf is
    compared with that, at the sample's points. The p-value comes from simulated samples
    that are ranked and fitted like the real one.

    Parameters
    ----------
    copula : PairCopula
        The hypothesis.
    x, y : array-like of shape (n_rows,)
        Continuous variables on any scale. Ties are reproduced in the simulations.
    statistic : {"cvm", "ks"}, default="cvm"
        Cramér-von Mises (the sum of squared gaps) or Kolmogorov-Smirnov (the largest
        gap, times the square root of the number of rows).
    refit : bool, default=True
        Test the family and rotation, with parameters fitted to each sample. Pass False
        to test the parameters too, if they were chosen without these rows.
    n_resamples : int, default=500
        The number of simulated samples.
    random_state : int, RandomState or Generator, optional
        Fixes the simulations.

    Returns
    -------
    RosenblattResult

    Examples
    --------
    >>> from extreme_sklearn.copulas import PairCopula, rosenblatt_test
    >>> x, y = PairCopula("clayton", [2.0]).sample(300, random_state=0).T
    >>> wrong = PairCopula("gumbel", [2.0])
    >>> rosenblatt_test(wrong, x, y, n_resamples=99, random_state=0).pvalue
    0.01
    """
    if not isinstance(copula, PairCopula):
        raise TypeError(
            f"copula must be a PairCopula, got {type(copula).__name__}; pass one "
            "first, then the two variables."
        )
    check_choice(statistic, "statistic", ["cvm", "ks"])
    check_number(n_resamples, "n_resamples", 19, whole=True)
    generator = as_generator(random_state)
    rankings, counts = check_columns(None, x=x, y=y)
    scores = [ranking.scores(counts) for ranking in rankings]
    ordered = np.sort(scores)

    def fit(u: FloatArray, v: FloatArray) -> PairCopula:
        if not refit:
            return copula
        pairs = Pairs(PseudoObservations(u), PseudoObservations(v))
        return PairCopula(*estimate(pairs, copula.family, copula.rotation)[:3])

    def distance(model: PairCopula, u: FloatArray, v: FloatArray) -> float:
        gaps = _gaps_from_independence(u, model.hfunc1(u, v))
        return float(
            gaps @ gaps if statistic == "cvm" else np.abs(gaps).max() * len(u) ** 0.5
        )

    null = fit(*scores)
    observed, n_as_far = distance(null, *scores), 0
    for _ in range(n_resamples):
        ranks = null.sample(len(counts), generator).T.argsort().argsort()
        u, v = np.take_along_axis(ordered, ranks, axis=1)
        n_as_far += distance(fit(u, v), u, v) >= observed
    return RosenblattResult(observed, (1 + n_as_far) / (1 + n_resamples))


def vuong_test(
    logpdf_a: ArrayLike | LogDensity,
    logpdf_b: ArrayLike | LogDensity,
    n_parameters: tuple[int, int] = (0, 0),
    *,
    criterion: Criterion = "aic",
    confidence: float = 0.95,
    ranks: ArrayLike | None = None,
) -> VuongResult:
    """Test whether two models, neither nested in the other, fit equally well.

    Parameters
    ----------
    logpdf_a, logpdf_b : array-like of shape (n_rows,), PairCopula or callable
        Each model's log density on the same independent rows. With `ranks`, the model
        itself: a pair copula, or a function such as `VineCopula.score_samples`.
    n_parameters : pair of int, default=(0, 0)
        How many parameters each model fitted to those rows.
    criterion : {"aic", "bic"}, default="aic"
        The price of a parameter: 1, or log(n_rows) / 2.
    confidence : float, default=0.95
        The level of the interval.
    ranks : array-like of shape (n_rows, n_variables), optional
        The rows, as from `uniform_scores`. The test then allows for the error of the
        ranks; otherwise it takes the margins as known, and can reject too often.

    Returns
    -------
    VuongResult

    Examples
    --------
    >>> from extreme_sklearn.copulas import PairCopula, vuong_test
    >>> right, wrong = PairCopula("clayton", [2.0]), PairCopula("frank", [5.7])
    >>> u, v = right.sample(500, random_state=0).T
    >>> vuong_test(right.logpdf(u, v), wrong.logpdf(u, v)).interval[0] > 0
    True
    """
    if ranks is None:
        if any(isinstance(m, PairCopula) or callable(m) for m in (logpdf_a, logpdf_b)):
            raise TypeError(
                "logpdf_a or logpdf_b is a model, which needs rows; pass them as ranks."
            )
        first = check_vector(cast(ArrayLike, logpdf_a), "logpdf_a")
        second = check_vector(cast(ArrayLike, logpdf_b), "logpdf_b", len(first))
        difference = np.subtract(first, second)
        influence = difference
    else:
        difference, influence = _difference_on_ranks(logpdf_a, logpdf_b, ranks)
    n_rows = len(difference)
    if n_rows < 2:
        raise ValueError("logpdf_a has one row; the test needs at least two.")
    sizes = check_vector(n_parameters, "n_parameters")
    if len(sizes) != 2 or sizes.min() < 0:
        raise ValueError(
            f"n_parameters must be two counts, such as (1, 2), got {n_parameters}."
        )
    check_choice(criterion, "criterion", ["aic", "bic"])
    width = normal_multiplier(confidence)

    price = price_per_parameter(criterion, np.ones(n_rows))
    mean = float(difference.mean() - price * (sizes[0] - sizes[1]) / n_rows)
    error = float(influence.std(ddof=1) / np.sqrt(n_rows))
    interval = float(mean - width * error), float(mean + width * error)
    return VuongResult(*z_test(mean, error), interval)


def _difference_on_ranks(
    first: Any, second: Any, ranks: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Return the rows' differences in log density, and their influence on the mean."""
    U = as_floats(ranks, "ranks")
    if U.ndim != 2 or not np.all((U > 0) & (U < 1)):
        raise ValueError(
            "ranks must be a table of scores between 0 and 1, with a column for each "
            "variable; make it with uniform_scores."
        )

    def log_density(model: Any, name: str, table: FloatArray) -> FloatArray:
        if isinstance(model, PairCopula) and table.shape[1] == 2:
            return model.logpdf(table[:, 0], table[:, 1])
        if not callable(model):
            raise TypeError(
                f"With ranks of {table.shape[1]} columns, {name} must be a model of "
                f"them, got {type(model).__name__}; pass a PairCopula for two, or a "
                "function of the table."
            )
        return check_vector(model(table), name, len(table))

    def difference(table: FloatArray) -> FloatArray:
        return log_density(first, "logpdf_a", table) - log_density(
            second, "logpdf_b", table
        )

    values = difference(U)
    influence = values.copy()
    for u, direction in zip(U.T, np.eye(U.shape[1]), strict=True):
        step = 1e-4 * u * (1 - u)
        move = np.outer(step, direction)
        slopes = (difference(U + move) - difference(U - move)) / (2 * step)
        rank = Ranking(u).rank
        sums = np.bincount(rank, slopes) / len(u)
        influence += (np.cumsum(sums[::-1])[::-1] - sums / 2)[rank]
    return values, influence


def _gaps_from_independence(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return the empirical joint cdf less a b, at each of the points (a, b)."""
    order = np.lexsort((b, a))
    counts = np.empty(len(a))
    running_counts(Ranking(b).rank[order], counts)
    # Identical points all take the count of the last of them.
    group = np.append(0, np.cumsum(np.diff(a[order]) + np.abs(np.diff(b[order])) > 0))
    last = np.searchsorted(group, group, side="right") - 1
    return counts[last] / len(a) - (a * b)[order]
