"""The stage that makes quantiles rise or fall with some columns.

It puts a lattice over the finished model, so it keeps the order whatever the method's
scale, threshold, tail, trend and blend do. Over atoms, P(Y > y) is the chance of
passing them times that of the outcomes above. Each factor gets a lattice of its own, so
that the atoms stay sharp, and every level is then in order.

Without atoms, the levels under the median stay free, unless both tails are modelled: a
spread that grows must be able to lower them.
"""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import prod

import numpy as np

from .._utils import FloatArray, caught_warnings, saved_as
from ..exceptions import MisfitWarning
from ..tails import complement
from ._atoms import AtomicModel, WithAtoms
from ._axes import fit_axes
from ._forecast import Forecast
from ._inverse import log_survival_by_search
from ._lattice import Axis, Copies, copies_of
from ._model import Around, Fit, Method, Model, signed, stage
from ._rows import HeldBack, Rows
from ._training import TrainingData

# The levels at which the columns' effects are measured.
_UPPER, _WHOLE = np.log([[0.5, 0.1, 0.01]]), np.log([[0.9, 0.5, 0.1, 0.01]])
_MEDIAN = np.log(0.5)
# Near the median, a free quantile lies between the ordered ones at the levels that are
# so many times nearer to it, and further from it.
_FUNNEL = 4.0
_KEPT_COPIES = 2**17  # the forecasts of more are made anew for each question


@stage
def keep_order(method: Method, data: TrainingData) -> Fit:
    """Keep the constraints from the median out into the upper tail."""
    return _in_order(method(data), data, False)


@stage
def keep_whole_order(method: Method, data: TrainingData) -> Fit:
    """Keep the constraints at every level."""
    return _in_order(method(data), data, True)


def _in_order(fit: Fit, data: TrainingData, is_whole: bool) -> Fit:
    if not data.monotone:
        return fit
    data.progress("putting the forecasts in monotone order")
    if isinstance(of_t := signed(data.side, fit.model), AtomicModel):
        sign = data.limits.direction
        above, opposed = fit_axes(
            lambda rows: of_t.above(rows).quantiles(_WHOLE), data, sign, True
        )
        chances, more = fit_axes(partial(_log_hazards, of_t), data, sign, False)
        model, opposed = (
            signed(data.side, OrderedAtoms(of_t, above, chances)),
            opposed + more,
        )
    else:
        levels = _WHOLE if is_whole else _UPPER
        axes, opposed = fit_axes(
            lambda rows: fit.model.forecast(rows).quantiles(levels),
            data,
            data.sign,
            True,
        )
        model = Ordered(fit.model, axes, is_whole)
    names = data.schema.encoded_names
    ways = {k: "rises" if way > 0 else "falls" for k, way in data.monotone.items()}
    doubts = [
        MisfitWarning(
            f"monotonic_cst says that y {ways[k]} with the column {names[k]!r}, and "
            "the data clearly show otherwise. The forecasts are level where they "
            "disagree; check the sign."
        )
        for k in opposed
    ]
    listed = [f"{names[k]} ({way})" for k, way in ways.items()]
    return fit.within(model, monotone=listed).doubting(doubts)


def without_lattice(model: Model) -> Model:
    """Return the free model."""
    if isinstance(model, Ordered | OrderedAtoms):
        return model.inner
    if isinstance(model, Around):
        return replace(model, inner=without_lattice(model.inner))
    return model


def _log_hazards(model: AtomicModel, rows: Rows) -> FloatArray:
    """Return log(-log P(Y <= atom)). An exposure only adds to that."""
    return np.clip(np.log(-complement(model.atoms_of(rows).log_passed)), -800, 800)


@saved_as("monotone model")
@dataclass(frozen=True)
class Ordered(Around):
    """A model under a lattice: at every level, or else from the median up."""

    axes: tuple[Axis, ...]
    is_whole: bool

    def forecast(self, rows: Rows) -> Forecast:
        return _OnLattice(self.inner.forecast, self.axes, rows, self.is_whole)


@saved_as("monotone model with atoms")
@dataclass(frozen=True)
class OrderedAtoms(Around):
    """An `AtomicModel`, with lattices for the outcomes above and for the chances."""

    above: tuple[Axis, ...]
    chances: tuple[Axis, ...]

    def forecast(self, rows: Rows) -> Forecast:
        model = self.inner
        assert isinstance(model, AtomicModel)
        atoms = model.atoms_of(rows)
        hazards = np.empty(atoms.log_passed.shape)
        for copies in copies_of(rows, self.chances):
            hazards[copies.places] = copies.blend(
                _log_hazards(model, copies.vertices())
            )
        above = _OnLattice(model.above, self.above, rows, True)
        return WithAtoms(
            above, atoms.values, complement(-np.exp(hazards)), atoms.step, True
        )


@dataclass(frozen=True)
class _OnLattice(Forecast):
    """The forecasts of `rows`, which are worked out a run at a time."""

    free: Callable[[Rows], Forecast]
    axes: tuple[Axis, ...]
    rows: Rows
    is_whole: bool

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        result = np.empty((len(self.rows), log_survival.shape[1]))
        for run in self._runs():
            places = run.copies.places
            result[places] = run.quantiles(
                log_survival if len(log_survival) == 1 else log_survival[places]
            )
        return result

    def log_survival(self, y: FloatArray) -> FloatArray:
        result = np.empty(len(y))
        for run in self._runs():
            places = run.copies.places
            with caught_warnings(HeldBack):  # of the levels that are only tried
                result[places] = log_survival_by_search(run.quantiles, y[places])
        return result

    def tail_index(self, side: float) -> FloatArray:
        # Far quantiles do not show a negative shape, which they allow to be wrong.
        far, own = super().tail_index(side), self.free(self.rows).tail_index(side)
        return np.where((far <= 0.05) & (own < 0), own, far)

    def end(self, side: float) -> FloatArray:
        own = self.free(self.rows).end(side)
        if side < 0 and not self.is_whole:
            return own
        for run in self._runs():
            ends = run.on_vertices.end(side).reshape(-1, len(run.copies.places))
            own = own.copy()
            own[run.copies.places] = side * np.max(side * ends, axis=0)
        return own

    def _runs(self) -> Iterator["_Run"]:
        count = len(self.rows) * prod(np.count_nonzero(a.mass) for a in self.axes)
        return self._new_runs() if count > _KEPT_COPIES else iter(self._kept_runs)

    @cached_property
    def _kept_runs(self) -> list["_Run"]:
        return list(self._new_runs())

    def _new_runs(self) -> Iterator["_Run"]:
        for copies in copies_of(self.rows, self.axes):
            yield _Run(self.free, copies, self.is_whole)


@dataclass(frozen=True)
class _Run:
    free: Callable[[Rows], Forecast]
    copies: Copies
    is_whole: bool

    @cached_property
    def on_vertices(self) -> Forecast:
        return self.free(self.copies.vertices())

    @cached_property
    def _own(self) -> Forecast:
        return self.free(self.copies.rows)

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        is_low = log_survival > _MEDIAN
        if self.is_whole or not is_low.any():
            return self._ordered(log_survival)
        low = np.flatnonzero(is_low.any(axis=0))
        depth = np.maximum(np.exp(log_survival[:, low]) - 0.5, 0)
        ceilings = log_survival.copy()
        ceilings[:, low] = np.where(
            is_low[:, low], np.log(0.5 + depth / _FUNNEL), log_survival[:, low]
        )
        has_floor = depth * _FUNNEL < 0.5 - 1e-9
        floors = np.log(0.5 + depth * _FUNNEL * has_floor)
        result, least = np.hsplit(
            self._ordered(np.hstack([ceilings, floors])), [is_low.shape[1]]
        )
        free = self._own.quantiles(np.maximum(log_survival[:, low], _MEDIAN))
        free = np.minimum(
            np.where(has_floor, np.maximum(free, least), free), result[:, low]
        )
        result[:, low] = np.where(is_low[:, low], free, result[:, low])
        return result

    def _ordered(self, log_survival: FloatArray) -> FloatArray:
        if len(log_survival) > 1:
            log_survival = np.tile(log_survival, (prod(self.copies.shape), 1))
        # The outer knots lie far further out than the rows, and may well be held back.
        with caught_warnings(HeldBack) if self.copies.is_outside else nullcontext():
            return self.copies.blend(self.on_vertices.quantiles(log_survival))
