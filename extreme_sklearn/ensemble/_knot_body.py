"""A whole distribution from a learner's quantiles at some levels, its knots.

A learner is surer of its training rows than it should be of others. So each knot stands
for the level at which held-out rows pass it. Past the outer knots z is exponential, in
the row's own spread. Above a cutoff comes the tail of the boosted distribution.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logit

from .._contract import Forecast, HeldOut, Rows, TrainingData
from .._solvers import is_clearly_less
from .._utils import FloatArray, saved_as, weighted_quantile
from ..metrics import tail_loss_per_row
from ..tails import Knots
from ._boosted import BoostedDistribution, Predictors, StandardLink, read_predictors
from ._flexible import ForestLearner, NetworkLearner

LEARNERS: dict[str, type[ForestLearner | NetworkLearner]] = {
    "forest": ForestLearner,
    "network": NetworkLearner,
}
# The learner's own levels count as so many held-out rows.
_PRIOR_ROWS = 100.0
# Tied knots must leave a row a density, and a tail. So its spread counts as at least a
# share of the mean one, and its knots rise at least at a share of that spread.
_LEAST_SPREAD, _LEAST_RISE, _LEAST_TAIL_RISE, _TAIL_FROM = 0.2, 0.002, 0.1, 0.85
# A forest's upper knots can show modes that a tail from a low cutoff would blur. So one
# within these levels is tried too, which leaves so many rows above it.
_HIGH_CUTOFFS, _LEAST_EXCEEDANCES = (0.8, 0.99), 25
_JUDGED = np.array([0.9, 0.95, 0.975, 0.99])
_DEEPEST = 700.0  # minus the log of about the least probability that a float holds


def is_log_less_skewed(data: TrainingData) -> bool:
    """Tell whether log y is nearer symmetry, or would spend a learner on tiny rows."""
    values = weighted_quantile(data.outcomes, [0.01, 0.5, 0.99], data.weight)
    plain, logged = (
        abs(low + high - 2 * middle) / (high - low or 1.0)
        for low, middle, high in (values, np.log(values))
    )
    return bool(logged < plain - 1e-9)


def fit_over_knots(
    data: TrainingData,
    name: str,
    cv: Any,
    is_log: bool,
    cutoff: float | None,
    shape_prior: float,
    is_trial: bool,
) -> tuple[BoostedDistribution, HeldOut]:
    """Fit one of the `LEARNERS` in folds, and the tail to its held-out rows."""
    link = StandardLink.of(data, is_log)
    z = np.clip(link(data.y), -1e100, 1e100)
    learner, values = LEARNERS[name].fit(data, z, cv, is_trial)
    is_known = np.isfinite(values[:, 0])
    known, values = data[is_known], values[is_known]
    levels = _held_out_levels(values, z[is_known], known.weight, learner.levels)
    # z has about the spread 1, and one outlier must not set the floor of every row.
    widths = np.clip(np.ptp(values, axis=1) / 2, 1e-3, 10)
    least = _LEAST_SPREAD * float(np.average(widths, weights=known.weight))
    body = KnotBody(link, learner, levels, least)
    folds = data.once(read_predictors, cv)[1].folds
    predictors = Predictors.none(len(data), folds)[is_known]
    below, cutoffs = body.around(values), [cutoff]
    if cutoff is None and name == "forest":
        most = 1 - _LEAST_EXCEEDANCES / known.weight.sum()
        cutoffs.append(float(np.clip(min(levels[-1], most), *_HIGH_CUTOFFS)))
    fits = [
        BoostedDistribution.over(body, below, predictors, known, each, shape_prior)
        for each in cutoffs
    ]
    model, tail = fits[_best([tail for _, tail in fits], known)]
    return model, HeldOut(data, np.flatnonzero(is_known), tail)


def _best(forecasts: list[Forecast], data: TrainingData) -> int:
    """Return 1 if there is a second forecast, and its tail is clearly the better."""
    if len(forecasts) == 1:
        return 0
    tables = [each.quantiles(np.log1p(-_JUDGED)[None]) for each in forecasts]
    y = np.clip(data.y, np.min(tables), np.max(tables))
    first, last = (tail_loss_per_row(y, table, _JUDGED) for table in tables)
    return int(is_clearly_less(last, first, 1.0, data.weight))


def _held_out_levels(
    values: FloatArray, z: FloatArray, weight: FloatArray, levels: FloatArray
) -> FloatArray:
    """Return the share of the rows below each knot. Ties count on either side.

    Half of a row's weight goes by the gap between its knots there. Where they are
    close it hardly matters which level they stand for.
    """
    total, errors = weight.sum(), z[:, None] - values
    gaps = np.gradient(values, axis=1)
    shares = weight[:, None] * (1 + gaps / np.maximum(weight @ gaps / total, 1e-9))
    shares *= total / shares.sum(axis=0)
    below, up_to = (np.sum(shares * own, axis=0) for own in (errors < 0, errors <= 0))
    counts = np.sort(np.clip(total * levels, below, up_to))
    return (counts + _PRIOR_ROWS * levels) / (total + _PRIOR_ROWS)


@saved_as("body of knots")
@dataclass(frozen=True)
class KnotBody:
    """`levels` are those that the knots stand for; `least` is the floor of a spread."""

    link: StandardLink
    learner: ForestLearner | NetworkLearner
    levels: FloatArray
    least: float

    def forecast(self, rows: Rows) -> tuple[Forecast, Predictors]:
        """Return the distributions of z. Their tail follows nothing but themselves."""
        return self.around(self.learner(rows)), Predictors.none(len(rows), [])

    def around(self, values: FloatArray) -> Forecast:
        """Return the distributions that have these knots."""
        levels, median = self.levels, values[:, len(self.levels) // 2]
        depths = -np.log(np.minimum(levels, 1 - levels))
        lower, upper = (
            np.hypot(values[:, k] - median, self.least) / depths[k] for k in (0, -1)
        )
        shares = np.where(levels[:-1] > _TAIL_FROM, _LEAST_TAIL_RISE, _LEAST_RISE)
        ramp = np.outer(upper, np.append(0, np.cumsum(shares * np.diff(logit(levels)))))
        values = ramp + np.maximum.accumulate(values - ramp, axis=1)
        first = values[:, 0] - lower * (_DEEPEST - depths[0])
        last = values[:, -1] + upper * (_DEEPEST - depths[-1])
        table = np.column_stack([first, values, last])
        fitted = np.concatenate([[-np.exp(-_DEEPEST)], np.log1p(-levels), [-_DEEPEST]])
        return _Knotted(Knots(table, fitted))


@dataclass(frozen=True)
class _Knotted(Forecast):
    knots: Knots

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        return self.knots.quantiles(log_survival)

    def log_survival(self, y: FloatArray) -> FloatArray:
        return self.knots.log_survival(y)
