"""The paired comparison of two models' losses on the same rows.

With gains g_i (the other model's loss less this one's) and weights w_i, the total gain
sum w_i g_i has the standard error sqrt(sum w_i (g_i - mean g)^2).
"""

import numpy as np

from .._utils import FloatArray


def is_clearly_less(
    losses: FloatArray,
    others: FloatArray,
    margin: float,
    weight: FloatArray | None = None,
    least_gain: float = 0.0,
) -> bool:
    """Tell whether the total gain passes `margin` standard errors plus `least_gain`."""
    gains = others - losses
    weight = np.ones(len(gains)) if weight is None else weight
    error = np.sqrt(weight @ (gains - np.average(gains, weights=weight)) ** 2)
    return bool(weight @ gains > margin * error + least_gain)
