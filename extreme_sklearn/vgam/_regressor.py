"""A smooth threshold, with an additive generalised Pareto tail above it."""

import numbers
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_expit, logit

from .._contract import Forecast, Limits, Needs, Rows, Support, TrainingData, by_batch
from .._solvers.splines import (
    AdditiveModel,
    Factor,
    LocationScale,
    Placed,
    Smoothing,
    Term,
    automatic_terms,
    check_terms,
    fit_additive,
    place,
)
from .._threshold import (
    PILOT_ROWS,
    AdditiveInference,
    BaseThresholdRegressor,
    ConstantThreshold,
    LearnedThreshold,
    Logistic,
    Parameter,
    SplineThreshold,
    ThresholdForecast,
    choose_factors,
    is_quantile_learner,
    tied_step,
    warn_unless_converged,
    without_factors,
)
from .._utils import (
    Bounds,
    FloatArray,
    MatrixLike,
    Tails,
    check_choice,
    check_levels,
    check_number,
    normal_multiplier,
)
from ..tails import PRIOR_COUNT
from ._intervals import IntervalEnd


class GPDVGAMRegressor(AdditiveInference, BaseThresholdRegressor):
    """An additive quantile as the threshold, and an additive GPD of the excesses.

    Every smoothness is chosen from the data. Below the threshold, scaled residuals fill
    in the distribution. Outside the range of X the threshold goes on linearly, and the
    scale and shape stay level. It takes 500 columns, and 2,000 coefficients in a model.

    Parameters
    ----------
    quantile : float, default=0.99
        The level that `predict` returns.
    tail : {"upper", "lower", "both"}, default="upper"
        The end that is of interest.
    bounds : "auto", None or (low, high), default="auto"
        The support of y. An end is a number, None or the name of a column. "auto" finds
        a floor of zero for amounts, and an end where rows pile up.
    block_size : int or "auto", default="auto"
        How many consecutive rows are serially dependent; 1 takes them as independent.
    threshold : "smooth", float or quantile regressor, default="smooth"
        With a constant, the chance of passing it is an additive logistic model. A
        regressor is any that `ExtremeTailRegressor` takes, and is used out of fold.
    cutoff : float or "auto", default="auto"
        The threshold's level, mirrored for the lower tail. "auto" rises from 0.75 to
        0.95 with the number of rows, and is 0.9 at 5,000. It stays below a cap on y.
    threshold_terms, scale_terms : "auto", None or list of terms, default="auto"
        Terms from `extreme_sklearn.vgam`; None is a constant. "auto" picks one for each
        column, from its distinct values and its skew, and a `Factor` for a few labels.
    shape_terms : "auto", None or list of terms, default=None
    orthogonal : bool, default=False
        Let `scale_terms` model log(scale * (1 + shape)), and not log(scale).
    smoothness : {"reml", "gcv"}, default="reml"
    shrinkage : bool, default=True
        Penalise straight lines too, so that a useless term can vanish.
    shape_prior : float, default=10
        The shape is pulled towards 0.1, with the weight of so many exceedances.
    cv : int, splitter or iterable of splits, default=5
        The folds of a `threshold` that is a regressor.

    Attributes
    ----------
    cutoff_ : float
    threshold_terms_, scale_terms_, shape_terms_ : list of terms
    tail_fraction_ : float
        The share of the rows that pass the threshold.
    log_likelihood_, edf_, aic_ : float
        Of the excesses.
    coef_, covariance_ : ndarray
        The GPD's two intercepts, and then its centred basis coefficients.
    bounds_ : tuple
        The low and the high end of y; None where there is none.
    block_size_ : int
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    Examples
    --------
    >>> from extreme_sklearn import GPDVGAMRegressor
    >>> from extreme_sklearn.datasets import make_common_tail
    >>> X, y, truth = make_common_tail(5000, random_state=0)
    >>> model = GPDVGAMRegressor().fit(X, y)
    >>> [[[low, high]]] = model.predict_confidence_intervals([[0.0]], 0.999)
    >>> bool(low < truth([[0.0]], 0.999) < high)
    True
    """

    _max_columns = 500

    def __init__(
        self,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        block_size: int | str = "auto",
        threshold: Any = "smooth",
        cutoff: float | str = "auto",
        threshold_terms: list[Term] | str | None = "auto",
        scale_terms: list[Term] | str | None = "auto",
        shape_terms: list[Term] | str | None = None,
        orthogonal: bool = False,
        smoothness: Literal["reml", "gcv"] = "reml",
        shrinkage: bool = True,
        shape_prior: float = PRIOR_COUNT,
        cv: Any = 5,
    ) -> None:
        self.quantile = quantile
        self.tail = tail
        self.bounds = bounds
        self.block_size = block_size
        self.threshold = threshold
        self.cutoff = cutoff
        self.threshold_terms = threshold_terms
        self.scale_terms = scale_terms
        self.shape_terms = shape_terms
        self.orthogonal = orthogonal
        self.smoothness = smoothness
        self.shrinkage = shrinkage
        self.shape_prior = shape_prior
        self.cv = cv

    def predict_parameters(self, X: MatrixLike) -> dict[str, FloatArray]:
        """Predict the threshold, and the scale and shape of the excesses beyond it.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)

        Returns
        -------
        dict of ndarray of shape (n_rows,)
            With the keys "threshold", "scale" and "shape". Over an atom at the floor
            they describe the outcomes above it; with both tails, the upper one.
        """
        rows = self._read_rows(X)
        with np.errstate(all="ignore"):
            scale, shape = self._excesses.parameters(self._design(rows))
            return {
                "threshold": self._sign * self._thresholds(rows),
                "scale": scale,
                "shape": shape,
            }

    def predict_confidence_intervals(
        self, X: MatrixLike, quantiles: ArrayLike, confidence: float = 0.95
    ) -> FloatArray:
        """Predict intervals for the true quantiles, by the delta method.

        They take the rows as independent and the model as right, and leave out the
        error of a `threshold` that is a regressor. Below the threshold they are rough.
        The chances of any atoms are taken as known.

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
        rows, multiplier = self._read_rows(X), normal_multiplier(confidence)
        log_survival = np.log1p(-check_levels(quantiles))[None]
        support = self._fitted_support or Support(Limits(self._sign))

        def intervals(batch: Rows) -> FloatArray:
            def moved(way: float) -> FloatArray:
                def of(model: GPDVGAMRegressor, side: float) -> Forecast:
                    return model._interval_end(batch, multiplier, int(way * side > 0))

                return support.around(self, batch, of).quantiles(log_survival)

            return np.sort(np.dstack([moved(-1), moved(1)]), axis=-1)

        return by_batch(intervals, log_survival.size, rows)

    def _interval_end(self, rows: Rows, multiplier: float, end: int) -> Forecast:
        """Return the lower (0) or the upper (1) ends, as if they were quantiles."""
        forecast, X = self._method_forecast(rows), self._design(rows)
        variance = np.zeros(len(X))
        if isinstance(self._threshold, SplineThreshold):
            variance = self._threshold.variance(X)
        elif self._share:
            slope = -np.expm1(forecast.log_share) * forecast.scale
            variance = slope[:, 0] ** 2 * self._share.predict_covariance(X)[:, 0, 0]
        return IntervalEnd(forecast, self._excesses, X, variance, multiplier, end)

    def _contract_needs(self) -> Needs:
        is_constant = isinstance(self.threshold, numbers.Real)
        if is_constant and self.tail == "both":
            raise ValueError(
                f"threshold={self.threshold!r} can start only one tail; with "
                "tail='both' use threshold='smooth'."
            )
        # A constant is on the scale of y, and has no meaning for its logarithm.
        return Needs(low_side=not (is_constant and self.tail == "lower"))

    def _fit_training_data(self, data: TrainingData) -> None:
        smoothing, given = self._check_arguments()
        y, weight, encoding = data.y, data.weight, self._table_encoding
        self._choose_cutoff(y, weight, 0)
        if encoding is not None:
            listed = [term for terms in given for term in terms or ()]
            self._factors = choose_factors(encoding, listed, weight.sum())
        X = self._design(data.rows)
        self._pilot = LocationScale.fit(data.X, y, weight, PILOT_ROWS)
        own = given[0]
        if own is None:
            share = 3 * (1 - self.cutoff_)
            others = without_factors(X, encoding, self._factors)
            own = automatic_terms(others, y, weight * share, with_trends=True)
            own += [Factor(column) for column in self._factors]
        self.threshold_terms_ = own
        threshold = self._fit_threshold(data, own, smoothing)
        spread, unit = self._body_scale(data.X), self._pilot.unit
        if not (known := np.isfinite(threshold)).all():
            X, y, weight, threshold, spread = (
                a[known] for a in (X, y, weight, threshold, spread)
            )

        step = tied_step(y, weight) if is_quantile_learner(self.threshold) else 0.0
        excess, counts = self._fit_around(
            threshold, spread, X, y, weight, unit, smoothing, self.orthogonal, step
        )
        if isinstance(self._threshold, SplineThreshold) and weight.sum() >= 100:
            warn_unless_converged(self._threshold.model, "threshold")
        self._record(self._excesses.model, self._excesses.log_likelihood, X)
        self._fingerprint = np.array([counts.sum(), counts @ excess])

    def _check_arguments(self) -> tuple[Smoothing, list[list[Term] | None]]:
        """Return the smoothing, and each parameter's terms unless automatic."""
        if not is_quantile_learner(self.threshold):
            name = "threshold, unless a quantile regressor,"
            check_number(self.threshold, name, also=["smooth"])
        check_choice(self.orthogonal, "orthogonal", (False, True))
        names = ("threshold_terms", "scale_terms", "shape_terms")
        terms = [check_terms(self, getattr(self, name), name) for name in names]
        return Smoothing(self.smoothness, self.shrinkage), terms

    def _tail_terms(
        self, features: FloatArray, excess: FloatArray, weight: FloatArray
    ) -> list[Placed]:
        others = without_factors(features, self._table_encoding, self._factors)

        def terms(name: str, share: float) -> list[Term]:
            given = check_terms(self, getattr(self, name), name)
            if given is None:
                factors = [Factor(k) for k in self._factors if np.ptp(features[:, k])]
                return [*automatic_terms(others, excess, share * weight), *factors]
            return given

        self.scale_terms_ = terms("scale_terms", 1 / 2)
        self.shape_terms_ = terms("shape_terms", 1 / 8)
        return place(self.scale_terms_, self.shape_terms_)

    def _fit_threshold(
        self, data: TrainingData, terms: list[Term], smoothing: Smoothing
    ) -> FloatArray:
        """Return each row's threshold; a regressor's is out of fold, and may be NaN."""
        X, y, weight = self._design(data.rows), data.y, data.weight
        self._threshold: SplineThreshold | ConstantThreshold | LearnedThreshold
        self._share: AdditiveModel | None = None
        if isinstance(self.threshold, str):
            self._threshold = SplineThreshold.fit(
                X, y, weight, self.cutoff_, terms, smoothing, self._pilot, data.X
            )
            return self._threshold(X)
        if is_quantile_learner(self.threshold):
            self._threshold, held_out = LearnedThreshold.fit(
                [self.threshold], data, [self.cutoff_], data.folds(self.cv)
            )
            return held_out[:, 0]
        self._threshold = ConstantThreshold(self._sign * float(self.threshold))
        if y.max() <= self._threshold.value:
            raise ValueError(
                f"threshold is {self.threshold:g}, but y goes no further than "
                f"{self._sign * y.max():g}; choose one that some rows pass."
            )
        inset = 0.5 / weight.sum()
        events = np.where(y > self._threshold.value, 1 - inset, inset)
        start = logit([np.average(events, weights=weight)])
        self._share = fit_additive(
            Logistic(events), place(terms), X, weight, start, smoothing
        )
        self.cutoff_ = float(1 - np.average(events, weights=weight))
        return self._threshold(X)

    def _body_scale(self, X: FloatArray) -> FloatArray:
        return (
            np.full(len(X), self._pilot.unit) if self._share else self._pilot.scale(X)
        )

    def _thresholds(self, rows: Rows) -> FloatArray:
        if isinstance(self._threshold, LearnedThreshold):
            return self._threshold(rows)
        return self._threshold(self._design(rows))

    def _method_forecast(self, rows: Rows) -> ThresholdForecast:
        X = self._design(rows)
        share = log_expit(self._share.predict(X)[0]) if self._share else None
        return self._body.around(
            self._thresholds(rows), self._body_scale(rows.X), self._excesses, X, share
        )

    def _parameters(self) -> dict[str, Parameter]:
        found, threshold, tail = {}, self._threshold, self._excesses
        if isinstance(threshold, SplineThreshold):
            unit, centre = self._sign * threshold.unit, self._sign * threshold.centre
            found["threshold"] = Parameter(
                threshold.model, 0, unit, centre, clip_to_range=False
            )
        elif self._share:
            found["exceedance"] = Parameter(self._share, 0)
        found["scale"] = Parameter(tail.model, 0, offset=np.log(tail.unit))
        return found | {"shape": Parameter(tail.model, 1)}
