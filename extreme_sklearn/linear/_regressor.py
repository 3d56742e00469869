"""The linear quantile regressor."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._contract import CLIPPING_ONLY, Needs, TrainingData
from .._solvers import Design, fit_planes, orthonormalise
from .._utils import (
    Bounds,
    FloatArray,
    Tails,
    are_whole,
    caught_warnings,
    check_choice,
    check_fitted_levels,
    check_number,
    weighted_quantile,
)
from ..base import BaseQuantileRegressor
from ..exceptions import TailWarning
from ..tails import add_levels, check_tail_fraction, supported_levels
from ._box_cox import BoxCox, Identity, estimate_power
from ._curves import Curves, Extension
from ._ends import fit_end
from ._planes import Planes
from ._standard_errors import standard_errors

_MAX_LEVELS = {"free": 10_000, "common": 100}
_MAX_STACKED_CELLS = 4e8
# Rows beyond a plane, per coefficient, for it to forecast better than extrapolation
# from the plane before, and for it to show how the spread changes.
_ROWS_TO_FORECAST = 10
_ROWS_TO_ANCHOR = 5
_PUBLISHED = (
    "levels_",
    "coef_",
    "intercept_",
    "coef_se_",
    "intercept_se_",
    "power_",
    "shift_",
)


class LinearQuantileRegressor(BaseQuantileRegressor):
    """Linear quantile regression with an extrapolated tail.

    A linear quantile is fitted exactly at each of several levels. At each x they are
    sorted, so that they never cross, and interpolated. Past the outermost ones, the
    quantiles follow the pooled residuals and their generalised Pareto tail, with a
    scale that depends on x. X may have up to 2,000 columns.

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
    levels : array-like of shape (n_levels,), optional
        The levels to fit: at most 10,000 levels, or 100 with common slopes. The
        default runs from 0.001 to 0.999, less the levels with under 10 rows beyond
        them per coefficient. With ``extrapolation=None`` it keeps those, and adds
        `quantile`. Given levels are forecast as fitted, and clipped to the bounds.
    slopes : {"free", "common"}, default="free"
        "common" gives parallel quantiles (composite quantile regression). On many rows
        it allows 440 columns at 10 levels, and 140 at 100 levels.
    alpha : float, default=0.0
        Adds this times the L1 norm of the slopes on standardised X to the mean check
        loss. Useful values lie between 0.0001 and 0.1.
    power : float or "auto", optional
        Fit the Box-Cox transform of y with this power, in [-2, 2]; 0 is
        the logarithm. "auto" estimates it (the three-stage estimator). The high end of
        y is extrapolated on its own scale.
    extrapolation : {"gpd", "hill"} or None, default="gpd"
        "hill" assumes a heavy tail that is proportional to the fit. None gives the
        textbook estimator, which refuses levels outside `levels_`.
    tail_fraction : float or "auto", default="auto"
        Share of the residuals that the tail is fitted to, below 1/2.
    spread_weight : float or "auto", default="auto"
        How the GPD's scale varies: 0 keeps it constant, and 1 makes it proportional to
        the gap between the median and the quantile near level 0.9. "auto" chooses by
        likelihood. Common slopes have a constant gap.

    Attributes
    ----------
    levels_ : ndarray of shape (n_levels,)
        The fitted levels, in increasing order.
    coef_ : ndarray of shape (n_levels, n_features)
    intercept_ : ndarray of shape (n_levels,)
        Exact minimisers of the check loss, on the Box-Cox scale if there is one. They
        have a column for each of `encoded_names_`, and are those of all the rows even
        where the forecasts treat atoms or a cap apart.
    coef_se_, intercept_se_ : ndarray of the same shapes, or None if `alpha` > 0
        Sandwich standard errors, given the power. They allow for a varying spread, for
        groups and for serial dependence.
    power_, shift_ : float or None
        The coefficients model the transform of ``y + shift_``. The shift is zero if y
        is positive.
    tail_index_, tail_fraction_, spread_weight_ : float or None
        The modelled tail's extreme value index, and the choices behind it.
    bounds_ : tuple
        The low and the high end of y; None where there is none.
    block_size_ : int
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    See Also
    --------
    GPDVGAMRegressor : Smooth effects, and a tail index that may vary.

    References
    ----------
    Velthoen, J. J. (2016). Non-parametric extreme quantile estimation for the common
    shaped tail model. MSc thesis, Delft University of Technology.

    Examples
    --------
    >>> from extreme_sklearn import LinearQuantileRegressor
    >>> from extreme_sklearn.datasets import make_location_scale
    >>> X, y, truth = make_location_scale(20_000, random_state=0)
    >>> model = LinearQuantileRegressor().fit(X, y)
    >>> ratio = model.predict_quantiles(X, 0.999) / truth(X, 0.999)
    >>> round(float(ratio.mean()), 1)
    1.1
    >>> textbook = LinearQuantileRegressor(levels=[0.9, 0.99], extrapolation=None)
    >>> textbook.fit(X, y).coef_.shape
    (2, 3)
    """

    _max_columns = 2000

    def __init__(
        self,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        block_size: int | str = "auto",
        levels: ArrayLike | None = None,
        slopes: Literal["free", "common"] = "free",
        alpha: float = 0.0,
        power: float | str | None = None,
        extrapolation: Literal["gpd", "hill"] | None = "gpd",
        tail_fraction: float | str = "auto",
        spread_weight: float | str = "auto",
    ) -> None:
        self.quantile = quantile
        self.tail = tail
        self.bounds = bounds
        self.block_size = block_size
        self.levels = levels
        self.slopes = slopes
        self.alpha = alpha
        self.power = power
        self.extrapolation = extrapolation
        self.tail_fraction = tail_fraction
        self.spread_weight = spread_weight

    def _contract_needs(self) -> Needs | None:
        if self.extrapolation is None:
            return None
        if self.levels is not None:
            return CLIPPING_ONLY
        return Needs(
            low_side=self.power is None,
            other_tail=False,
            trends=False,
            time_trends=True,
        )

    def _fit(self, X: FloatArray, y: FloatArray, weight: FloatArray) -> None:
        self._fit_training_data(TrainingData.of_arrays(X, y, weight, self._sign))

    def _fit_training_data(self, data: TrainingData) -> None:
        if data.original is None:
            self._fit_curves(data)
            return
        # The published planes are regression quantiles of y, on every row and column.
        with caught_warnings(TailWarning):
            self._fit_curves(data.original)
        published = {name: getattr(self, name) for name in _PUBLISHED}
        self._fit_curves(data)
        for name, value in published.items():
            setattr(self, name, value)

    def _fit_curves(self, data: TrainingData) -> None:
        X, y, weight = data.X, data.y, data.weight
        check_choice(self.slopes, "slopes", tuple(_MAX_LEVELS))
        check_number(self.alpha, "alpha", 0)
        check_number(self.power, "power", -2, 2, also=[None, "auto"])
        check_choice(self.extrapolation, "extrapolation", ("gpd", "hill", None))
        check_tail_fraction(self.tail_fraction)
        check_number(self.spread_weight, "spread_weight", 0, 1, also=["auto"])
        given = self._check_levels()

        design = orthonormalise(X, weight, keep_null_space=self.alpha > 0)
        row_share = design.rows.shape[1] / weight.sum()
        self.levels_ = (
            supported_levels(_ROWS_TO_FORECAST * row_share) if given is None else given
        )
        levels = self.levels_ if self._sign > 0 else 1 - self.levels_[::-1]
        anchor = min(float(supported_levels(_ROWS_TO_ANCHOR * row_share)[-1]), 0.9)

        transform = self._fit_transform(design, y, anchor)
        z = transform.forward(y)
        coef, references = self._fit_planes(design, z, levels, anchor)
        planes = Planes.from_design(design, coef, z)
        fitted = np.arange(len(levels))
        self._publish_planes(
            design,
            z,
            levels,
            coef[fitted],
            planes,
            transform,
            data,
        )

        extensions = None
        self.tail_index_ = self.tail_fraction_ = self.spread_weight_ = None
        if references is not None:
            extensions = self._extend(design, y, coef, planes, transform, references)
            end = extensions[1].end
            end.residuals.upper.warn_if_doubtful()
            self.tail_index_ = _index_of_y(extensions[1], transform)
            self.tail_fraction_ = end.residuals.upper.fraction
            self.spread_weight_ = end.spread_weight
        log_survival = np.sort(self._to_log_survival(self.levels_))[::-1].copy()
        self._curves = Curves(planes.take(fitted), log_survival, transform, extensions)

    def _check_levels(self) -> FloatArray | None:
        """Return the increasing levels that the arguments fix, if they do."""
        if self.levels is None:
            if self.extrapolation is not None:
                return None
            return np.union1d(supported_levels(0.0), [self.quantile])
        return check_fitted_levels(self.levels, _MAX_LEVELS[self.slopes])

    def _fit_transform(
        self, design: Design, y: FloatArray, level: float
    ) -> BoxCox | Identity:
        if self.power is None:
            self.power_ = self.shift_ = None
            return Identity()
        power = 1.0 if self.power == "auto" else float(self.power)
        transform = BoxCox.for_sample(y, design.weight, self._sign, power)
        if self.power == "auto":
            transform = estimate_power(transform, design, y, level, self.alpha)
        self.power_, self.shift_ = transform.power, transform.shift
        return transform

    def _fit_planes(
        self, design: Design, z: FloatArray, levels: FloatArray, anchor: float
    ) -> tuple[FloatArray, list[int] | None]:
        """Fit the levels, then any others that the ends need.

        Also returns where the lower anchor, the median and the upper anchor are.
        """
        references = None
        if self.extrapolation is not None:
            # A model of the upper levels alone lends its upper end to the lower.
            lower = 1 - anchor if levels[0] <= 0.5 else anchor
            extended, references = add_levels(levels, [lower, 0.5, anchor])
        else:
            extended = levels
        if self.slopes == "free":
            order = np.argsort(extended)
            coef = fit_planes(design, z, extended[order], alpha=self.alpha)
            return coef[np.argsort(order)], references

        n_rows, size = design.rows.shape
        if len(levels) * size * min(n_rows, 200 * size) > _MAX_STACKED_CELLS:
            raise ValueError(
                f"slopes='common' with {len(levels)} levels and {size - 1} columns "
                "would need several gigabytes; use fewer of either, or slopes='free'."
            )
        coef = fit_planes(design, z, levels, common_slopes=True, alpha=self.alpha)
        extra = np.tile(coef[0], (len(extended) - len(levels), 1))
        if len(extra):
            residuals = z - design.rows @ coef[0]
            extra[:, 0] += weighted_quantile(
                residuals, extended[len(levels) :], design.weight
            )
        return np.vstack([coef, extra]), references

    def _publish_planes(
        self,
        design: Design,
        z: FloatArray,
        levels: FloatArray,
        coef: FloatArray,
        planes: Planes,
        transform: BoxCox | Identity,
        data: TrainingData,
    ) -> None:
        """Set the coefficients and their errors, for y and its increasing levels."""
        order = np.arange(len(levels))[:: int(self._sign)]
        gain, offset = transform.textbook_scale()
        self.coef_ = self._sign * gain * planes.slopes[order] + 0.0
        self.intercept_ = self._sign * gain * planes.intercepts[order] + offset
        self.coef_se_ = self.intercept_se_ = None
        if self.alpha == 0:
            errors = standard_errors(
                design,
                z,
                levels,
                coef,
                self.slopes == "common",
                are_whole(data.given_weight),
                data.clusters(),
            )
            self.intercept_se_ = gain * errors[order, 0]
            self.coef_se_ = gain * errors[order, 1:]

    def _extend(
        self,
        design: Design,
        y: FloatArray,
        coef: FloatArray,
        planes: Planes,
        transform: BoxCox | Identity,
        references: list[int],
    ) -> tuple[Extension, Extension]:
        """Fit the lower and the upper extension."""
        lower, median, upper = references

        def extension(side: int, anchor: int) -> Extension:
            # On the transformed scale the low end of y stays inside its domain.
            transformed = self.power is not None and side != self._sign
            heights = (coef[[anchor, median]] @ design.rows.T).T
            end = fit_end(
                heights if transformed else transform.inverse(heights),
                transform.forward(y) if transformed else y,
                design.weight,
                side=1 if anchor == upper else -1,
                n_coefficients=coef.shape[1],
                spread_weight=(
                    None if self.spread_weight == "auto" else float(self.spread_weight)
                ),
                tail_fraction=check_tail_fraction(self.tail_fraction),
                hill=self.extrapolation == "hill" and side > 0 and not transformed,
            )
            return Extension(end, planes.take([anchor, median]), transformed)

        high = extension(1, upper)
        alike = lower == upper and self.power is None
        return high if alike else extension(-1, lower), high

    def _quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        if self._curves.extensions is None:
            top, bottom = self._curves.fitted[[0, -1]] * [1 - 1e-9, 1 + 1e-9]
            outside = log_survival[(log_survival > top) | (log_survival < bottom)]
            if len(outside):
                level = -np.expm1(outside[0]) if self._sign > 0 else np.exp(outside[0])
                raise ValueError(
                    f"The level {level:.10g} lies outside the fitted levels, "
                    f"{self.levels_[0]:g} to {self.levels_[-1]:g}, and "
                    "extrapolation=None; add it to levels, or use extrapolation='gpd'."
                )
        return self._curves.at(X).quantiles(log_survival)

    def _log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        knots = self._curves.at(X)
        outside = (y < knots.values[:, 0]) | (y > knots.values[:, -1])
        if knots.upper is None and outside.any():
            raise ValueError(
                "threshold lies outside the fitted quantiles of some rows, and "
                "extrapolation=None; use extrapolation='gpd'."
            )
        return knots.log_survival(y)

    def _tail_index(self, X: FloatArray) -> FloatArray:
        if self.tail_index_ is None:
            raise ValueError(
                "extrapolation=None fits no tail, so there is no tail index or "
                "expected shortfall; use extrapolation='gpd'."
            )
        return np.full(len(X), self.tail_index_)


def _index_of_y(extension: Extension, transform: BoxCox | Identity) -> float:
    """Return the extension's tail index on the scale of y."""
    shape = extension.end.residuals.upper.shape
    if not (extension.on_transformed_scale and isinstance(transform, BoxCox)):
        return shape
    # This is the low end of y, which the inverse transform bounds.
    if shape < 0:
        return shape
    return max(shape / transform.power, -1.0) if transform.power < 0 else -1.0
