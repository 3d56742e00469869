"""Maximum likelihood for a GPD when some excesses are known only to lie in a range.

An excess in (a, b] adds log(S(a) - S(b)) to the log-likelihood, and an observed one,
with a = b, its log density. A loss that is cut off at a limit has b = inf.
"""

import numpy as np
from scipy.optimize import minimize

from .._utils import FloatArray, typical_size
from ._gpd import complement, log_survival_at
from ._likelihood import MAX_SHAPE, MIN_SHAPE


def censored_log_likelihood(
    low: FloatArray, high: FloatArray, weight: FloatArray, shape: float, scale: float
) -> float:
    """Return the weighted log-likelihood; minus infinity if an excess is impossible."""
    with np.errstate(all="ignore"):
        start, end = (log_survival_at(each, shape, scale) for each in (low, high))
        density = (1 + shape) * start - np.log(scale)
        total = weight @ np.where(low == high, density, start + complement(end - start))
    return float(total) if np.isfinite(total) else -np.inf


def maximise_censored(
    low: FloatArray,
    high: FloatArray,
    weight: FloatArray,
    shapes: tuple[float, float] = (MIN_SHAPE, MAX_SHAPE),
) -> tuple[float, float]:
    """Return the shape, within a range, and the scale of the greatest likelihood."""
    unit = typical_size(np.where(np.isfinite(high), high, low))
    share, low, high = weight / weight.sum(), low / unit, high / unit
    found = minimize(
        lambda p: min(
            -censored_log_likelihood(low, high, share, p[0], np.exp(p[1])), 1e300
        ),
        [0.0, 0.5],
        method="Nelder-Mead",
        bounds=[shapes, (-50, 50)],
        options={
            "initial_simplex": [
                [0, 0.5],
                [0, 1],
                [0.2 if shapes[1] > 0 else -0.05, 0.5],
            ],
            "xatol": 1e-7,
            "fatol": 1e-13,
            "maxfev": 1000,
        },
    )
    return float(found.x[0]), float(unit * np.exp(found.x[1]))


def censored_covariance(
    low: FloatArray, high: FloatArray, weight: FloatArray, shape: float, scale: float
) -> FloatArray:
    """Return the inverse of the observed information, in the shape and the scale.

    It is infinite where the likelihood has no smooth peak.
    """
    steps = 1e-4 * np.diag([1.0, scale])

    def at(move: FloatArray) -> float:
        return censored_log_likelihood(
            low, high, weight, shape + move[0], scale + move[1]
        )

    information = (
        -np.array(
            [
                [at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps]
                for b in steps
            ]
        )
        / 4
    )
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information).min() <= 0:
        return np.full((2, 2), np.inf)
    return steps @ np.linalg.inv(information) @ steps
