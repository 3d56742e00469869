"""Makes a method's forecasts possible values: bounds, atoms, censoring and both tails.

All of it works on t = direction * y, in which an amount has its floor below it. The
method is fitted to the rows above the floor, with censored ones completed. Its forecast
is then spliced to a model of the other side, kept within the ends, and given the atoms.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._solvers import stratified_sample
from .._utils import (
    MIN_ROWS,
    End,
    FloatArray,
    as_counts,
    caught_warnings,
    order_of_rows,
    saved_as,
    spread_sample,
    weighted_quantile,
)
from ..exceptions import TailWarning
from ..tails import warn_of_cap
from ._amounts import AMOUNT_ROWS, LogLocationScale, exponentiated
from ._atoms import Atoms, dithered
from ._bounds import Limits, check_bounds, count_step
from ._censoring import completed
from ._ends import Capped, Rounded, floored, uncapped
from ._forecast import Forecast, times
from ._rows import Rows
from ._screening import rare_columns
from ._splice import Splice
from ._training import TrainingData
from ._trends import Trends

# The low side is modelled apart if the method's quantile passes the floor in this share
# of the probed rows. If that tail is the one of interest, the level is further out, and
# it is enough to come within a share of the median's height.
_PROBED_ROWS, _IMPOSSIBLE_SHARE = 128, 0.02
_PROBES = {False: (5e-3, 0.0), True: (1e-4, 0.1)}


class Needs(NamedTuple):
    """What a method leaves to the contract, rather than model it by itself.

    `time_trends` asks for `trends` in dates and clocks alone.
    """

    atoms: bool = True
    censoring: bool = True
    low_side: bool = True
    smooth_ends: bool = True
    whole_counts: bool = True
    rare_columns: bool = True
    other_tail: bool = True
    trends: bool = True
    time_trends: bool = False


#: For a method whose arguments fix what it forecasts: it is only clipped.
CLIPPING_ONLY = Needs(*[False] * len(Needs._fields))


@saved_as("support")
@dataclass(frozen=True)
class Support:
    """The fitted parts around a method. `widths` are those of `Capped`, floor first.

    `twin` is a copy of the method for its other tail. `low_side` is a model of the
    logarithm of the height above the floor: an additive one, or another copy.
    Past `greatest_height` that logarithm goes on as a straight line.
    """

    limits: Limits
    widths: tuple[float, float] = (0.0, 0.0)
    is_floor_remote: bool = False
    step: float = 0.0
    atoms: Atoms | None = None
    twin: Any = None
    low_side: Any = None
    greatest_height: float = 1.0

    def around(
        self,
        model: Any,
        rows: Rows,
        forecast_of: Callable[[Any, float], Forecast] | None = None,
    ) -> Forecast:
        """Return the forecast of y, from those of a method and of its copies.

        `forecast_of` replaces `method_forecast`. It is also told which side
        of t that one models.
        """
        direction, (floor, cap) = self.limits.direction, self.limits.at(rows)
        forecast = self._spliced(
            model,
            forecast_of or (lambda each, _: method_forecast(each, rows)),
            rows,
            floor,
        )
        if np.isfinite(floor).any():
            forecast = floored(forecast, floor, self.widths[0], self.is_floor_remote)
        if self.atoms:
            forecast = self.atoms.around(forecast, rows.X, floor)
        if self.step:
            forecast = Rounded(forecast, self.step)
        if np.isfinite(cap).any():
            forecast = Capped(forecast, cap, self.widths[1])
        return times(direction, forecast)

    def inner_values(
        self, rows: Rows, y: FloatArray
    ) -> tuple[FloatArray, FloatArray, np.ndarray]:
        """Undo the ends for a table of y, to give a method's density its due.

        Returns the method's values, their derivatives in y, which are zero outside
        the support, and which of y lie on an end.
        """
        floor, cap = (end[:, None] for end in self.limits.at(rows))
        t = self.limits.direction * y
        below_cap, slope = uncapped(t, cap, self.widths[1])
        mirrored, other_slope = uncapped(-below_cap, -floor, self.widths[0])
        slope = slope * other_slope * ((floor <= t) & (t <= cap))
        return -self.limits.direction * mirrored, slope, (t == floor) | (t == cap)

    def _spliced(
        self,
        model: Any,
        forecast_of: Callable[[Any, float], Forecast],
        rows: Rows,
        floor: FloatArray,
    ) -> Forecast:
        """Join the method's forecast of t to that of its other side."""
        side = model._sign * self.limits.direction
        lower = upper = own = times(side, forecast_of(model, side))
        if self.twin is not None:
            other = times(-side, forecast_of(self.twin, -side))
            lower, upper = (other, own) if side > 0 else (own, other)
        if isinstance(self.low_side, LogLocationScale):
            return Splice(
                partial(self.low_side.forecast, rows.X, floor), upper, 1.0, True
            )
        if self.low_side is not None:
            logs = times(-1, forecast_of(self.low_side, -1.0))
            lower = exponentiated(logs, floor, self.greatest_height)
        if lower is upper:
            return own
        return Splice(lambda _: lower, upper, 0.5, self.low_side is not None)


def method_forecast(model: Any, rows: Rows) -> Forecast:
    """Return a method's forecast, carried on by its trends past the range of X."""
    if model._fitted_trends is None:
        return model._method_forecast(rows)
    return model._fitted_trends.around(rows, model._method_forecast)


def _fit_method(model: Any, data: TrainingData, needs: Needs) -> FloatArray | None:
    medians = model._fit_training_data(data)
    model._fitted_trends = None
    if (needs.trends or needs.time_trends) and not model._extrapolates_itself:
        model._fitted_trends = Trends.fit(data, model._table_encoding, not needs.trends)
    return medians


def _fit_support(
    model: Any, data: TrainingData, limits: Limits, is_found: bool, needs: Needs
) -> Support:
    """Fit a regressor's method, and what it needs around it."""
    whole, t = data.original or data, limits.snapped(data)
    floor, cap = limits.at(data.rows)
    is_regular = limits.floor_column is None and np.isfinite(limits.floor)
    step = count_step(t, data.weight) if needs.whole_counts and is_regular else 0.0
    if step and abs(limits.floor / step - round(limits.floor / step)) > 1e-6:
        step = 0.0
    above, atoms = t > floor, None
    if (
        needs.atoms
        and (step or not above.all())
        and _are_enough(data.given_weight[above])
    ):
        atoms = Atoms.fit(data, t - floor, step, model._fit_chance)
        data, t, floor, cap = data[above], t[above], floor[above], cap[above]
    support = Support(
        limits,
        (0.0, 0.0)
        if not needs.smooth_ends
        else (_width(t - floor, t, data), 0.0 if step else _width(cap - t, t, data)),
        is_found and bool(above.all()),
        step,
        atoms,
    )

    is_censored = t >= cap
    if is_censored.any() and (
        needs.censoring or (limits.cap_column is not None and needs.smooth_ends)
    ):
        if is_found and data.sign == limits.direction:
            warn_of_cap(data.weight[is_censored].sum())
        t = completed(data.X, t, data.weight, floor, is_censored)
    if step and atoms:
        data, t = dithered(data, t, step)
        floor = limits.at(data.rows)[0]
    y = data.sign * limits.direction * t + 0.0
    if data is not whole or not np.array_equal(y, data.y):
        data = replace(data, y=y, original=whole)
    medians = _fit_method(model, data, needs)

    side, is_both = data.sign * limits.direction, model.tail == "both"
    is_modelled = is_both or side < 0
    low_side: Any = None
    if (
        needs.low_side
        and not model._keeps_low_side
        and not step
        and np.all(np.isfinite(floor) & (t > floor))
        and np.ptp(t) > 0
        and _nears_floor(model, data, side, floor, is_modelled)
    ):
        if is_modelled:
            low_side = _twin(model, data, -np.log(t - floor), -1.0, needs, (None, None))
        else:
            low_side = _fit_low_side(model, data, t - floor, floor, medians)
    twin = None
    if is_both and needs.other_tail and (low_side is None or side < 0):
        ends = getattr(model, "bounds_", (None, None))
        twin = _twin(model, data, -data.y, -data.sign, needs, ends)
    greatest = 1.0 if low_side is None else float(np.max(t - floor))
    return replace(support, twin=twin, low_side=low_side, greatest_height=greatest)


def _are_enough(weight: FloatArray) -> bool:
    return len(weight) >= MIN_ROWS or (
        len(weight) > 0 and as_counts(weight).sum() >= MIN_ROWS
    )


def _width(distance: FloatArray, t: FloatArray, data: TrainingData) -> float:
    """Return a width for `Capped` that leaves every outcome as it is."""
    if not np.isfinite(distance.min()) or distance.min() <= 0:
        return 0.0
    rows = spread_sample(len(t), 2000)
    spread = np.ptp(weighted_quantile(t[rows], [0.1, 0.9], data.weight[rows]))
    return float(min(distance.min(), spread / 20 or np.inf))


def _nears_floor(
    model: Any, data: TrainingData, side: float, floor: FloatArray, is_modelled: bool
) -> bool:
    """Tell whether the method's low quantiles reach the floor in many rows."""
    rows = spread_sample(len(data), 5000)
    rows = rows[order_of_rows(data.X[rows], data.y[rows])]
    cumulative = np.cumsum(data.weight[rows])
    places = (np.arange(_PROBED_ROWS) + 0.4999) / _PROBED_ROWS * cumulative[-1]
    rows = rows[np.searchsorted(cumulative, places)]
    forecast = times(side, model._method_forecast(data.rows[rows]))
    level, margin = _PROBES[is_modelled]
    low, median = forecast.quantiles(np.log1p([[-level, -0.5]])).T - floor[rows]
    return bool(np.mean(low <= margin * median) > _IMPOSSIBLE_SHARE)


def _fit_low_side(
    model: Any,
    data: TrainingData,
    height: FloatArray,
    floor: FloatArray,
    medians: FloatArray | None,
) -> LogLocationScale:
    """Fit the additive low side, around held-out medians if the method gave some."""
    rows = (
        np.arange(len(data))
        if medians is None
        else np.flatnonzero(np.isfinite(medians))
    )
    rows = rows[stratified_sample(data.X[rows], AMOUNT_ROWS)[0]]
    if medians is None:
        own = model._method_forecast(data.rows[rows]).quantiles(np.log([[0.5]]))[:, 0]
    else:
        own = medians[rows]
    return LogLocationScale.fit(
        data.X[rows], height[rows], data.weight[rows], own - floor[rows]
    )


def _twin(
    model: Any,
    data: TrainingData,
    y: FloatArray,
    sign: float,
    needs: Needs,
    ends: tuple[End, End],
) -> Any:
    """Return a copy of the method, fitted to the upper tail of a signed `y`."""
    twin = clone(model).set_params(tail="upper" if sign > 0 else "lower")
    if getattr(twin, "extrapolation", None) == "hill":  # which is for the first tail
        twin.set_params(extrapolation="gpd")
    for name in ("n_features_in_", "feature_names_in_", "_table_encoding"):
        if hasattr(model, name):
            setattr(twin, name, getattr(model, name))
    twin._sign, twin.bounds_ = sign, ends
    with caught_warnings(TailWarning):  # the method has already voiced its doubts
        _fit_method(twin, replace(data, y=y, sign=sign, original=None), needs)
    return twin


def fit_regressor(model: Any, data: TrainingData) -> None:
    """Fit a regressor that has the argument `bounds`, and record its support."""
    ends, needs = (
        check_bounds(getattr(model, "bounds", "auto")),
        model._contract_needs(),
    )
    if ends is not None:
        limits = Limits.stated(model, ends, data)
    else:
        limits = Limits(data.sign) if needs is None else Limits.found(data)
    needs = needs or CLIPPING_ONLY
    if needs.rare_columns and len((rare := rare_columns(data))[0]):
        encoding = replace(model._table_encoding, muted=rare[0], muted_values=rare[1])
        muted = data.with_predictors(encoding.mute(data.X), data.rows.raw)
        model._table_encoding, data = encoding, replace(muted, original=data)
    model.bounds_ = limits.as_pair() if ends is None else ends
    model._fitted_support = _fit_support(model, data, limits, ends is None, needs)


def fit_without_bounds(model: Any, data: TrainingData) -> Support:
    """Fit a regressor without the argument `bounds`, to y as it is."""
    needs = CLIPPING_ONLY._replace(other_tail=True)
    return _fit_support(model, data, Limits(data.sign), False, needs)
