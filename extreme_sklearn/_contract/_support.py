"""The stages that make a method's forecasts possible values.

They work on t = direction * y, in which an amount has its floor below it. From the
outside in: a cap, the grid of a count, the atoms, and the floor. The method is fitted
to the rows above the floor, with censored ones completed and counts dithered.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils import (
    MIN_ROWS,
    FloatArray,
    as_counts,
    saved_as,
    spread_sample,
    weighted_quantile,
)
from ..tails import cap_doubts
from ._atoms import AtomicModel, Atoms, RowAtoms, WithAtoms, dithered
from ._bounds import Limits, check_bounds, count_step, without_rounding_errors
from ._censoring import completed
from ._chance import ChanceMethod
from ._ends import Capped, Rounded, floored
from ._forecast import Forecast
from ._model import Around, Fit, Method, Stage, signed, stage
from ._rows import Rows
from ._training import TrainingData

# A forecast bends towards an end within this share of the spread of y, at most.
_BEND = 1 / 20


def within_bounds(data: TrainingData, bounds: Any) -> TrainingData:
    """Return the data with the limits that an argument `bounds` states or finds."""
    ends = check_bounds(bounds)
    if ends is None:
        data = without_rounding_errors(data)
    limits = Limits.found(data) if ends is None else Limits.stated(ends, data)
    for column, way in data.monotone.items():
        # A cap over a common floor may rise with the forecasts.
        may_hold = way > 0 and limits.floor_column is None
        if column in (limits.floor_column, limits.cap_column) and not may_hold:
            name = data.schema.encoded_names[column]
            raise ValueError(
                f"monotonic_cst constrains the column {name!r}, which moves y "
                f"as an end of bounds={ends}; pass 0 for it."
            )
    data = replace(data, limits=limits, bounds=ends or limits.as_pair())
    return data.with_amounts(limits.snapped(data))


@saved_as("capped model")
@dataclass(frozen=True)
class Cap(Around):
    """The model of t stays under the cap; `width` is that of `Capped`."""

    limits: Limits
    width: float

    def forecast(self, rows: Rows) -> Forecast:
        inner, cap = self.inner.forecast(rows), self.limits.at(rows)[1]
        return Capped(inner, cap, self.width) if np.isfinite(cap).any() else inner


@saved_as("floored model")
@dataclass(frozen=True)
class Floor(Cap):
    """The mirror image of `Cap`. A remote floor is a zero that no row has reached."""

    is_remote: bool

    def forecast(self, rows: Rows) -> Forecast:
        inner, floor = self.inner.forecast(rows), self.limits.at(rows)[0]
        if not np.isfinite(floor).any():
            return inner
        return floored(inner, floor, self.width, self.is_remote)


@saved_as("counted model")
@dataclass(frozen=True)
class Counts(Around):
    """The model of t is rounded to multiples of `step`."""

    step: float

    def forecast(self, rows: Rows) -> Forecast:
        return Rounded(self.inner.forecast(rows), self.step)


@saved_as("model with atoms")
@dataclass(frozen=True)
class OverAtoms(AtomicModel):
    """The model of t is that of the outcomes above some atoms."""

    limits: Limits
    atoms: Atoms

    def atoms_of(self, rows: Rows) -> RowAtoms:
        return self.atoms.at(rows.X, self.limits.at(rows)[0])

    def above(self, rows: Rows) -> Forecast:
        values = self.atoms.values(self.limits.at(rows)[0])
        all_passed = RowAtoms(values, np.zeros(values.shape), self.atoms.step)
        return WithAtoms(self.inner.forecast(rows), *all_passed)

    def forecast(self, rows: Rows) -> Forecast:
        return WithAtoms(self.inner.forecast(rows), *self.atoms_of(rows))


def _wrapped(fit: Fit, data: TrainingData, kind: type, *fields: Any) -> Fit:
    """Put a model of t around that of y."""
    return fit.within(signed(data.side, kind(signed(data.side, fit.model), *fields)))


def _capped(fit: Fit, data: TrainingData, width: float) -> Fit:
    limits = data.limits
    return _wrapped(fit, data, Cap, limits, width) if limits.has_cap else fit


def _floored(fit: Fit, data: TrainingData, width: float) -> Fit:
    if not data.limits.has_floor:
        return fit
    is_remote = data.limits.is_found and bool(np.all(data.heights > 0))
    return _wrapped(fit, data, Floor, data.limits, width, is_remote)


@stage
def clip_to_bounds(method: Method, data: TrainingData) -> Fit:
    """Put on an end whatever a method forecasts beyond it."""
    return _capped(_floored(method(data), data, 0.0), data, 0.0)


@stage
def clip_to_cap(method: Method, data: TrainingData) -> Fit:
    """Act as `clip_to_bounds`, for a method that keeps to its floor by itself."""
    return _capped(method(data), data, 0.0)


@stage
def bend_to_cap(method: Method, data: TrainingData) -> Fit:
    """Near smoothly a cap that no row reaches. One that rows reach is an atom."""
    width = 0.0
    if data.limits.has_cap and not data.once(_step):
        above = data[data.heights > 0] if np.any(data.heights > 0) else data
        width = _width(above.limits.at(above.rows)[1] - above.amounts, above)
    return _capped(method(data), data, width)


@stage
def bend_to_floor(method: Method, data: TrainingData) -> Fit:
    """Act as `bend_to_cap`, at the floor."""
    width = _width(data.heights, data) if data.limits.has_floor else 0.0
    return _floored(method(data), data, width)


def _width(distance: FloatArray, data: TrainingData) -> float:
    """Return a width for `Capped` that leaves every outcome as it is."""
    if not np.isfinite(distance.min()) or distance.min() <= 0:
        return 0.0
    rows = spread_sample(len(data), 2000)
    deciles = weighted_quantile(data.amounts[rows], [0.1, 0.9], data.weight[rows])
    return float(min(distance.min(), _BEND * np.ptp(deciles) or np.inf))


@stage
def round_counts(method: Method, data: TrainingData) -> Fit:
    """Keep the forecasts of a count on its grid."""
    step = data.once(_step)
    fit = method(data.once(_on_grid, step) if step else data)
    fit = _wrapped(fit, data, Counts, step) if step else fit
    return fit.within(fit.model, count_step=step or None)


def _step(data: TrainingData) -> float:
    """Return the unit of a count whose floor is on its grid, and otherwise 0."""
    floor = data.limits.floor
    if data.limits.floor_column is not None or np.isinf(floor):
        return 0.0
    step = count_step(data.amounts, data.weight)
    return step if step and abs(floor / step - round(floor / step)) <= 1e-6 else 0.0


def _on_grid(data: TrainingData, step: float) -> TrainingData:
    return replace(data, step=step)


def model_atoms(fit_chance: ChanceMethod) -> Stage:
    """Return the stage that gives the floor, and each small count, its own chance."""

    @stage
    def with_atoms(method: Method, data: TrainingData) -> Fit:
        above = data.once(_above_atoms)
        if above is None:
            fit = method(data)
            return fit.within(fit.model, n_atoms=0)
        atoms = data.once(_fit_atoms, fit_chance)
        fit = _wrapped(method(above), data, OverAtoms, data.limits, atoms)
        return fit.within(fit.model, n_atoms=len(atoms.ratios))

    return with_atoms


def _fit_atoms(data: TrainingData, fit_chance: ChanceMethod) -> Atoms:
    return data.progress.run(
        "fitting the chances of atoms", Atoms.fit, data, fit_chance
    )


def _above_atoms(data: TrainingData) -> TrainingData | None:
    """Return the rows above the floor, if there are atoms and enough such rows."""
    if not data.limits.has_floor or (
        (above := data.heights > 0).all() and not data.step
    ):
        return None
    weight = data.given_weight[above]
    count = max(len(weight), as_counts(weight).sum() if len(weight) else 0)
    return data[above] if count >= MIN_ROWS else None


@stage
def complete_censored(method: Method, data: TrainingData) -> Fit:
    """Draw an outcome beyond the cap for each row that lies on it."""
    count, whole = data.once(_completed)
    fit = method(whole)
    if count and data.limits.is_found and data.side > 0:
        fit = fit.doubting(cap_doubts(count, data.sign))
    return fit.within(fit.model, censored_share=count / float(data.weight.sum()))


@stage
def complete_own_caps(method: Method, data: TrainingData) -> Fit:
    """Complete only if rows have their own caps: a common one can be an atom of y."""
    is_common = data.limits.cap_column is None
    return method(data) if is_common else complete_censored(method)(data)


def _completed(data: TrainingData) -> tuple[float, TrainingData]:
    if not data.limits.has_cap:
        return 0.0, data
    t, (floor, cap) = data.amounts, data.limits.at(data.rows)
    if not (is_censored := t >= cap).any():
        return 0.0, data
    drawn = completed(data.X, t, data.weight, floor, is_censored)
    return float(data.weight[is_censored].sum()), data.with_amounts(drawn)


@stage
def dither_counts(method: Method, data: TrainingData) -> Fit:
    """Spread over their steps the counts that lie above the atoms."""
    is_above_atoms = data.step and np.all(data.heights > 0)
    return method(data.once(dithered) if is_above_atoms else data)
