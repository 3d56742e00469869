"""The generalised Pareto tail over the body.

A row's excess over its quantile at the cutoff is measured in its own gap from there to
the level 0.99, so the tail inherits all that the body has learnt. Scale and shape are
pooled, and follow the predictors only where the evidence is strong. The cutoff is the
lowest whose shape agrees with those of all higher ones, by Lepski's method. The
shape above the next lower cutoff gets up to half the weight, to steady that choice.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._contract import Forecast
from ..._threshold import ThresholdForecast
from ..._utils import FloatArray, saved_as
from ...tails import (
    MAX_SHAPE,
    PRIOR_SHAPE,
    Ranked,
    exponential_onset,
    lepski_misfits,
    likeliest_scales,
    maximise_likelihood,
    unbounded_log_survival_at,
)
from ._bend import BentForecast, BentTail, bent
from ._predictors import Predictors, Reader
from ._ridge import fit_ridge
from ._surface import BoostedSurface, SelectionRule, fit_log_scale

_N_CUTOFFS, _LEAST_EXCEEDANCES = 5, 25
_SCALE_RULE, _SHAPE_SPARSITY = SelectionRule(2.5), 1.25
_GAP_END, _LEAST_CHANGE = 0.01, 0.02
# The depth -log S of an exceedance counts as at most this in the score of the shape.
_DEEPEST = 8.0
# A change of the shape is one step of Fisher scoring, which overshoots where a few
# excesses are far out. So a row's shape passes the pooled one by at most this.
_MOST_CHANGE = 0.3


class _Cutoff(NamedTuple):
    """A level; and the shape above the next lower one, with its weight."""

    level: float
    wider_shape: float = 0.0
    wider_share: float = 0.0
    may_bend: bool = True


@saved_as("boosted excesses")
@dataclass(frozen=True)
class Excesses:
    """`log_scale` is relative to `scale`, and `shape_change` to `shape`.

    A change of the shape keeps scale * (1 + shape), to which it is orthogonal. Both
    may follow the gap, which overstates the tail where the spread of log y is large.
    """

    cutoff: float
    count: float
    shape: float
    scale: float
    unshrunk_shape: float
    log_scale: BoostedSurface
    shape_change: BoostedSurface
    of_gap: Reader
    mean_log_gap: float
    widest_gap: float
    most_change: float = np.inf
    bend: float = 1.0

    @classmethod
    def fit(
        cls,
        body: Forecast,
        predictors: Predictors,
        y: FloatArray,
        weight: FloatArray,
        cutoff: float | None,
        prior: float,
    ) -> tuple["Excesses", ThresholdForecast]:
        """Also return the held-out forecast of the rows."""
        fit_above = partial(cls._above, body, predictors, y, weight, prior)
        if cutoff is not None:
            return fit_above(_Cutoff(cutoff, may_bend=False))
        first, stable = _cutoffs(body, y, weight)
        fitted = fit_above(first)
        # A pooled shape is bound to be unstable if the rows' tails differ.
        change = fitted[1].shape[:, 0] - fitted[0].shape
        varies = np.average(np.abs(change), weights=weight) > _LEAST_CHANGE
        return fitted if varies or stable == first else fit_above(stable)

    @classmethod
    def _above(
        cls,
        body: Forecast,
        predictors: Predictors,
        y: FloatArray,
        weight: FloatArray,
        prior: float,
        choice: _Cutoff,
    ) -> tuple["Excesses", ThresholdForecast]:
        cutoff = choice.level
        excess, is_above = _excesses(body, y, cutoff)
        threshold, gap = _threshold_and_gap(body, cutoff, float(np.ptp(y)))
        log_gap = np.log(gap)
        centre = float(np.average(log_gap, weights=weight))
        of_gap = Reader.of_fit(log_gap - centre, weight, False)
        predictors = of_gap.extend(predictors, log_gap - centre)
        log_scale, log_s = fit_log_scale(
            predictors, excess, weight, _SCALE_RULE, is_above
        )
        excess, counts = (excess * np.exp(-log_s))[is_above], weight[is_above]
        count, sample = float(counts.sum()), _pooled(excess, counts)
        unshrunk = maximise_likelihood(*sample)[0]
        shape = unshrunk + choice.wider_share * float(choice.wider_shape - unshrunk)
        shape = (count * shape + prior * PRIOR_SHAPE) / (count + prior)
        shares = sample[1] / sample[1].sum()
        scale = float(likeliest_scales(sample[0][None], shares, np.array([shape]))[0])
        bend = 1.0
        if choice.may_bend:
            values = np.clip((y - threshold) / gap, -1e50, 1e50) * np.exp(-log_s)
            other = BentTail.fit(Ranked.of(values, weight), count, prior)
            shape += other.trust * (other.shape - shape)
            scale *= (other.scale / scale) ** other.trust
            bend = other.bend**other.trust
        log_survival = unbounded_log_survival_at(
            excess, shape, scale, exponential_onset(shape, count)
        )
        depth = -bent(log_survival, 0.0, 1 / bend)
        steps = _shape_steps(np.minimum(depth, _DEEPEST), shape)
        steps -= np.average(steps, weights=counts)
        coefs = fit_ridge(
            predictors[is_above],
            counts,
            lambda f: steps - f,
            0 * steps,
            _SHAPE_SPARSITY,
        )
        change = BoostedSurface(coefs.mean(axis=0))
        fitted = cls(
            float(cutoff),
            count,
            shape,
            scale,
            unshrunk,
            log_scale,
            change,
            of_gap,
            centre,
            float(np.ptp(y)),
            _MOST_CHANGE,
            bend,
        )
        held_out = predictors.held_out(predictors.scores(coefs))
        return fitted, fitted._around(body, log_s, held_out)

    def around(self, body: Forecast, predictors: Predictors) -> ThresholdForecast:
        """Return the whole distributions of new rows."""
        start = _threshold_and_gap(body, self.cutoff, self.widest_gap)
        predictors = self.of_gap.extend(
            predictors, np.log(start[1]) - self.mean_log_gap
        )
        return self._around(
            body, self.log_scale(predictors), self.shape_change(predictors), start
        )

    def _around(
        self,
        body: Forecast,
        log_s: FloatArray,
        change: FloatArray,
        start: tuple[FloatArray, FloatArray] | None = None,
    ) -> ThresholdForecast:
        threshold, gap = start or _threshold_and_gap(body, self.cutoff, self.widest_gap)
        lowest, change = min(self.shape, -0.5), np.minimum(change, self.most_change)
        shape = np.clip(self.shape + change, lowest, max(MAX_SHAPE, self.shape))
        ratio = (1 + max(self.shape, -0.5)) / (1 + np.maximum(shape, -0.5))
        scale = gap * self.scale * np.exp(log_s) * ratio
        u, shape, scale = (each[:, None] for each in (threshold, shape, scale))
        onset, log_share = (
            exponential_onset(shape, self.count),
            np.log1p([[-self.cutoff]]),
        )
        return BentForecast(body, u, shape, scale, onset, log_share, self.bend)


def _threshold_and_gap(
    body: Forecast, cutoff: float, widest: float
) -> tuple[FloatArray, FloatArray]:
    """No gap is wider than the range of y, beyond which nothing supports it."""
    share = 1 - cutoff
    low, threshold, high = body.quantiles(
        np.log([[0.99, share, min(_GAP_END, share / 3)]])
    ).T
    # Ties can close the gap.
    least = 1e-3 * (threshold - low) + 1e-14 * np.abs(threshold) + 1e-300
    return threshold, np.maximum(np.minimum(high - threshold, widest), least)


def _excesses(
    body: Forecast, y: FloatArray, cutoff: float
) -> tuple[FloatArray, np.ndarray]:
    """Return the rows' relative excesses, and which count: at least the largest."""
    threshold, gap = _threshold_and_gap(body, cutoff, float(np.ptp(y)))
    excess = np.minimum((y - threshold) / gap, 1e50)
    is_above = (excess > 1e-7) | (excess >= excess.max() - 1e-9)
    return np.maximum(excess, 1e-7), is_above


def _pooled(excess: FloatArray, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
    ranked = Ranked.of(excess, weight)
    return ranked.excesses(len(ranked), 0.0)


def _cutoffs(
    body: Forecast, y: FloatArray, weight: FloatArray
) -> tuple[_Cutoff, _Cutoff]:
    """Return the first candidate, and the lowest whose shape is stable."""
    total = float(weight.sum())
    # The count grows more slowly than the sample, so that the bias vanishes as well.
    counts = [total / 2, min(total / 4, 2.5 * total ** (2 / 3))]
    while counts[-1] / 2 >= _LEAST_EXCEEDANCES - 1e-6 and len(counts) <= _N_CUTOFFS:
        counts.append(counts[-1] / 2)
    sizes, shapes = np.array(counts), np.empty(len(counts))
    for k, count in enumerate(counts):
        excess, is_above = _excesses(body, y, 1 - count / total)
        shapes[k] = maximise_likelihood(*_pooled(excess[is_above], weight[is_above]))[0]
    misfits = lepski_misfits(shapes, sizes)
    first = _Cutoff(1 - counts[1] / total, shapes[0], max(1 - misfits[0] ** 4, 0) / 2)
    k = 1 + int(np.argmax(misfits[1:] <= 1))
    return first, first if k == 1 else _Cutoff(
        1 - counts[k] / total, shapes[k - 1], 0.5
    )


def _shape_steps(depth: FloatArray, shape: float) -> FloatArray:
    """Return the shape's score over its information, at fixed scale * (1 + shape)."""
    shape = max(shape, 0.01)
    ratio = -np.expm1(-shape * depth) / shape
    score = (depth - (1 + shape) * ratio) / shape - ratio + 1 / (1 + shape)
    return (1 + shape) ** 2 * score
