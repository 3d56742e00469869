"""A generalised Pareto tail over any learner of quantiles."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import MetaEstimatorMixin

from .._contract import Chance, Forecast, Needs, Rows, TrainingData
from .._solvers.splines import Linear, Placed, Smoothing, automatic_terms, place
from .._solvers.trees import sized_trees
from .._threshold import (
    BaseThresholdRegressor,
    LearnedThreshold,
    is_quantile_learner,
    tied_step,
)
from .._utils import (
    Bounds,
    FloatArray,
    Folds,
    Tails,
    check_choice,
    typical_size,
    with_names,
)
from ..tails import PRIOR_COUNT
from ._boosted import BoostedDistribution, Workspace, fit_chance, split_columns, thinned

# The gap between the two quantiles counts as at least this share of its typical size.
_LEAST_GAP = 0.2
_DISTRIBUTIONS = ("distribution", "additive", "multiplicative")


class ExtremeTailRegressor(MetaEstimatorMixin, BaseThresholdRegressor):
    """A learner of moderate quantiles, with a generalised Pareto tail above it.

    The learner gives a threshold and a median for rows that it has not seen. The log
    scale of the excesses is a shrunken additive function of the threshold, its distance
    from the median, and X, so it inherits the interactions that the learner finds. New
    rows get the mean of the folds' learners. X may have up to 500 columns.

    ``ExtremeTailRegressor("distribution")`` boosts the location and the scale of y, or
    of log y, and so learns from every row. It is the most accurate choice.
    "additive" and "multiplicative" are its smooth part alone: of y, and of log y if y
    is a positive amount. They take the arguments as "distribution" does.

    Parameters
    ----------
    estimator : quantile regressor or str, optional
        scikit-learn's gradient boosting or QuantileRegressor, LightGBM, XGBoost, or
        anything that `predict_quantiles` reaches, such as quantile-forest; also inside
        a Pipeline. Its loss and level are set for it. "trees" is this package's own
        quantile boosting. By default that gives the median, and a
        HistGradientBoostingRegressor of the same size, and slower, the threshold.
    quantile : float, default=0.99
        The level that `predict` returns.
    tail : {"upper", "lower", "both"}, default="upper"
        The end that is of interest.
    bounds : "auto", None or (low, high), default="auto"
        The support of y. An end is a number, None or the name of a column. "auto" finds
        a floor of zero for amounts, and an end where rows pile up.
    block_size : int or "auto", default="auto"
        How many consecutive rows are serially dependent; 1 takes them as independent.
    cutoff : float or "auto", default="auto"
        The threshold's level, above 1/2, as in `GPDVGAMRegressor`. For "distribution",
        "auto" is the lowest at which the shape is stable.
    shape_prior : float, default=10
        The shape is pulled towards 0.1, with the weight of so many exceedances.
    cv : int, splitter or iterable of splits, default=3
        An integer makes folds that are stratified by y, or that keep groups or
        stretches of time whole. "distribution" trains each fold on all the other rows.
    n_jobs : int, optional
        Folds of a learner to fit at once. "distribution" uses threads by itself.
    verbose : int, default=0
        Report progress, as joblib does.

    Attributes
    ----------
    estimators_ : list of estimators
        The threshold's learner in each fold; empty for "distribution".
    cutoff_, tail_index_ : float
    tail_fraction_ : float
        The share of the rows that pass their threshold.
    bounds_ : tuple
        The low and the high end of y; None where there is none.
    block_size_ : int
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    See Also
    --------
    ExtremeEnsembleRegressor : Blends "distribution" with other models.
    GPDVGAMRegressor : The same tail over a smooth threshold.

    References
    ----------
    Friedman, J. H. (2001). Greedy function approximation: a gradient boosting machine.
    The Annals of Statistics 29, 1189-1232.

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn import ExtremeTailRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-1, 1, (4000, 2))
    >>> y = rng.exponential(np.where((X > 0).all(axis=1), 5, 1))
    >>> model = ExtremeTailRegressor(quantile=0.999).fit(X, y)
    >>> calm, wild = model.predict([[-0.5, 0.5], [0.5, 0.5]])
    >>> bool(4 < wild / calm < 6)
    True
    """

    _max_columns = 500
    _distribution: BoostedDistribution | None = None

    def __init__(
        self,
        estimator: Any = None,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        block_size: int | str = "auto",
        cutoff: float | str = "auto",
        shape_prior: float = PRIOR_COUNT,
        cv: Any = 3,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.quantile = quantile
        self.tail = tail
        self.bounds = bounds
        self.block_size = block_size
        self.cutoff = cutoff
        self.shape_prior = shape_prior
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _contract_needs(self) -> Needs:
        # The caller's learner reads the caller's table, and extrapolates by itself.
        return Needs(trends=isinstance(self.estimator, str | None))

    @property
    def _is_boosted_distribution(self) -> bool:
        return isinstance(self.estimator, str) and self.estimator in _DISTRIBUTIONS

    def _fit_chance(self, data: TrainingData, event: np.ndarray) -> Chance:
        if self._is_boosted_distribution:
            return fit_chance(data, event)
        return super()._fit_chance(data, event)

    def _fit_training_data(self, data: TrainingData) -> FloatArray:
        self._distribution = None
        if not self._is_boosted_distribution:
            return self._fit_over_learner(data, data.folds(self.cv))[1]
        self._choose_cutoff(data.y, data.weight, 0.5)  # which checks the arguments
        (sample, rows), medians = thinned(data), np.full(len(data), np.nan)
        may_log = self.estimator != "additive" and self.bounds_[0] is not None
        may_log |= self.estimator == "multiplicative" and self.bounds is None
        folds = sample.folds(self.cv)
        held_out = self._fit_in(Workspace(sample, self._table_encoding, folds, may_log))
        medians[rows] = held_out.quantiles(np.log([[0.5]]))[:, 0]
        return medians

    def _fit_in(self, workspace: Workspace) -> Forecast:
        """Fit the location and scale, and return their held-out forecast."""
        has_trees = self.estimator == "distribution"
        is_log = self.estimator == "multiplicative" and True in workspace.pilots
        is_log |= has_trees and workspace.prefers_log
        cutoff = None if isinstance(self.cutoff, str) else self.cutoff
        self._distribution, held_out = BoostedDistribution.fit(
            workspace, is_log, has_trees, cutoff, self.shape_prior
        )
        tail = self._distribution.excesses
        tail.warn_if_doubtful()
        self.estimators_: list[Any] = []
        self.cutoff_, self.tail_index_ = tail.cutoff, tail.shape
        self.tail_fraction_ = tail.count / float(workspace.data.weight.sum())
        return held_out

    def _fit_over_learner(
        self, data: TrainingData, folds: Folds
    ) -> tuple[Forecast, FloatArray]:
        """Return the forecast of the rows that are held out, and all rows' medians."""
        X, y, weight = data.X, data.y, data.weight
        self._choose_cutoff(y, weight, 0.5)
        self._learned, held_out = LearnedThreshold.fit(
            self._learners(weight.sum()),
            replace(data, rows=self._for_learners(data.rows)),
            [self.cutoff_, 0.5],
            folds,
            self.n_jobs,
            self.verbose,
        )
        known = np.isfinite(held_out[:, 0])
        X, y, weight, threshold, median = (
            array[known] for array in (X, y, weight, *held_out.T)
        )
        gap = float(np.average(np.abs(threshold - median), weights=weight))
        unit = self._gap = max(gap, typical_size(np.diff(np.unique(y))))
        features, spread = self._features(X, threshold, median)
        step = tied_step(y, weight)
        self._fit_around(
            threshold, spread, features, y, weight, unit, Smoothing(), step=step
        )
        self.estimators_ = [each[0] for each in self._learned.learners]
        self.tail_index_ = float(self._excesses.parameters(features[:1])[1][0])
        forecast = self._body.around(threshold, spread, self._excesses, features)
        return forecast, held_out[:, 1]

    def _learners(self, count: float) -> list[Any]:
        """Return the threshold's learner, and the median's if that is another."""
        if self.estimator is None or isinstance(self.estimator, str):
            name = "estimator, unless a learner,"
            check_choice(self.estimator, name, (None, "trees", *_DISTRIBUTIONS))
            theirs, ours = sized_trees(count, self.cutoff_)
            if factors := split_columns(self._table_encoding):
                theirs.set_params(categorical_features=factors)
                ours.set_params(categorical=factors)
            return [theirs, ours] if self.estimator is None else [ours]
        if not is_quantile_learner(self.estimator):
            raise TypeError(
                f"estimator must be a learner of quantiles, got {self.estimator!r}; "
                "use for example HistGradientBoostingRegressor, or one with "
                "predict_quantiles."
            )
        return [self.estimator]

    def _for_learners(self, rows: Rows) -> Rows:
        """Give the default trees gaps and a few labels as they are, to split on.

        A learner of the caller's gets the caller's own table.
        """
        encoding = self._table_encoding
        if encoding is None or not isinstance(self.estimator, str | None):
            return rows
        X, names = rows.with_codes(split_columns(encoding), np.nan), None
        if len(gappy := encoding.gappy):
            X = X.copy()
            X[:, gappy] = rows.raw[:, gappy]
        if not (encoding.codings or len(gappy)):
            names = getattr(self, "feature_names_in_", None)
        return Rows(rows.X, with_names(X, names), rows.raw)

    def _tail_terms(
        self, features: FloatArray, excess: FloatArray, weight: FloatArray
    ) -> list[Placed]:
        terms = automatic_terms(features[:, :-1], excess, weight / 4)
        return place([*terms, Linear(features.shape[1] - 1)], [])

    def _features(
        self, X: FloatArray, threshold: FloatArray, median: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the predictors of the scale, and the spread of the body."""
        spread = np.hypot(np.maximum(threshold - median, 0), _LEAST_GAP * self._gap)
        return np.column_stack([X, threshold, np.log(spread / self._gap)]), spread

    def _method_forecast(self, rows: Rows) -> Forecast:
        if self._distribution is not None:
            return self._distribution.forecast(rows)
        threshold, median = self._learned.quantiles(self._for_learners(rows)).T
        features, spread = self._features(rows.X, threshold, median)
        return self._body.around(threshold, spread, self._excesses, features)
