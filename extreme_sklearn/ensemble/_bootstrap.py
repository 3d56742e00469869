"""Confidence intervals for any regressor, by refitting it to resampled rows."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MetaEstimatorMixin
from sklearn.utils import check_random_state

from .._contract import (
    Fit,
    Knowledge,
    Model,
    PredictiveDistribution,
    Rows,
    Stage,
    TrainingData,
    by_batch,
    is_auto,
    signed,
)
from .._method import MethodRegressor
from .._threshold import knowledge_of
from .._utils import (
    MIN_ROWS,
    Bounds,
    FloatArray,
    MatrixLike,
    Parallel,
    RandomState,
    Tails,
    are_whole,
    check_level,
    check_levels,
    check_number,
    delayed,
)
from ..exceptions import FailedMemberWarning
from ._member import (
    Member,
    attempt,
    fit_member,
    for_tail,
    most_columns,
    pass_on_exposure,
    stages_around,
)

# A run loses the dependence across its ends, so it is longer than the memory.
_BLOCKS_PER_RUN, _LEAST_RUNS = 3, 15


class BootstrapQuantileRegressor(MetaEstimatorMixin, MethodRegressor):
    """Confidence intervals for a regressor's quantiles, from refits of all its stages.

    The forecasts are those of the fit to all rows. Every refit is kept, so time and
    memory are `n_resamples` times those of `estimator`.

    Parameters
    ----------
    estimator : regressor
        Any regressor of this package, alone or inside a Pipeline, a search or a
        TransformedTargetRegressor with an increasing transform.
    quantile : float, default=0.99
        The level that `predict` returns.
    tail : {"upper", "lower", "both"}, default="upper"
        The end that is of interest. It is passed on to `estimator`.
    bounds : "auto", None or (low, high), default="auto"
        The support of y. An end is a number, None or the name of a column. "auto" finds
        a floor of zero for amounts, and an end where rows pile up.
    n_resamples : int, default=200
        Up to 10,000.
    block_size : int or "auto", default="auto"
        Resample circular runs of so many consecutive rows. "auto" takes single rows if
        they are independent, and otherwise runs of a few times their memory. With
        `groups`, whole groups are resampled instead. A run holds whole times.
    time : str, int or None, default="auto"
        The column, of dates or numbers, that orders the rows in time. Rows of one time
        stay in one fold. "auto" takes a column of dates, and None takes none.
    exposure : str or int, optional
        A positive column, such as years insured. It multiplies the rate of a count, or
        of the events behind an amount with zeros, and otherwise y. It is no predictor.
    random_state : int, RandomState instance or None, default=None
    n_jobs : int, optional
        Refits to run at once.
    verbose : int, default=0
        Print each refit as it starts, with the time so far.

    Attributes
    ----------
    estimator_ : regressor
    estimators_ : list of regressors
        The refits that succeeded.
    bounds_ : tuple
        The low and the high end of y; None where there is none.
    block_size_ : int
        The length of the runs.
    decisions_ : dict
        Each choice that the fit made, by name; see `summary`.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    See Also
    --------
    GPDVGAMRegressor : Has analytic intervals, at the cost of one fit.

    References
    ----------
    Time-series bootstraps, in the manual of arch, on why the blocks are circular.
    https://bashtage.github.io/arch/bootstrap/timeseries-bootstraps.html

    Examples
    --------
    >>> from extreme_sklearn import BootstrapQuantileRegressor, LinearQuantileRegressor
    >>> from extreme_sklearn.datasets import make_location_scale
    >>> X, y, truth = make_location_scale(2000, random_state=0)
    >>> model = BootstrapQuantileRegressor(LinearQuantileRegressor(), random_state=0)
    >>> [[[low, high]]] = model.fit(X, y).predict_confidence_intervals(X[:1], 0.999)
    >>> bool(low < truth(X[:1], 0.999) < high)
    True
    """

    estimators_: list[Any]

    def __init__(
        self,
        estimator: Any,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        n_resamples: int = 200,
        block_size: int | str = "auto",
        time: str | int | None = "auto",
        exposure: str | int | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.quantile = quantile
        self.tail = tail
        self.bounds = bounds
        self.n_resamples = n_resamples
        self.block_size = block_size
        self.time = time
        self.exposure = exposure
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def predict_confidence_intervals(
        self, X: MatrixLike, quantiles: ArrayLike, confidence: float = 0.95
    ) -> FloatArray:
        """Predict percentile intervals for the true quantiles.

        They measure the noise of the fit, and not the bias of a wrong model.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        quantiles : float or array-like of shape (n_levels,)
        confidence : float, default=0.95

        Returns
        -------
        ndarray of shape (n_rows, n_levels, 2)
            The lower and the upper end.
        """
        asked, half = self._read_rows(X), check_level(confidence, "confidence") / 2
        log_survival = np.log1p(-check_levels(quantiles))[None]
        refits = self._refits()

        def intervals(rows: Rows) -> FloatArray:
            draws = [each.forecast(rows).quantiles(log_survival) for each in refits]
            ends = np.quantile(
                draws, [0.5 - half, 0.5 + half], axis=0, method="weibull"
            )
            return np.moveaxis(ends, 0, -1)

        return by_batch(intervals, log_survival.size, asked)

    def predict_distributions(self, X: MatrixLike) -> list[PredictiveDistribution]:
        """Predict each row's whole distribution, once for each refit.

        The spread of any of their answers is the noise of the fit in that answer.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)

        Returns
        -------
        list of distributions
            One for each of `estimators_`, as `predict_distribution` returns.
        """
        rows = self._read_rows(X)
        return [PredictiveDistribution(each.forecast, rows) for each in self._refits()]

    def _refits(self) -> list[Model]:
        """Return each refit, within the bounds, as a model of the caller's y."""
        # The stages hold the member itself, which forecasts the caller's y.
        models = (self._model.with_core(Member(each)) for each in self.estimators_)
        return [signed(self._sign, each) for each in models]

    @property
    def _max_columns(self) -> float:
        return most_columns([self.estimator])

    def _knowledge(self) -> Knowledge:
        own, inner = super()._knowledge(), knowledge_of(self.estimator)
        return Knowledge(
            inner.time if is_auto(own.time) else own.time,
            inner.exposure if own.exposure is None else own.exposure,
        )

    def _read_rows(self, X: MatrixLike) -> Rows:
        return replace(super()._read_rows(X), exposure_column=None)

    def _fit_read(self, data: TrainingData) -> Fit:
        # Each refit reads the exposure by itself, so that its rate is resampled too.
        rows = replace(data.rows, exposure_column=None)
        return super()._fit_read(replace(data, rows=rows))

    def _stages(self, data: TrainingData) -> list[Stage]:
        return stages_around([self.estimator], self.bounds)

    def _fit_method(self, data: TrainingData) -> Fit:
        size = data.block_size
        check_number(self.n_resamples, "n_resamples", 2, 10_000, whole=True)
        if self.block_size != "auto":
            longest = max(len(data) // 2, 1)
            check_number(self.block_size, "block_size", 1, longest, whole=True)
        elif data.block_size > 1:
            longest = max(len(data) // _LEAST_RUNS, data.block_size)
            size = min(_BLOCKS_PER_RUN * data.block_size, longest)
        estimator = for_tail(self.estimator, self.tail, self.bounds)
        if self.exposure is not None:
            pass_on_exposure(estimator, self.exposure)
        seeds = check_random_state(self.random_state).randint(
            2**31, size=self.n_resamples
        )
        fit = fit_member(estimator, data)
        results = Parallel(self.n_jobs)(
            delayed(data.progress.run)(
                f"refit {k} of {len(seeds)}",
                attempt,
                _refit,
                estimator,
                data,
                size,
                seed,
            )
            for k, seed in enumerate(seeds, 1)
        )
        refits = [
            each.attributes["estimator_"] for each in results if isinstance(each, Fit)
        ]
        if failures := [each for each in results if isinstance(each, str)]:
            share = f"{len(failures)} of {len(results)}"
            message = f"{share} refits failed, the first with {failures[0]}"
            if len(failures) > len(results) / 2:
                raise ValueError(f"{message}. Pass more rows, or a simpler estimator.")
            fit = fit.doubting([FailedMemberWarning(message)])
        return fit.within(fit.model, block_size=size).publishing(
            estimators_=refits, block_size_=size
        )


def _refit(estimator: Any, data: TrainingData, block_size: int, seed: int) -> Fit:
    """Fit one resample. Its rows keep their order, for searches that split by time."""
    rng, n_rows, given = np.random.default_rng(seed), len(data), data.given_weight
    time = None if data.time is None else np.unique(data.time, return_inverse=True)[1]
    shares_times = time is not None and time.max() + 1 < n_rows
    if (
        block_size == 1
        and not (data.is_dependent or shares_times)
        and are_whole(given)
        and given.max() > 1
    ):
        # Draw as many observations as the weights stand for.
        size = max(round(data.weight.sum()), min(round(given.sum()), MIN_ROWS))
        counts = rng.multinomial(size, given / given.sum())
        drawn = replace(data, given_weight=counts.astype(float))
        return fit_member(estimator, drawn[counts > 0])
    if data.groups is not None and data.has_groups:
        groups = np.unique(data.groups, return_inverse=True)[1]
        size = groups.max() + 1
        counts = np.bincount(rng.integers(size, size=size), minlength=size)
        return fit_member(estimator, data[np.arange(n_rows).repeat(counts[groups])])
    # Runs are of whole times, each with all of its rows.
    time = np.arange(n_rows) if time is None else time
    n_times = int(time.max()) + 1
    run = -(-block_size * n_times // n_rows)
    starts = rng.integers(n_times, size=-(-n_times // run))
    times = (starts[:, None] + np.arange(run)).ravel()[:n_times] % n_times
    counts = np.bincount(times, minlength=n_times)
    return fit_member(estimator, data[np.arange(n_rows).repeat(counts[time])])
