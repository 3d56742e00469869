"""The contract that every regressor shares.

A method sees clean float64 arrays, and only ever models an upper tail: for
``tail="lower"`` it is given -y. Levels reach it as the logarithm of the survival
probability, which keeps full precision at both ends of (0, 1). Tables of quantiles
have one row per row of X and one column per level.
"""

import copy
from abc import ABCMeta, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._contract import (
    NO_KNOWLEDGE,
    Coverage,
    Encoding,
    Fit,
    Forecast,
    Hooks,
    Knowledge,
    Model,
    PredictiveDistribution,
    Rows,
    Schema,
    Stage,
    TrainingData,
    all_stages,
    by_batch,
    chained,
    columns_section,
    coverage_stage,
    decisions_section,
    effects_section,
    inside_a_regressor,
    keep_in_envelope,
    leaves_bounds_to_contract,
    predict_distribution,
    read_rows,
    read_training_rows,
    shortfall,
    splice_other_tail,
    times,
    typical_values,
    with_exposure_stages,
    within_bounds,
)
from ._utils import (
    Bounds,
    FloatArray,
    HoldsLearners,
    MatrixLike,
    Progress,
    Report,
    Section,
    Tails,
    Versioned,
    as_floats,
    caught_warnings,
    check_choice,
    check_level,
    check_levels,
    check_number,
    check_vector,
    encoded_labels,
    unchanged_on_failure,
    warn,
    warn_if_misaligned,
)
from .exceptions import ExtrapolationWarning, TailWarning
from .metrics import tail_levels, tail_skill_score
from .tails import FAR, INTEGRAL_WIDTH, complement, index_from_far

__all__ = ["BaseQuantileRegressor"]


class BaseQuantileRegressor(
    Versioned, RegressorMixin, HoldsLearners, metaclass=ABCMeta
):
    """Base class of the regressors: validation and every derived prediction.

    A method supplies `_fit`, `_quantiles` and `_log_survival`, and has the constructor
    arguments `quantile` and `tail`. With the further argument ``bounds="auto"`` it gets
    the support of y too: `_fit` then sees only the rows above an atom at the floor,
    with the censored ones completed.

    Attributes
    ----------
    decisions_ : dict
        The name and the value of each choice that the fit made. `summary` lists them,
        with the argument that changes each.

    Examples
    --------
    >>> from extreme_sklearn import MarginalQuantileRegressor
    >>> from extreme_sklearn.base import BaseQuantileRegressor
    >>> isinstance(MarginalQuantileRegressor(), BaseQuantileRegressor)
    True
    """

    quantile: float
    tail: Tails
    bounds: Bounds

    _reads_predictors: ClassVar[bool] = True
    _table_encoding: Encoding | None = None
    _model: Model
    _sign: float
    _coverage: Coverage | None = None
    _typical_values: FloatArray | None = None
    #: What the arrays of the running hook were taken from.
    _given: TrainingData | Rows | None = None
    # Groups that are routed to a splitter need not come here as well.
    __metadata_request__fit: ClassVar = {"groups": False}
    __metadata_request__predict: ClassVar = {"quantiles": True}

    @abstractmethod
    def _fit(self, X: FloatArray, y: FloatArray, weight: FloatArray) -> None:
        """Check the method's own arguments and fit the upper tail of `y`.

        The weights are positive and count observations. `y` is the caller's target
        times ``self._sign``. No argument may be modified.
        """

    @abstractmethod
    def _quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        """Return the quantiles at levels of shape (1, K) or (n_rows, K)."""

    @abstractmethod
    def _log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        """Return log P(Y > y | x) for each row: the inverse of `_quantiles`."""

    def _tail_index(self, X: FloatArray) -> FloatArray:
        """Return the extreme value index of each row, here from far quantiles."""
        return index_from_far(self._quantiles(X, FAR))

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the model. If this fails, the estimator stays as it was.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
            At least 10 rows of numbers, text, categories and dates, with any gaps.
        y : array-like of shape (n_rows,)
            Outcomes.
        sample_weight : array-like of shape (n_rows,), optional
            Whole numbers act as repeated rows, and zero drops a row. A copy of a row is
            weight and not new evidence, so the unit of an exposure does not matter.
        groups : array-like of shape (n_rows,), optional
            Labels of rows that belong together, such as sites or policies. Every
            automatic choice holds out whole groups, and so suits new ones.

        Returns
        -------
        self
        """
        name, say = type(self).__name__, Progress.of(self)
        with unchanged_on_failure(self), inside_a_regressor():
            check_level(self.quantile)
            check_choice(self.tail, "tail", ("upper", "lower", "both"))
            if y is None:
                raise ValueError(
                    f"{name} requires y to be passed, but the target y is None."
                )
            is_whole = self._has_contract_bounds()
            say("reading the table, and testing its rows for dependence")
            data = read_training_rows(
                self,
                X,
                y,
                sample_weight,
                groups,
                -1.0 if self.tail == "lower" else 1.0,
                self._max_columns,
                not is_whole,
                getattr(self, "block_size", "auto") if is_whole else 1,
                self._knowledge(),
            )
            data = replace(data, progress=say)
            say(f"fitting {len(data):,} rows of {data.X.shape[1]} encoded columns")
            try:
                with caught_warnings(ExtrapolationWarning):  # of rows that are held out
                    fit = self._fit_read(within_bounds(data, self._bounds()))
            finally:
                data.memo.clear()
            say("done")
            for doubt in fit.warnings:
                warn(doubt)
        return self

    @property
    def encoded_names_(self) -> np.ndarray:
        """The columns that the method sees: those of X, then any that are derived."""
        check_is_fitted(self)
        return np.array(encoded_labels(self), dtype=object)

    def predict(self, X: MatrixLike, quantiles: ArrayLike | None = None) -> FloatArray:
        """Predict the quantile at the level `quantile`, or at the levels given.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        quantiles : float or array-like of shape (n_levels,), optional
            Acts as `predict_quantiles`, in a form that passes through a Pipeline.

        Returns
        -------
        ndarray of shape (n_rows,), or (n_rows, n_levels) if `quantiles` is given
        """
        if quantiles is None:
            return self.predict_quantiles(X, check_level(self.quantile))[:, 0]
        return self.predict_quantiles(X, quantiles)

    def predict_quantiles(self, X: MatrixLike, quantiles: ArrayLike) -> FloatArray:
        """Predict conditional quantiles, which never cross.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        quantiles : float or array-like of shape (n_levels,)
            Levels P(Y <= q) in (0, 1), in any order.

        Returns
        -------
        ndarray of shape (n_rows, n_levels)
        """
        rows = self._read_rows(X)
        return self._quantile_table(rows, np.log1p(-check_levels(quantiles)))

    def predict_distribution(self, X: MatrixLike) -> PredictiveDistribution:
        """Predict each row's whole distribution.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)

        Returns
        -------
        distribution
            With the methods that `extreme_sklearn.predict_distribution` lists.
        """
        return predict_distribution(self, X)

    def predict_exceedance(self, X: MatrixLike, threshold: ArrayLike) -> FloatArray:
        """Predict P(Y > threshold | x), whichever tail is modelled.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        threshold : float or array-like of shape (n_rows,)

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        rows, limit = self._read_rows(X), as_floats(threshold, "threshold")
        limit = np.full(len(rows), limit) if limit.ndim == 0 else limit
        limit = check_vector(limit, "threshold", len(rows))
        return np.exp(
            by_batch(
                lambda r, y: self._whole_forecast(r).log_survival(y),
                1,
                rows,
                limit,
            )
        )

    def predict_expected_shortfall(
        self, X: MatrixLike, quantile: float | None = None
    ) -> FloatArray:
        """Predict the mean outcome beyond a quantile, in the modelled tail.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        quantile : float, optional
            The level, by default the estimator's own. For the worst 1% pass 0.99 with
            ``tail="upper"`` and 0.01 with ``tail="lower"``. With both tails, the
            level's side of 1/2 says which is meant.

        Returns
        -------
        ndarray of shape (n_rows,)
            Infinite where the tail index is 1 or more, so that no mean exists.
        """
        rows = self._read_rows(X)
        level = check_level(self.quantile if quantile is None else quantile)
        side = self._sign
        if self.tail == "both":
            side = 1.0 if level >= 0.5 else -1.0
        elif side * (level - 0.5) < 0:
            warn(
                f"The level {level:g} is not in the {self.tail} tail, so this is the "
                "mean of most outcomes. For the worst "
                f"{100 * min(level, 1 - level):g}% pass {1 - level:.12g}.",
                TailWarning,
            )
        return by_batch(
            lambda batch, levels: shortfall(self._whole_forecast(batch), side, levels),
            INTEGRAL_WIDTH,
            rows,
            np.full(len(rows), level),
        )

    def predict_return_levels(
        self, X: MatrixLike, periods: ArrayLike, obs_per_period: float = 365.25
    ) -> FloatArray:
        """Predict the levels passed once in so many periods' rows, at a fixed x.

        This counts rows, and not events: a storm of five days counts five times. For
        the level that a year's maximum passes once in so many years, use
        `extreme_sklearn.ReturnLevelEstimator`.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        periods : float or array-like of shape (n_periods,)
            Return periods, such as ``[10, 100]`` years.
        obs_per_period : float, default=365.25
            Rows per period. The default suits daily rows and periods in years.

        Returns
        -------
        ndarray of shape (n_rows, n_periods)
            Quantiles with tail probability ``1 / (period * obs_per_period)``.

        Warns
        -----
        TailWarning
            If the training rows were serially dependent.
        """
        rows = self._read_rows(X)
        check_number(obs_per_period, "obs_per_period", 0, strict=True)
        periods = check_vector(np.atleast_1d(as_floats(periods, "periods")), "periods")
        if periods.min() * obs_per_period <= 1:
            raise ValueError(
                "periods must be longer than one observation, which is "
                f"1 / obs_per_period = {1 / obs_per_period:g}, got {periods.min():g}."
            )
        if getattr(self, "block_size_", 1) > 1:
            warn(
                f"The training rows cluster in time (block_size_={self.block_size_}), "
                "and predict_return_levels counts rows, not events. For the level of "
                "a year's maximum use ReturnLevelEstimator.",
                TailWarning,
            )
        log_chance = -np.log(periods) - np.log(obs_per_period)
        return self._quantile_table(
            rows, log_chance if self._sign > 0 else complement(log_chance)
        )

    def predict_tail_index(self, X: MatrixLike) -> FloatArray:
        """Predict the extreme value index of the modelled tail; of the upper, for both.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)

        Returns
        -------
        ndarray of shape (n_rows,)
            Positive for a heavy tail, zero for a light one, negative if it seems
            to end.
        """
        return by_batch(
            lambda rows: self._whole_forecast(rows).tail_index(self._sign),
            1,
            self._read_rows(X),
        )

    def score(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the skill at `tail_levels()`, mirrored for the lower tail, or at both.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        y : array-like of shape (n_rows,)
        sample_weight : array-like of shape (n_rows,), optional

        Returns
        -------
        float
            1 is perfect, and 0 is as good as the empirical quantiles of `y`.
        """
        check_is_fitted(self)
        levels = tail_levels() if self._sign > 0 else 1 - tail_levels()
        if self.tail == "both":
            levels = np.append(1 - levels, levels)
        y_pred = self.predict_quantiles(X, levels)
        warn_if_misaligned(X=X, y=y, sample_weight=sample_weight)
        y = check_vector(y, "y", len(y_pred))
        return tail_skill_score(y, y_pred, levels, sample_weight=sample_weight)

    def summary(self) -> str:
        """Return a report of the fit, to print or to show in a notebook.

        It says how each column was read, what was decided and which argument changes
        it, what each column does to the forecast, the method's own estimates, and how
        often held-out rows passed the forecasts.
        """
        check_is_fitted(self)
        schema, arguments = Schema.of(self, self._table_encoding), self.get_params()
        levels = np.unique([0.5, check_level(self.quantile)])
        ends = "both tails" if self.tail == "both" else f"{self.tail} tail"
        sections = [
            Section(f"{type(self).__name__}, {ends}"),
            columns_section(schema),
            decisions_section(self.decisions_, arguments, schema),
            effects_section(
                schema,
                self._typical_values,
                levels.tolist(),
                lambda rows: self._quantile_table(rows, np.log1p(-levels)),
            ),
            *self._own_sections(),
            *([self._coverage.section(self._sign)] if self._coverage else []),
        ]
        return Report.of(filter(any, sections))

    def _own_sections(self) -> list[Section]:
        """Return the parts of `summary` that are the method's own."""
        return []

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        return tags

    @property
    def _max_columns(self) -> float:
        """The most columns of X; a class with a fixed limit just states it."""
        return np.inf

    def _has_contract_bounds(self) -> bool:
        """Tell whether the argument `bounds` is the support of y."""
        return leaves_bounds_to_contract(self)

    def _bounds(self) -> Bounds:
        """Return what the support is found from."""
        return getattr(self, "bounds", "auto") if self._has_contract_bounds() else None

    def _knowledge(self) -> Knowledge:
        """Return what is known. A subclass's own arguments may mean other things."""
        return NO_KNOWLEDGE

    def _stages(self, data: TrainingData) -> list[Stage]:
        """Return what the contract adds to the method, from the outermost in."""
        if self._has_contract_bounds():
            # Hooks state their own form, which goes on as stated.
            unchecked = [coverage_stage(self.tail), keep_in_envelope]
            return all_stages(self.tail, without=unchecked)
        return [splice_other_tail] if self.tail == "both" else []

    def _method(self, data: TrainingData) -> Fit:
        """Fit the hooks on a copy, which is then the model. This is their adapter."""
        own = copy.copy(self)
        if data.is_auxiliary:  # it must share no argument that a fit may change
            own = clone(self).set_params(tail="upper" if data.sign > 0 else "lower")
        return own._fit_hooks(data)

    def _fit_hooks(self, data: TrainingData) -> Fit:
        """Run `_fit`, and offer the attributes that it has set."""
        self.__dict__.pop("_model", None)  # an earlier fit's
        before = dict(vars(self))
        self._describe(data)
        self._given = data
        self._fit(data.X, data.y, data.weight)
        del self._given
        new = {k: v for k, v in vars(self).items() if before.get(k, self) is not v}
        return Fit(Hooks(self), new)

    def _asked_about(self, rows: Rows) -> Self:
        """Return the estimator whose hooks forecast these rows."""
        return self

    def _fit_read(self, data: TrainingData) -> Fit:
        """Fit rows that this regressor, or one around it, has read and bounded."""
        fit = self._fit_stages(data)
        self._describe(data)
        self.__dict__.update({"_coverage": None, **fit.attributes})
        self._model, self._typical_values = fit.model, data.once(typical_values)
        found: dict[str, Any] = {"effective_sample_size": float(data.weight.sum())}
        if self._has_contract_bounds():
            found = {"bounds": data.bounds, "block_size": data.block_size} | found
        if isinstance(data.time_column, int):
            found["time"] = data.schema.encoded_names[data.time_column]
        self.decisions_ = found | dict(fit.decisions)
        return fit

    def _fit_stages(self, data: TrainingData) -> Fit:
        """Run the stages and the method, once."""
        stages = with_exposure_stages(self._stages(data), data, self._reads_predictors)
        return chained(stages, lambda own: own.once(self._method))(data)

    def _describe(self, data: TrainingData) -> None:
        """Record what is known before a method is fitted."""
        schema = data.schema
        self._sign, self._table_encoding = data.sign, schema.encoding
        self.n_features_in_ = schema.n_features_in_
        if schema.names is not None:
            self.feature_names_in_ = schema.names
        if self._has_contract_bounds():
            self.bounds_, self.block_size_ = data.bounds, data.block_size

    def _current_model(self) -> Model:
        """Return the model. Hooks run on the estimator itself, as it is now."""
        if isinstance(self._model.core, Hooks):
            return self._model.with_core(Hooks(self))
        return self._model

    def _whole_forecast(self, rows: Rows) -> Forecast:
        """Return the distributions of the caller's y."""
        return times(self._sign, self._current_model().forecast(rows))

    def _read_rows(self, X: MatrixLike) -> Rows:
        """Check the rows that a fitted model is asked about."""
        return read_rows(self, X)

    def _to_log_survival(self, levels: FloatArray) -> FloatArray:
        """Return levels of the caller's y as the hooks take them."""
        return np.log1p(-levels) if self._sign > 0 else np.log(levels)

    def _quantile_table(self, rows: Rows, log_survival: FloatArray) -> FloatArray:
        def quantiles(batch: Rows) -> FloatArray:
            return self._whole_forecast(batch).quantiles(log_survival[None])

        return by_batch(quantiles, len(log_survival), rows)
