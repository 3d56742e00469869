"""Signed probabilities: x in [0, 1] stands for itself, and -x for 1 - x."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtri

from ..._utils import FloatArray


def from_tails(below: ArrayLike, above: ArrayLike) -> FloatArray:
    """Combine a probability and its complement, keeping the more precise."""
    return np.where(np.less_equal(below, above), np.abs(below), -np.abs(above))


def below(x: FloatArray) -> FloatArray:
    """Return the plain probability."""
    return x + np.signbit(x)


def above(x: FloatArray) -> FloatArray:
    """Return the survival probability."""
    return below(-x)


def nearer_tail(x: FloatArray) -> FloatArray:
    """Return the distance to the nearer of 0 and 1."""
    size = np.abs(x)
    return np.minimum(size, 1 - size)


def width(left: FloatArray, right: FloatArray) -> FloatArray:
    """Return right - left, without cancellation against one."""
    return (right - left) + (1.0 * np.signbit(right) - np.signbit(left))


def midpoint(left: FloatArray, right: FloatArray) -> FloatArray:
    """Return the signed probability halfway between two."""
    return from_tails(
        (below(left) + below(right)) / 2, (above(left) + above(right)) / 2
    )


def from_log_survival(log_survival: FloatArray) -> FloatArray:
    """Return the signed probability whose complement has this logarithm."""
    return from_tails(np.abs(np.expm1(log_survival)), np.exp(log_survival))


def log_survival(x: FloatArray) -> FloatArray:
    """Return the logarithm of the survival probability."""
    with np.errstate(divide="ignore"):
        return np.where(np.signbit(x), np.log(np.abs(x)), np.log1p(-np.abs(x)))


def logit(x: FloatArray) -> FloatArray:
    """Return the log odds."""
    with np.errstate(divide="ignore"):
        return np.log(below(x) / above(x))


def from_logit(log_odds: FloatArray) -> FloatArray:
    """Return the signed probability with these log odds."""
    return np.copysign(expit(-np.abs(log_odds)), -log_odds)


def normal_score(x: FloatArray) -> FloatArray:
    """Return the standard normal quantile, which is kept finite."""
    return np.copysign(1, x) * ndtri(np.clip(np.abs(x), 1e-300, 1 - 1e-16))
