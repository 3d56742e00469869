"""A smooth threshold, with an additive generalised Pareto tail above it."""

import numbers
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_expit, logit
from sklearn.utils.validation import check_is_fitted

from .._contract import Forecast, Limits, Needs, Rows, Support, TrainingData, by_batch
from .._solvers.splines import (
    AdditiveModel,
    LocationScale,
    Placed,
    Smoothing,
    Tensor,
    Term,
    check_shared,
    check_terms,
    columns_of,
    fit_additive,
    place,
    place_shared,
)
from .._threshold import (
    AdditiveGPD,
    AdditiveInference,
    BaseThresholdRegressor,
    Columns,
    ConstantThreshold,
    LearnedThreshold,
    Logistic,
    Parameter,
    Pareto,
    SplineThreshold,
    ThresholdForecast,
    choose_factors,
    is_quantile_learner,
    tied_step,
    warn_unless_converged,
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
    typical_size,
)
from ..tails import PRIOR_COUNT
from ._cutoff import lowered_cutoff
from ._intervals import IntervalEnd, level_effects
from ._links import LINKS, Link, LinkedBody
from ._pilot import WHOLE_ROWS, Pilot, choose_link, fit_pilot
from ._pooling import pooled_tail, pooled_threshold


class GPDVGAMRegressor(AdditiveInference, BaseThresholdRegressor):
    """An additive quantile as the threshold, and an additive GPD of the excesses.

    It finds its link, its clear interactions and every smoothness from the data. The
    scale and the shape depart from a model of all the rows only where the excesses
    ask for it. Below the threshold, scaled residuals fill in the distribution. The
    limits are 500 columns, and 2,000 coefficients in a model.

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
        0.95 with the number of rows, and is 0.9 at 5,000. It stays below a cap on y,
        and is 0.6 where a GPD plainly holds from there on.
    threshold_terms, scale_terms : "auto", None or list of terms, default="auto"
        Terms from `extreme_sklearn.vgam`; None is a constant. "auto" picks one for each
        column, from its distinct values and its skew, and a `Factor` for a few labels.
    shape_terms : "select", "auto", None or list of terms, default="select"
        "select" gives a line to each column that clearly changes the shape, and usually
        none. It is a constant unless all the other terms are automatic too.
    shared_terms : list, optional
        Terms whose coefficients the log scale and the shape share. A pair (term,
        matrix) has a constraint matrix: those two rows, and a column per function.
    link : {"auto", "identity", "sqrt", "log"}, default="auto"
        The scale of y on which the effects on a smooth threshold add up. The last two
        need a y of one sign. "auto" is the identity if `threshold_terms` are listed.
    max_interactions : int, default=6
        The most `Tensor` terms that are found for the location; the spread may get a
        third as many more.
    orthogonal : bool, default=False
        Let `scale_terms` model log(scale * (1 + shape)), and not log(scale).
    smoothness : {"reml", "gcv"}, default="reml"
    shrinkage : bool, default=True
        Penalise straight lines too, so that a useless term can vanish. Without it,
        the threshold and the tail are not pooled either.
    shape_prior : float, default=10
        The shape is pulled towards 0.1, with the weight of so many exceedances.
    cv : int, splitter or iterable of splits, default=5
        The folds of a `threshold` that is a regressor.

    Attributes
    ----------
    cutoff_ : float
    link_ : str
    threshold_terms_, scale_terms_, shape_terms_ : list of terms
        Empty for a parameter that is the same in every row.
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

    See Also
    --------
    GEVRegressor : The additive model of block maxima.
    ExtremeTailRegressor : The same kind of tail over any learner of quantiles.
    AngularVGAM : How the extremes of several variables go together.

    References
    ----------
    .. [1] L. Mhalla, M. de Carvalho and V. Chavez-Demoulin (2017). Regression type
       models for extremal dependence.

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
    _link = Link()
    _scale_range = (0.0, np.inf)
    #: The log-likelihood without the shape terms, if those were selected.
    _constant_shape_likelihood: float | None = None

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
        shape_terms: list[Term] | str | None = "select",
        shared_terms: Sequence[Any] | None = None,
        link: Literal["auto", "identity", "sqrt", "log"] = "auto",
        max_interactions: int = 6,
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
        self.shared_terms = shared_terms
        self.link = link
        self.max_interactions = max_interactions
        self.orthogonal = orthogonal
        self.smoothness = smoothness
        self.shrinkage = shrinkage
        self.shape_prior = shape_prior
        self.cv = cv

    @property
    def link_(self) -> str:
        """The name of the link."""
        check_is_fitted(self)
        return self._link.name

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
            shift = stretch = np.zeros(len(rows))
            if self._fitted_trends is not None:
                rows, shift, stretch = self._fitted_trends.at(rows)
            forecast, body = self._around_threshold(rows)
            threshold = body.threshold + shift
            if stretch.any():
                median = body.around(forecast).quantiles(np.log([[0.5]]))[:, 0]
                threshold += stretch * (body.threshold - median)
        return {
            "threshold": self._sign * threshold,
            "scale": (1 + stretch) * forecast.scale[:, 0],
            "shape": forecast.shape[:, 0],
        }

    def predict_confidence_intervals(
        self, X: MatrixLike, quantiles: ArrayLike, confidence: float = 0.95
    ) -> FloatArray:
        """Predict intervals for the true quantiles, by the delta method.

        They are those of a fit in which no line is shrunk or pooled, so the forecast
        need not lie in their middle. They allow for dependent rows, but take the GPD
        as exact, and the chances of any atoms and a `threshold` that is a regressor as
        known. Below the threshold they are rough.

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
                    end = partial(model._interval_end, step=way * side * multiplier)
                    if (trends := model._fitted_trends) is None:
                        return end(batch)
                    return trends.around(batch, end, way * side * multiplier)

                return support.around(self, batch, of).quantiles(log_survival)

            return np.sort(np.dstack([moved(-1), moved(1)]), axis=-1)

        return by_batch(intervals, log_survival.size, rows)

    def _interval_end(self, rows: Rows, step: float) -> Forecast:
        """Return the quantiles, moved up by `step` standard errors."""
        (forecast, body), X = self._around_threshold(rows), self._design(rows)
        shift = error = np.zeros(len(X))
        if isinstance(self._threshold, SplineThreshold):
            centre, error = self._threshold.for_inference(X)
            shift = self._link.inverse(centre) - body.threshold
            error = error * self._link.slope(centre, error)
        elif self._share:
            relaxed = self._share.for_inference()
            slope = (-np.expm1(forecast.log_share) * forecast.scale)[:, 0]
            shift = slope * (relaxed.predict(X) - self._share.predict(X))[0]
            error = slope * np.sqrt(relaxed.predict_covariance(X)[:, 0, 0])
        return body.around(IntervalEnd(forecast, self._excesses, X, shift, error, step))

    def _contract_needs(self) -> Needs:
        is_constant = isinstance(self.threshold, numbers.Real)
        if is_constant and self.tail == "both":
            raise ValueError(
                f"threshold={self.threshold!r} can start only one tail; with "
                "tail='both' use threshold='smooth'."
            )
        # A constant is on the scale of y, and has no meaning for its logarithm.
        low_side = not (is_constant and self.tail == "lower")
        return Needs(low_side=low_side, trends=self._is_automatic)

    @property
    def _is_automatic(self) -> bool:
        """Whether the threshold is smooth, and finds its own terms."""
        return isinstance(self.threshold, str) and isinstance(self.threshold_terms, str)

    def _fit_training_data(self, data: TrainingData) -> None:
        smoothing, listed = self._check_arguments()
        y, weight = data.y, data.weight
        self._choose_cutoff(y, weight, 0)
        if self._table_encoding is not None:
            self._factors = choose_factors(self._table_encoding, listed, weight.sum())
        columns = self._columns(data.rows)
        self._link = self._choose_link(columns, y, weight)
        most_pairs = self.max_interactions * self._is_automatic
        pilot = fit_pilot(columns, z := self._link(y), weight, self._link, most_pairs)
        self._pilot: LocationScale = pilot.fit
        self._scale_range = float(pilot.scale.min()), float(pilot.scale.max())
        if self._is_automatic and self.cutoff == "auto" and self._link == Link():
            residuals = (z - pilot.location) / pilot.scale
            self.cutoff_ = lowered_cutoff(residuals, weight, self.cutoff_)
        on_link = self._fit_threshold(data, columns, pilot, smoothing)
        self._fit_tail(data, columns, pilot, on_link, smoothing)
        if isinstance(self._threshold, SplineThreshold) and weight.sum() >= 100:
            warn_unless_converged(self._threshold.model, "threshold")
        self._record(
            self._excesses.model, self._excesses.log_likelihood, columns.design
        )

    def _check_arguments(self) -> tuple[Smoothing, list[Term]]:
        """Return the smoothing, and all the terms that are listed."""
        if not is_quantile_learner(self.threshold):
            name = "threshold, unless a quantile regressor,"
            check_number(self.threshold, name, also=["smooth"])
        check_choice(self.orthogonal, "orthogonal", (False, True))
        links = LINKS if isinstance(self.threshold, str) else LINKS[:1]
        check_choice(self.link, "link, for this threshold,", ("auto", *links))
        check_number(self.max_interactions, "max_interactions", 0, whole=True)
        listed = []
        for term, matrix in check_shared(self):
            listed.append(term)
            if matrix is not None and len(matrix) != 2:
                raise ValueError(
                    f"A matrix in shared_terms has {len(matrix)} rows; give it two, "
                    "for the log scale and the shape."
                )
        for name in ("threshold_terms", "scale_terms", "shape_terms"):
            listed += self._listed(name) or []
        return Smoothing(self.smoothness, self.shrinkage), listed

    def _listed(self, name: str) -> list[Term] | None:
        """Return the checked terms of an argument, or None if they are automatic."""
        if name == "shape_terms" and self._selects_shape:
            return []
        return check_terms(self, getattr(self, name), name)

    @property
    def _selects_shape(self) -> bool:
        return isinstance(self.shape_terms, str) and self.shape_terms == "select"

    def _choose_link(self, columns: Columns, y: FloatArray, weight: FloatArray) -> Link:
        if self.link == "auto":
            return choose_link(columns, y, weight) if self._is_automatic else Link()
        link = Link.of(self.link, y)
        # The contract's copy for the low side has no bounds, and gets a logarithm.
        if link is None and hasattr(self, "bounds_"):
            low, high = np.sort([self._sign * y.min(), self._sign * y.max()])
            raise ValueError(
                f"link={self.link!r} needs a y of one sign, got values from {low:g} to "
                f"{high:g}; use link='auto'."
            )
        return link or Link()

    def _fit_tail(
        self,
        data: TrainingData,
        columns: Columns,
        pilot: Pilot,
        on_link: FloatArray,
        smoothing: Smoothing,
    ) -> None:
        """Fit both sides of the threshold, at the rows that have one."""
        spread = np.full(len(data), pilot.fit.unit) if self._share else pilot.scale
        if not (known := np.isfinite(on_link)).all():
            data, columns = data[known], columns[known]
            on_link, spread = on_link[known], spread[known]
        body, weight = self._body_at(on_link, spread), data.weight
        self._constant_shape_likelihood = None

        def fit_tail(rows: np.ndarray, excess: FloatArray) -> AdditiveGPD:
            X, counts = columns.design[rows], weight[rows]
            options = smoothing, self.orthogonal, self.shape_prior
            if self._pools_tail:
                tail, self.scale_terms_, self.shape_terms_, constant = pooled_tail(
                    columns,
                    weight,
                    rows,
                    excess,
                    on_link,
                    self._link,
                    pilot,
                    *options,
                    self._selects_shape,
                )
                self._constant_shape_likelihood = (
                    constant if self.shape_terms_ else None
                )
            else:
                terms = self._listed_tail_terms(columns[rows], excess, counts)
                tail = AdditiveGPD.fit(X, excess, counts, terms, *options)
            if (clusters := data.clusters()) is None:
                return tail
            family = Pareto(excess / tail.unit, self.orthogonal)
            scores = family.derivatives(tail.model.predict(X))[0]
            effects = level_effects(scores, counts, clusters[rows])
            return replace(tail, model=tail.model.with_level_effects(effects))

        step = tied_step(data.y, weight) if is_quantile_learner(self.threshold) else 0.0
        excess, counts = self._fit_around(
            body.threshold,
            spread * body.slope,
            columns.design,
            body.forward(data.y),
            weight,
            typical_size(body.slope) * pilot.fit.unit,
            smoothing,
            step=step,
            fit_tail=fit_tail,
        )
        self._fingerprint = np.array([counts.sum(), counts @ excess])

    @property
    def _pools_tail(self) -> bool:
        is_plain = (
            self._listed("scale_terms") is None and self._listed("shape_terms") == []
        )
        return (
            is_plain and self._is_automatic and self.shrinkage and not self.shared_terms
        )

    def _listed_tail_terms(
        self, above: Columns, excess: FloatArray, weight: FloatArray
    ) -> list[Placed]:
        """Return the terms of the scale and the shape, for these exceedances."""
        shared = check_shared(self)
        taken = {columns_of(term) for term, _ in shared}

        def terms(name: str, share: float) -> list[Term]:
            if (given := self._listed(name)) is not None:
                return given
            found = above.terms(excess, share * weight)
            return [term for term in found if columns_of(term) not in taken]

        self.scale_terms_ = terms("scale_terms", 1 / 2)
        self.shape_terms_ = terms("shape_terms", 1 / 8)
        return place(self.scale_terms_, self.shape_terms_) + place_shared(shared, 2)

    def _fit_threshold(
        self, data: TrainingData, columns: Columns, pilot: Pilot, smoothing: Smoothing
    ) -> FloatArray:
        """Return the rows' own, on the link. A regressor's are out of fold, or NaN."""
        X, y, weight = columns.design, self._link(data.y), data.weight
        self._threshold: SplineThreshold | ConstantThreshold | LearnedThreshold
        self._share: AdditiveModel | None = None
        terms, effects = self._listed("threshold_terms"), np.array([data.level_effect])
        if terms is None:
            terms = columns.terms(
                y, weight * 3 * (1 - self.cutoff_), self._link == Link()
            )
            terms += [term for term in pilot.terms if isinstance(term, Tensor)]
        self.threshold_terms_ = terms
        if isinstance(self.threshold, str):
            # Once the pilot is thinned, the threshold has more rows to go by than it.
            if self._is_automatic and self.shrinkage and len(y) < WHOLE_ROWS:
                fit = pooled_threshold(
                    columns, y, weight, self.cutoff_, pilot, smoothing
                )
                self.threshold_terms_ = [term for term, _ in fit.model.terms]
            else:
                if len(y) >= WHOLE_ROWS:  # a step of a seventh of a standard error
                    smoothing = replace(smoothing, tolerance=0.01)
                fit = SplineThreshold.fit(
                    X,
                    y,
                    weight,
                    self.cutoff_,
                    terms,
                    smoothing,
                    pilot.fit,
                    (pilot.location, pilot.scale),
                )
            self._threshold = replace(fit, model=fit.model.with_level_effects(effects))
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
        ).with_level_effects(effects)
        self.cutoff_ = float(1 - np.average(events, weights=weight))
        return self._threshold(X)

    def _body_at(self, on_link: FloatArray, spread: FloatArray) -> LinkedBody:
        link = self._link
        return LinkedBody(link, link.inverse(on_link), link.slope(on_link, spread))

    def _around_threshold(self, rows: Rows) -> tuple[ThresholdForecast, LinkedBody]:
        """Return the rows' distributions, and the map of their bodies to y."""
        X, threshold = self._design(rows), self._threshold
        if self._share:
            spread = np.full(len(X), self._pilot.unit)
        else:
            spread = np.clip(self._pilot.scale(X), *self._scale_range)
        is_learned = isinstance(threshold, LearnedThreshold)
        body = self._body_at(threshold(rows if is_learned else X), spread)  # type: ignore[arg-type]
        share = log_expit(self._share.predict(X)[0]) if self._share else None
        spread = spread * body.slope
        return self._body.around(body.threshold, spread, self._excesses, X, share), body

    def _method_forecast(self, rows: Rows) -> Forecast:
        forecast, body = self._around_threshold(rows)
        return body.around(forecast)

    def _null_fit(self, larger: Any) -> tuple[float, float]:
        if self._constant_shape_likelihood is None or larger._selects_shape:
            return super()._null_fit(larger)
        return self._constant_shape_likelihood, self._test_df() - len(self.shape_terms_)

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
