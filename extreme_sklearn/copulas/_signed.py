"""Signed probabilities: x in [0, 1] stands for itself, and -x for 1 - x."""

import numpy as np
from numpy.typing import ArrayLike

from .._typing import FloatArray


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
