"""Delta-method intervals for the quantiles of an additive GPD.

With t = -log P(Y > q | Y > u), a quantile is q = u + scale expm1(shape t) / shape. For
the gradient g of log(q - u) in the two predictors, and their covariance V, the ends of
the interval lie at the steps +-z V g / sqrt(g' V g), where z is the normal multiplier.
"""

from dataclasses import dataclass

import numpy as np

from .._contract import Forecast
from .._threshold import AdditiveGPD, ThresholdForecast
from .._utils import FloatArray
from ..tails import excess_at


def half_widths(
    forecast: ThresholdForecast,
    excesses: AdditiveGPD,
    X: FloatArray,
    log_survival: FloatArray,
    threshold_variance: FloatArray,
    multiplier: float,
) -> FloatArray:
    """Return the signed distances from each quantile to the two ends of its interval.

    The scale and shape move both ways along the direction that changes the quantile
    most, on scales where their errors are nearly normal: log(scale), log(1 + shape).
    The threshold's own error is added in quadrature.
    """
    t = np.maximum(forecast.log_share - log_survival, 1e-9)[..., None]
    shape, covariance = forecast.shape[..., None], excesses.model.predict_covariance(X)
    by_shape = log_excess_slope(t, shape) - excesses.orthogonal / (1 + shape)
    gradient = np.concatenate([np.ones_like(by_shape), by_shape], axis=-1)
    move = gradient @ covariance
    move *= multiplier / np.sqrt(np.sum(move * gradient, axis=-1, keepdims=True))
    log_scale = move[..., :1] * [-1, 1]
    log_shape_step = move[..., 1:] / (1 + shape) * [-1, 1]
    scale = np.exp(log_scale - excesses.orthogonal * log_shape_step)
    moved = excess_at(-t, (1 + shape) * np.exp(log_shape_step) - 1, scale)
    excess = (forecast.quantiles(log_survival) - forecast.threshold)[..., None]
    ends = np.sort(excess * (moved / excess_at(-t, shape, 1.0) - 1), axis=-1)
    of_threshold = multiplier * np.sqrt(threshold_variance)[:, None, None]
    return np.hypot(ends, of_threshold) * [-1, 1]


def log_excess_slope(t: FloatArray, shape: FloatArray) -> FloatArray:
    """Return the derivative in the shape of the log excess, at t = -log survival."""
    s = shape * t
    return t * np.where(np.abs(s) < 1e-4, 0.5 + s / 12, -1 / np.expm1(-s) - 1 / s)


@dataclass(frozen=True)
class IntervalEnd(Forecast):
    """The lower (0) or the upper (1) ends of the intervals, as if quantiles."""

    forecast: ThresholdForecast
    excesses: AdditiveGPD
    X: FloatArray
    threshold_variance: FloatArray
    multiplier: float
    which: int

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        widths = half_widths(
            self.forecast,
            self.excesses,
            self.X,
            log_survival,
            self.threshold_variance,
            self.multiplier,
        )
        return self.forecast.quantiles(log_survival) + widths[..., self.which]

    def log_survival(self, y: FloatArray) -> FloatArray:
        return self.forecast.log_survival(y)
