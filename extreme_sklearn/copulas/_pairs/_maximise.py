"""A bounded quasi-Newton ascent for log-likelihoods of a few parameters.

The outer product of the rows' scores estimates the curvature before the first step, at
no cost. That saves about half the evaluations of a method that starts from nothing.
With scores s_i and weights w_i, a step is B^-1 g for g = sum w_i s_i. B starts as
sum w_i s_i s_i' (BHHH), and then takes BFGS updates.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._utils import FloatArray

BoolArray: TypeAlias = NDArray[np.bool_]

_DIFFERENCE = 1e-6
_LONGEST_STEP = 1.5
_MAX_STEPS = 200
# A gain this small moves no parameter by more than 0.002 standard errors.
_NEGLIGIBLE_GAIN = 1e-6


class Peak(NamedTuple):
    """Where an ascent stopped, the value there, and whether that is the top."""

    point: FloatArray
    value: float
    converged: bool


def maximise(
    log_density: Callable[[FloatArray], FloatArray],
    weight: FloatArray,
    start: FloatArray,
    low: FloatArray,
    high: FloatArray,
    to_beat: float = -np.inf,
    is_near: bool = False,
) -> Peak:
    """Maximise ``weight @ log_density(point)`` inside a box.

    The ascent is abandoned once it is plain that it cannot reach `to_beat`: after a
    step, or at once if the start `is_near` the top.
    """
    point, rows = start, log_density(start)
    value = float(weight @ rows)
    tolerance = _NEGLIGIBLE_GAIN * max(1.0, weight.sum() * 1e-5)
    move, gradient, curvature = np.zeros((3, len(start)))
    for n_steps in range(_MAX_STEPS if len(start) else 0):
        scores = _scores(log_density, point, rows, high)
        change, gradient = gradient - scores @ weight, scores @ weight
        if move @ change > 0:
            curvature = _update(curvature, move, change)
        else:
            curvature = (scores * weight) @ scores.T
        step = _newton_step(gradient, curvature, point <= low, point >= high)
        gain = float(gradient @ step) / 2
        is_hopeless = (n_steps or is_near) and value + 10 * gain + 5 < to_beat
        if gain < tolerance or is_hopeless:
            return Peak(point, value, gain < tolerance)

        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        while True:
            trial = np.clip(point + step, low, high)
            rows = log_density(trial)
            if weight @ rows > value:
                break
            step /= 3
            if gradient @ step < tolerance:  # the top, as far as rounding can tell
                return Peak(point, value, True)
        move, point, value = trial - point, trial, float(weight @ rows)
    return Peak(point, value, len(start) == 0)


def _scores(
    log_density: Callable[[FloatArray], FloatArray],
    point: FloatArray,
    rows: FloatArray,
    high: FloatArray,
) -> FloatArray:
    """Return each row's derivatives, by differences that stay inside the box."""
    sizes = np.where(point + _DIFFERENCE < high, _DIFFERENCE, -_DIFFERENCE)
    moved = np.array([log_density(point + shift) for shift in np.diag(sizes)])
    return (moved - rows) / sizes[:, None]


def _update(curvature: FloatArray, move: FloatArray, change: FloatArray) -> FloatArray:
    """Apply the BFGS update."""
    expected = curvature @ move
    learnt = np.outer(change, change) / (move @ change)
    return (
        curvature
        + learnt
        - np.outer(expected, expected) / max(float(move @ expected), 1e-300)
    )


def _newton_step(
    gradient: FloatArray,
    curvature: FloatArray,
    at_low: BoolArray,
    at_high: BoolArray,
) -> FloatArray:
    """Return the step, holding each parameter that would leave the box."""
    ridged = curvature + np.diag(1e-9 * np.abs(curvature.diagonal()) + 1e-9)
    held = (at_low & (gradient <= 0)) | (at_high & (gradient >= 0))
    while True:
        free = ~held
        step = np.zeros(len(gradient))
        step[free] = np.linalg.solve(ridged[free][:, free], gradient[free])
        leaving = (at_low & (step < 0)) | (at_high & (step > 0))
        if not leaving.any():
            return step
        held |= leaving
