"""The stages that model the side of y from which a method's tail looks away."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._solvers import stratified_sample
from .._utils import Tails, order_of_rows, saved_as, spread_sample
from ._amounts import AMOUNT_ROWS, LogLocationScale, exponentiated
from ._bounds import Limits
from ._forecast import Forecast
from ._model import Around, Fit, Method, Model, Stage, signed, stage
from ._rows import Rows
from ._splice import Splice
from ._training import TrainingData

# The low side is modelled apart if the method's quantile nears the floor in this share
# of the probed rows.
_PROBED_ROWS, _IMPOSSIBLE_SHARE = 128, 0.02
# The level that is probed, and the share of the median's height that counts as near.
# A tail of interest is asked about further out, and so is held to more.
_PROBE_OF_BODY = (5e-3, 0.0)
_PROBE_OF_TAIL = (1e-4, 0.1)


@saved_as("model with a low side")
@dataclass(frozen=True)
class OverLowSide(Around):
    """The model of t, with an additive one of its log height below the median."""

    limits: Limits
    low_side: LogLocationScale

    def forecast(self, rows: Rows) -> Forecast:
        lower = partial(self.low_side.forecast, rows.X, self.limits.at(rows)[0])
        return Splice(lower, self.inner.forecast(rows), 1.0, True)


@saved_as("model of a height")
@dataclass(frozen=True)
class FromLogHeight(Around):
    """The model of t, from that of log(t - floor). Past `greatest` that is linear."""

    limits: Limits
    greatest: float

    def forecast(self, rows: Rows) -> Forecast:
        floor = self.limits.at(rows)[0]
        return exponentiated(self.inner.forecast(rows), floor, self.greatest)


@saved_as("model of two tails")
@dataclass(frozen=True)
class TwoTails(Around):
    """Two models of t. `other` serves the lower (-1) or the upper (1) `side`."""

    other: Model
    side: float

    def forecast(self, rows: Rows) -> Forecast:
        pair = self.inner, self.other
        lower, upper = pair if self.side > 0 else pair[::-1]
        below, is_floored = lower.forecast(rows), _has_log_tail(lower)
        return Splice(lambda _: below, upper.forecast(rows), 0.5, is_floored)

    def moved(self, n_errors: float) -> Model:
        inner, other = (each.moved(n_errors) for each in (self.inner, self.other))
        return TwoTails(inner, other, self.side)


def _has_log_tail(model: Model) -> bool:
    """Tell whether the low tail is a method's own, of the log height."""
    return any(
        isinstance(each.other if isinstance(each, TwoTails) else each, FromLogHeight)
        for each in model.layers()
    )


def sides(tail: Tails) -> list[Stage]:
    """Return the stages for some ends of interest."""
    return [splice_other_tail, splice_low_tail] if tail == "both" else [splice_low_side]


@stage
def splice_low_side(method: Method, data: TrainingData) -> Fit:
    """Keep the low quantiles of an amount calibrated where they near its floor."""
    if data.side < 0:  # they are the tail of interest
        return splice_low_tail(method)(data)
    fit = method(data)
    if not _nears_floor(fit.model, data, *_PROBE_OF_BODY):
        return fit.within(fit.model, low_side=None)
    model = OverLowSide(fit.model, data.limits, _fit_low_side(fit, data))
    return fit.within(model, low_side="additive logarithm")


@stage
def splice_low_tail(method: Method, data: TrainingData) -> Fit:
    """Fit the method again, to the log height, if an amount's tail nears its floor."""
    fit, side, limits = method(data), data.side, data.limits
    model = signed(side, fit.model)
    if not _nears_floor(model, data, *_PROBE_OF_TAIL):
        return fit.within(fit.model, low_side=None)
    logs = method(data.once(_minus_log_heights))
    lower = FromLogHeight(signed(-1, logs.model), limits, float(data.heights.max()))
    if side < 0:  # the tail that was doubted is not the one that forecasts
        fit = replace(fit, warnings=())
    fit = fit.within(signed(side, TwoTails(model, lower, -1.0)), low_side="logarithm")
    return fit.doubting(logs.warnings)


@stage
def splice_other_tail(method: Method, data: TrainingData) -> Fit:
    """Fit the method again, to the other end of y."""
    fit, side = method(data), data.side
    if side > 0 and _has_log_tail(fit.model):
        return fit
    other = method(data.once(_mirrored))
    both = TwoTails(signed(side, fit.model), signed(-side, other.model), -side)
    own = {f"lower_tail_{name}": value for name, value in other.decisions.items()}
    fit = replace(fit, model=signed(side, both), decisions={**fit.decisions, **own})
    return fit.doubting(other.warnings)


def _mirrored(data: TrainingData) -> TrainingData:
    data.progress("fitting the other tail")
    return data.auxiliary(-data.y, -data.sign, data.bounds)


def _minus_log_heights(data: TrainingData) -> TrainingData:
    data.progress("fitting the low tail of the logarithm")
    return data.auxiliary(-np.log(data.heights), -data.limits.direction, (None, None))


def _nears_floor(model: Model, data: TrainingData, level: float, margin: float) -> bool:
    """Tell whether a continuous amount's low quantiles reach its floor in many rows."""
    if data.step or not data.limits.has_floor or np.ptp(data.y) == 0:
        return False
    if not np.all((data.heights > 0) & np.isfinite(data.heights)):
        return False
    rows = spread_sample(len(data), 5000)
    rows = rows[order_of_rows(data.X[rows], data.y[rows])]
    cumulative = np.cumsum(data.weight[rows])
    places = (np.arange(_PROBED_ROWS) + 0.4999) / _PROBED_ROWS * cumulative[-1]
    probed = data.rows[rows[np.searchsorted(cumulative, places)]]
    quantiles = model.forecast(probed).quantiles(np.log1p([[-level, -0.5]]))
    low, median = quantiles.T - data.limits.at(probed)[0]
    return bool(np.mean(low <= margin * median) > _IMPOSSIBLE_SHARE)


def _fit_low_side(fit: Fit, data: TrainingData) -> LogLocationScale:
    """Fit the additive low side, around held-out medians if the method gave some."""
    median, held_out = np.log([[0.5]]), fit.held_out
    data = data if held_out is None else held_out.data[held_out.rows]
    rows = stratified_sample(data.X, AMOUNT_ROWS).rows
    sample = data[rows]
    if held_out is None:
        medians = fit.model.forecast(sample.rows).quantiles(median)[:, 0]
    else:
        medians = held_out.quantiles(median)[rows, 0]
    floor = data.limits.at(sample.rows)[0]
    return LogLocationScale.fit(
        sample.X, sample.heights, sample.weight, medians - floor
    )
