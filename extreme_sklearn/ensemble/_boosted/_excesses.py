"""The generalised Pareto tail over the body.

A row's excess over its quantile at the cutoff is measured in its own gap from there to
the level 0.99, so the tail inherits all that the body has learnt. Scale and shape are
pooled, and follow the predictors only where the evidence is strong. The cutoff is the
lowest whose shape agrees with those of all higher ones, by Lepski's method. Unless the
caller states it, the tail is bent as far as the upper half of the rows supports.
"""

from dataclasses import dataclass
from functools import partial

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
_SCALE_RULE = SelectionRule(2.5)
# The shape's score is very skewed, and a false effect on it grows without end along the
# tail. So one needs a z-score of about 3.7. That bar falls as the pooled shape rises,
# since a very heavy pooled tail is often a mixture of unlike ones.
_SHAPE_SPARSITY = 3.0
_GAP_END, _LEAST_CHANGE = 0.01, 0.02
# The depth -log S of an exceedance counts as at most this in the score of the shape.
_DEEPEST = 8.0
# A change of the shape is one step of Fisher scoring, which overshoots where a few
# excesses are far out. So a row's shape passes the pooled one by at most this.
_MOST_CHANGE = 0.3


@saved_as("boosted excesses")
@dataclass(frozen=True)
class Excesses:
    """`log_scale` is relative to `scale`, and `shape_change` to `shape`.

    A change of the shape keeps scale * (1 + shape), to which it is orthogonal. Both
    may follow the gap, which overstates the tail where the spread of log y is large.
    `bend` multiplies the odds of the levels past the cutoff; see `BentTail`.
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
        may_bend = cutoff is None
        fit_above = partial(cls._above, body, predictors, y, weight, prior, may_bend)
        if cutoff is not None:
            return fit_above(cutoff)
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
        may_bend: bool,
        cutoff: float,
    ) -> tuple["Excesses", ThresholdForecast]:
        widest = float(np.ptp(y))
        threshold, gap = _threshold_and_gap(body, cutoff, widest)
        excess, is_above = _excesses(y, threshold, gap)
        log_gap = np.log(gap)
        centre = float(np.average(log_gap, weights=weight))
        of_gap = Reader.of_fit(log_gap - centre, weight, False)
        predictors = of_gap.extend(predictors, log_gap - centre)
        log_scale, log_s = fit_log_scale(
            predictors, excess, weight, _SCALE_RULE, is_above
        )
        excess, counts = (excess * np.exp(-log_s))[is_above], weight[is_above]
        count = float(counts.sum())
        shape, scale, unshrunk = _pooled_tail(excess, counts, prior)
        bend = 1.0
        if may_bend:
            values = np.clip((y - threshold) / gap, -1e50, 1e50) * np.exp(-log_s)
            other = BentTail.fit(Ranked.of(values, weight), count, prior)
            shape, scale, bend = other.mixed_into(shape, scale)
        log_survival = unbounded_log_survival_at(
            excess, shape, scale, exponential_onset(shape, count)
        )
        depth = -bent(log_survival, 0.0, 1 / bend)
        coefs = _fit_shape_change(predictors[is_above], counts, depth, shape)
        fitted = cls(
            float(cutoff),
            count,
            shape,
            scale,
            unshrunk,
            log_scale,
            BoostedSurface(coefs.mean(axis=0)),
            of_gap,
            centre,
            widest,
            _MOST_CHANGE,
            bend,
        )
        held_out = predictors.held_out(predictors.scores(coefs))
        return fitted, fitted._around(body, log_s, held_out, (threshold, gap))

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
        start: tuple[FloatArray, FloatArray],
    ) -> ThresholdForecast:
        threshold, gap = start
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
    y: FloatArray, threshold: FloatArray, gap: FloatArray
) -> tuple[FloatArray, np.ndarray]:
    """Return the rows' relative excesses, and which count: at least the largest."""
    excess = np.minimum((y - threshold) / gap, 1e50)
    is_above = (excess > 1e-7) | (excess >= excess.max() - 1e-9)
    return np.maximum(excess, 1e-7), is_above


def _pooled(excess: FloatArray, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
    ranked = Ranked.of(excess, weight)
    return ranked.excesses(len(ranked), 0.0)


def _pooled_tail(
    excess: FloatArray, weight: FloatArray, prior: float
) -> tuple[float, float, float]:
    """Return the shrunken shape, its likeliest scale, and the likeliest shape."""
    count, (values, counts) = float(weight.sum()), _pooled(excess, weight)
    unshrunk = maximise_likelihood(values, counts)[0]
    shape = (count * unshrunk + prior * PRIOR_SHAPE) / (count + prior)
    scales = likeliest_scales(values[None], counts / counts.sum(), np.array([shape]))
    return shape, float(scales[0]), unshrunk


def _cutoffs(body: Forecast, y: FloatArray, weight: FloatArray) -> tuple[float, float]:
    """Return the first candidate, and the lowest whose shape is stable."""
    total = float(weight.sum())
    # The count grows more slowly than the sample, so that the bias vanishes as well.
    counts = [min(total / 4, 2.5 * total ** (2 / 3))]
    while counts[-1] / 2 >= _LEAST_EXCEEDANCES - 1e-6 and len(counts) < _N_CUTOFFS:
        counts.append(counts[-1] / 2)
    sizes, shapes = np.array(counts), np.empty(len(counts))
    for k, count in enumerate(counts):
        start = _threshold_and_gap(body, 1 - count / total, float(np.ptp(y)))
        excess, is_above = _excesses(y, *start)
        shapes[k] = maximise_likelihood(*_pooled(excess[is_above], weight[is_above]))[0]
    stable = np.argmax(lepski_misfits(shapes, sizes) <= 1)
    return 1 - counts[0] / total, 1 - counts[stable] / total


def _fit_shape_change(
    predictors: Predictors, weight: FloatArray, depth: FloatArray, shape: float
) -> FloatArray:
    """Return each fold's coefficients, from the depths of the exceedances."""
    steps = _shape_steps(np.minimum(depth, _DEEPEST), shape)
    steps -= np.average(steps, weights=weight)
    sparsity = _SHAPE_SPARSITY / (1 + max(shape, 0))
    return fit_ridge(predictors, weight, lambda f: steps - f, 0 * steps, sparsity)


def _shape_steps(depth: FloatArray, shape: float) -> FloatArray:
    """Return the shape's score over its information, at fixed scale * (1 + shape)."""
    shape = max(shape, 0.01)
    ratio = -np.expm1(-shape * depth) / shape
    score = (depth - (1 + shape) * ratio) / shape - ratio + 1 / (1 + shape)
    return (1 + shape) ** 2 * score
