"""Gets from a fitted model, however it is wrapped, the numbers that a display needs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._contract import predict_distribution
from .._utils import (
    FloatArray,
    MatrixLike,
    Tails,
    check_levels,
    check_probabilities,
    check_vector,
    tails_of,
    unwrap,
)


def modelled_tails(estimator: Any) -> Tails:
    """Return the tail that a wrapped model is fitted to, or "both"."""
    tails = tails_of(estimator) or {"upper"}
    return tails.pop() if len(tails) == 1 else "both"


def mirrored(levels: ArrayLike, tail: Tails) -> FloatArray:
    """Return levels of the upper tail for a tail: as they are, mirrored, or both."""
    upper = np.asarray(levels, np.float64)
    lower = (1 - upper).round(12)
    return {"upper": upper, "lower": lower, "both": np.union1d(lower, upper)}[tail]


def levels_to_show(estimator: Any, quantiles: ArrayLike | None) -> FloatArray:
    """Return the levels given, or a few from the median out into the model's tails."""
    if quantiles is None:
        return mirrored([0.5, 0.9, 0.99, 0.999], modelled_tails(estimator))
    return check_levels(quantiles)


def exceedances(estimator: Any, X: MatrixLike, y: ArrayLike) -> FloatArray:
    """Return P(Y > y | x), spread evenly over any atom so that it is uniform."""
    distribution = predict_distribution(estimator, X)
    y = check_vector(y, "y", len(distribution))
    # P(Y = y) is found on the model's own scale: a transform of the target would round
    # away the step to the next float.
    inner = unwrap(estimator, X)
    own = predict_distribution(inner.model, inner.X)
    with np.errstate(all="ignore"):
        value = inner.inward(y)
    value = np.where(np.isnan(value), np.inf, value)
    atom = own.sf(np.nextafter(value, -np.inf)) - own.sf(value)
    uniform = np.random.default_rng(0).random(len(y))
    return np.clip(distribution.sf(y) + atom * uniform, 0, 1)


def check_exceedances(values: ArrayLike) -> FloatArray:
    """Return one probability per row."""
    return check_probabilities(check_vector(values, "exceedance"), "exceedance")
