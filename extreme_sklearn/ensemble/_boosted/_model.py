"""A whole distribution from boosted surfaces: a body, and a generalised Pareto tail."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._contract import Encoding, Forecast, Rows, TrainingData
from ..._solvers import stratified_sample
from ..._solvers.trees import in_threads
from ..._utils import FloatArray, Folds, IndexArray, saved_as
from ...tails import unbounded_excess_at, unbounded_log_survival_at
from ._body import Body, BodyForecast
from ._excesses import Excesses, Parameters
from ._location import Link, Pilot
from ._predictors import Reader, partition

# A table is thinned once it has twice so many cells, within these numbers of rows.
_MOST_CELLS, _LEAST_ROWS, _MOST_ROWS = 1_000_000, 30_000, 100_000


def thinned(data: TrainingData) -> tuple[TrainingData, IndexArray]:
    """Return a sample whose basis fits in memory, and its rows. Small groups stay."""
    size = int(np.clip(_MOST_CELLS // data.X.shape[1], _LEAST_ROWS, _MOST_ROWS))
    rows, factors = stratified_sample(data.X, size)
    if len(rows) == len(data):
        return data, rows
    sample, shares = data[rows], factors / factors.max()
    weights = {k: shares * getattr(sample, k) for k in ("weight", "given_weight")}
    return replace(sample, **weights), rows


class Workspace:
    """What the models of one table share: folds, basis, bins and smooth locations."""

    def __init__(
        self, data: TrainingData, encoding: Encoding | None, folds: Folds, may_log: bool
    ) -> None:
        self.data, self.folds = data, partition(folds, len(data))
        reader = Reader.of_table(data, encoding)
        predictors = reader(data.rows, self.folds)
        links = [False, True] if may_log and data.outcomes.min() > 0 else [False]
        pilots = in_threads(
            lambda is_log: Pilot.fit(data, reader, predictors, is_log),
            links,
            predictors.codes.size,
        )
        self.pilots = dict(zip(links, pilots, strict=True))

    @cached_property
    def prefers_log(self) -> bool:
        """Whether the smooth model of log y forecasts y better than that of y."""
        losses = [pilot.loss(self.data) for pilot in self.pilots.values()]
        return bool(losses[-1] < losses[0] - 1e-6)


@saved_as("boosted distribution")
@dataclass(frozen=True)
class BoostedDistribution:
    """The fitted parts."""

    body: Body
    excesses: Excesses

    @classmethod
    def fit(
        cls,
        workspace: Workspace,
        is_log: bool,
        has_trees: bool,
        cutoff: float | None,
        shape_prior: float,
    ) -> tuple["BoostedDistribution", Forecast]:
        """Also return the held-out forecast of the training rows."""
        pilot, data = workspace.pilots[is_log], workspace.data
        body, held_out, predictors = Body.fit(pilot, data.weight, has_trees)
        below = _Below(held_out, body.link)
        excesses, parameters = Excesses.fit(
            below.quantiles,
            predictors,
            below.from_y(data.y),
            data.weight,
            cutoff,
            shape_prior,
        )
        return cls(body, excesses), _Whole(below, parameters, excesses.cutoff)

    def forecast(self, rows: Rows) -> Forecast:
        """Return the distributions of new rows."""
        body, predictors = self.body.forecast(rows)
        below = _Below(body, self.body.link)
        parameters = self.excesses.parameters(below.quantiles, predictors)
        return _Whole(below, parameters, self.excesses.cutoff)


@dataclass(frozen=True)
class _Below:
    """The body, on the scale of the tail.

    That is y itself, since a GPD of log y would outgrow every power of y. But the
    low tail of an amount stays on the scale of z, where it cannot pass zero.
    """

    body: BodyForecast
    link: Link

    @property
    def is_on_y(self) -> bool:
        return self.link.sign > 0 or not self.link.is_log

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        z = self.body.quantiles(log_survival)
        return self.link.inverse(z) if self.is_on_y else z

    def from_y(self, y: FloatArray) -> FloatArray:
        return y if self.is_on_y else self.link(y)

    def to_y(self, values: FloatArray) -> FloatArray:
        return values if self.is_on_y else self.link.inverse(values)


@dataclass(frozen=True)
class _Whole(Forecast):
    below: _Below
    tail: Parameters
    cutoff: float

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        depth, (threshold, *gpd) = log_survival - np.log1p(-self.cutoff), self.tail
        values = threshold + unbounded_excess_at(np.minimum(depth, 0), *gpd)
        if np.any(depth > 0):
            inside = np.minimum(self.below.quantiles(log_survival), threshold)
            values = np.where(depth > 0, inside, values)
        return self.below.to_y(values)

    def log_survival(self, y: FloatArray) -> FloatArray:
        log_share, (threshold, *gpd) = np.log1p(-self.cutoff), self.tail
        excess = self.below.from_y(y)[:, None] - threshold
        beyond = log_share + unbounded_log_survival_at(excess, *gpd)[:, 0]
        inside = self.below.body.log_survival(self.below.link(y))
        return np.where(excess[:, 0] >= 0, beyond, np.maximum(inside, log_share))

    def tail_index(self, side: float) -> FloatArray:
        if side > 0 and self.below.is_on_y:
            return self.tail.shape[:, 0]
        return super().tail_index(side)
