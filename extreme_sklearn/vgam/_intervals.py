"""Delta-method intervals for the quantiles of an additive GPD."""

import numpy as np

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
    depth = np.maximum(forecast.log_share - log_survival, 1e-9)[..., None]
    shape, covariance = forecast.shape[..., None], excesses.model.predict_covariance(X)
    by_shape = log_excess_slope(depth, shape) - excesses.orthogonal / (1 + shape)
    slopes = np.concatenate([np.ones_like(by_shape), by_shape], axis=-1)
    move = slopes @ covariance
    move *= multiplier / np.sqrt(np.sum(move * slopes, axis=-1, keepdims=True))
    log_scale, stretch = move[..., :1] * [-1, 1], move[..., 1:] / (1 + shape) * [-1, 1]
    scale = np.exp(log_scale - excesses.orthogonal * stretch)
    moved = excess_at(-depth, (1 + shape) * np.exp(stretch) - 1, scale)
    excess = (forecast.quantiles(log_survival) - forecast.threshold)[..., None]
    ends = np.sort(excess * (moved / excess_at(-depth, shape, 1.0) - 1), axis=-1)
    of_threshold = multiplier * np.sqrt(threshold_variance)[:, None, None]
    return np.hypot(ends, of_threshold) * [-1, 1]


def log_excess_slope(depth: FloatArray, shape: FloatArray) -> FloatArray:
    """Return the derivative in the shape of the log excess, at minus a log survival."""
    s = shape * depth
    return depth * np.where(np.abs(s) < 1e-4, 0.5 + s / 12, -1 / np.expm1(-s) - 1 / s)
