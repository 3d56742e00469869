"""The stages that fit a method per unit of exposure e, which is no predictor.

A count is Poisson, with the mean e L. The method models the row's own rate L, which is
not seen: it is drawn from its gamma posterior, given the count and a first fit.

An amount with zeros is the sum of a Poisson number of events, of mean mu = e rate(x).
If it is positive, it has k = mu / (1 - exp(-mu)) of them on average. The method models
the positive amounts over k^g. With g = 1 the mean is proportional to e; g falls towards
0 as far as the data show that more events do not make a larger amount.

Any other y is e times what the method models.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy.special import exprel, gammaincinv

from .._solvers import LinearSmoother
from .._utils import (
    MIN_ROWS,
    FloatArray,
    are_whole,
    evenly_spread,
    order_of_rows,
    saved_as,
)
from ..exceptions import MisfitWarning
from ..tails import complement
from ._atoms import AtomicModel, RowAtoms, WithAtoms
from ._bounds import LARGEST_SMALL_COUNT, Limits, count_step
from ._ends import Capped, floored
from ._forecast import Forecast, Rescaled
from ._model import Around, Fit, Method, Stage, chained, signed, stage
from ._monotone import keep_order, keep_whole_order
from ._poisson import MixedPoisson, tabulated_mean
from ._rates import Rate
from ._rows import Rows
from ._strays import set_aside_strays
from ._support import (
    bend_to_cap,
    clip_to_bounds,
    clip_to_cap,
    complete_censored,
    within_bounds,
)
from ._training import TrainingData

# The prior variance of g about 1: two standard deviations reach 0.
_POWER_VARIANCE = 0.25

Multiplied = Literal["count", "events", "amount"]


def multiplied(data: TrainingData) -> Multiplied:
    """Tell what the exposure multiplies."""
    if not _starts_at_zero(data.limits):
        return "amount"
    if data.once(_count_unit):
        return "count"
    return "amount" if data.amounts.all() else "events"


def _starts_at_zero(limits: Limits) -> bool:
    return limits.floor == 0 and limits.floor_column is None


def _count_unit(data: TrainingData) -> float:
    """Return the unit of a count, or 0. Amounts may be whole numbers too."""
    t, weight = data.amounts, data.weight
    step = count_step(t, weight)
    if not (unit := step or float(are_whole(t) and t.max() > 1)):
        return 0.0
    # A count reaches zero by way of the small numbers, and an amount by a jump.
    small = weight[(t > 0) & (t < (LARGEST_SMALL_COUNT + 0.5) * unit)].sum()
    least = min(weight[t == 0].sum(), weight[t > 0].sum() / 2)
    return unit if small > least or (step and not least) else 0.0


def with_exposure_stages(
    stages: list[Stage], data: TrainingData, follows_x: bool
) -> list[Stage]:
    """Put those of any exposure outside a method's stages, and so outside its envelope.

    Strays go first, so that a refund does not hide that the zeros are an atom.
    """
    if data.rows.exposure_column is None:
        return stages
    inner = [each for each in stages if each is not set_aside_strays]

    @stage
    def by_kind(method: Method, own: TrainingData) -> Fit:
        return chained(_for_kind(inner, own, follows_x), method)(own)

    return [set_aside_strays, by_kind] if len(inner) < len(stages) else [by_kind]


def _for_kind(stages: list[Stage], data: TrainingData, follows_x: bool) -> list[Stage]:
    if (kind := data.once(multiplied)) == "amount":
        floor = [] if _starts_at_zero(data.limits) else [clip_to_bounds]
        return [*floor, bend_to_cap, complete_censored, _in_proportion, *stages]
    # A rate follows X as well, so any monotone order is kept outside it.
    inner = [each for each in stages if each not in (keep_order, keep_whole_order)]
    if kind == "events":
        events = stage(partial(_as_events, follows_x))
        return [bend_to_cap, keep_whole_order, events, *inner]
    rate = data.once(_rate, follows_x)
    count, credible = (stage(partial(f, rate)) for f in (_as_count, _with_credibility))
    return [clip_to_cap, count, keep_whole_order, credible, *inner]


def _rate(data: TrainingData, follows_x: bool) -> Rate:
    data.progress("fitting the rate of events per unit of exposure")
    unit = data.once(_count_unit)
    events = np.rint(data.amounts / unit) if unit else np.sign(data.amounts)
    return Rate.fit(data, events, bool(unit), follows_x)


def _positive(data: TrainingData, t: FloatArray) -> TrainingData:
    """Return the rows with other amounts, of which only the floor is known."""
    limits = Limits(data.limits.direction, 0.0, is_found=data.limits.is_found)
    return replace(data.with_amounts(t), limits=limits, bounds=limits.as_pair())


@stage
def _in_proportion(method: Method, data: TrainingData) -> Fit:
    fit = method(data.once(per_unit))
    return fit.within(Proportional(fit.model), exposure="multiplies y")


def per_unit(data: TrainingData) -> TrainingData:
    """Return the data with y over the exposure, and the support of that."""
    own = replace(data, y=data.y / data.rows.exposure)
    if data.limits.is_found:
        return within_bounds(own, "auto")
    if data.limits.has_floor and data.amounts.min() >= 0:
        return _positive(own, own.amounts)
    return within_bounds(own, None)


@saved_as("proportional model")
@dataclass(frozen=True)
class Proportional(Around):
    """The model of y over the exposure."""

    def forecast(self, rows: Rows) -> Forecast:
        is_exposed = rows.exposure > 0
        scale = np.where(is_exposed, rows.exposure, 1.0)
        forecast = Rescaled(self.inner.forecast(rows), 0 * scale, scale)
        if is_exposed.all():
            return forecast
        end = np.where(is_exposed, np.inf, 0.0)
        return floored(Capped(forecast, end), -end, 0.0, False)


def _as_events(follows_x: bool, method: Method, data: TrainingData) -> Fit:
    above = data.once(_with_events)
    rate = data.once(_rate, follows_x)
    power = above.once(_power_of_events, rate)
    fit = complete_censored(lambda own: method(own.once(_per_event, rate, power)))(
        above
    )
    model = signed(data.side, Events(signed(data.side, fit.model), rate, power))
    fit = fit.within(model, exposure="multiplies the rate of events")
    return replace(
        fit, decisions={**fit.decisions, "n_atoms": 1, "events_power": power}
    )


def _with_events(data: TrainingData) -> TrainingData:
    if (count := np.count_nonzero(data.amounts)) < MIN_ROWS:
        raise ValueError(
            f"With exposure, at least {MIN_ROWS} outcomes must not be zero, got "
            f"{count}; pass more data."
        )
    return data[data.amounts > 0]


def _mean_events(mean: FloatArray) -> FloatArray:
    """Return the mean of a Poisson count, given that it is not zero."""
    return 1 / exprel(-mean)


def _power_of_events(data: TrainingData, rate: Rate) -> float:
    """Regress log y on log k, of which only what the exposure moves is used."""
    rates, weight = rate(data.X), data.weight
    usual = np.average(data.rows.exposure, weights=weight)
    log_k, at_usual = np.log(
        _mean_events(rates * [data.rows.exposure, 0 * rates + usual])
    )
    smooth = LinearSmoother(np.column_stack([data.X, at_usual]), weight)
    x, z = (own - smooth(own) for own in (log_k - at_usual, np.log(data.amounts)))
    # The prior counts as much as rows whose squares of x add up to this.
    prior = np.average(z**2, weights=weight) / _POWER_VARIANCE + 1e-300
    return float(np.clip((weight @ (x * z) + prior) / (weight @ x**2 + prior), 0, 1))


def _per_event(data: TrainingData, rate: Rate, power: float) -> TrainingData:
    events = _mean_events(rate(data.X) * data.rows.exposure)
    return _positive(data, data.amounts / events**power)


@saved_as("model of events")
@dataclass(frozen=True)
class Events(AtomicModel):
    """The model of a positive t over k^`power`."""

    rate: Rate
    power: float

    def atoms_of(self, rows: Rows) -> RowAtoms:
        mean = (self.rate(rows.X) * rows.exposure)[:, None]
        return RowAtoms(np.zeros(mean.shape), complement(-mean), 0.0)

    def above(self, rows: Rows) -> Forecast:
        scale = _mean_events(self.rate(rows.X) * rows.exposure) ** self.power
        return Rescaled(self.inner.forecast(rows), np.zeros(len(rows)), scale)

    def forecast(self, rows: Rows) -> Forecast:
        return WithAtoms(self.above(rows), *self.atoms_of(rows))


def _as_count(rate: Rate, method: Method, data: TrainingData) -> Fit:
    unit = data.once(_count_unit)
    fit = method(data.once(_drawn_rates, rate))
    model = signed(data.side, Counted(signed(data.side, fit.model), unit))
    fit = fit.within(model, exposure="multiplies the rate of a count")
    decisions = {**fit.decisions, "count_step": unit, "dispersion": 1 / rate.size}
    return replace(fit, decisions=decisions)


def _drawn_rates(data: TrainingData, rate: Rate) -> TrainingData:
    """Draw each row's L. The draws are spread evenly, so that they add little noise."""
    counts, exposure = (
        np.rint(data.amounts / data.once(_count_unit)),
        data.rows.exposure,
    )
    uniform = np.empty(len(data))
    uniform[order_of_rows(np.column_stack([data.X, exposure]), counts)] = evenly_spread(
        len(data)
    )
    prior = rate(data.X)
    drawn = gammaincinv(rate.size + counts, uniform) / (rate.size / prior + exposure)
    return _positive(data, np.maximum(drawn, 1e-9 * prior))


@saved_as("model of a rate")
@dataclass(frozen=True)
class Counted(Around):
    """The model of L, for counts of `step`."""

    step: float

    def forecast(self, rows: Rows) -> Forecast:
        return MixedPoisson(self.inner.forecast(rows), rows.exposure, self.step)


def _with_credibility(rate: Rate, method: Method, data: TrainingData) -> Fit:
    fit, usual = method(data), np.average(data.rows.exposure, weights=data.weight)
    model = Credible(signed(data.side, fit.model), rate, float(usual))
    # Draws say nothing of how often the counts pass their forecasts.
    doubts = tuple(w for w in fit.warnings if not isinstance(w, MisfitWarning))
    fit = replace(fit, warnings=doubts, held_out=None).publishing(_coverage=None)
    return fit.within(signed(data.side, model))


@saved_as("credible rate")
@dataclass(frozen=True)
class Credible(Around):
    """The model of L, with its mean moved to the first fit's where counts are small.

    A draw owes the share mu / (mu + r) to its row's count: Buehlmann's credibility. For
    the rest the method could only copy the first fit, with errors of its own.
    """

    rate: Rate
    usual_exposure: float

    def forecast(self, rows: Rows) -> Forecast:
        inner, prior = self.inner.forecast(rows), self.rate(rows.X)
        share = self.rate.size / (self.rate.size + prior * self.usual_exposure)
        ratio = prior / np.maximum(tabulated_mean(inner), 1e-9 * prior)
        return Rescaled(inner, 0 * prior, ratio**share)
