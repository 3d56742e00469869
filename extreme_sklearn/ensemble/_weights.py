"""The convex blend of several forecasts that has the least tail loss.

With forecasts q_m at levels tau_k, it minimises over convex weights a

    sum_k c_k sum_i w_i rho_k(y_i - sum_m a_m q_mik) + shrinkage / sum(w) * sum_m a_m^2

where rho_k is the check loss of `metrics`, and c_k scales each level by its best loss.
"""

import numpy as np

from .._utils import FloatArray
from ..metrics import check_loss_slope, tail_loss_per_row

#: The levels at which members are judged. Each counts by its relative loss.
LEVELS = np.array([0.9, 0.95, 0.975, 0.99, 0.995, 0.999])
_STEPS = 150
_HOPELESS = 5.0  # a member with so many times the best one's loss gets no weight
# So many exceedances of a level give it half of its full weight.
_HALF_WEIGHT_COUNT = 10.0


def relative_losses(
    forecasts: FloatArray, y: FloatArray, weight: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return each member's loss, the best at a level being 1; and the scales.

    `forecasts` has the shape (members, rows, levels).
    """
    losses = np.array(
        [
            [weight @ tail_loss_per_row(y, own[:, k], p) for k, p in enumerate(LEVELS)]
            for own in forecasts
        ]
    )
    n_exceedances = weight.sum() * (1 - LEVELS)
    level_weight = n_exceedances / (n_exceedances + _HALF_WEIGHT_COUNT)
    scales = level_weight / level_weight.sum() / np.maximum(losses.min(axis=0), 1e-300)
    return losses @ scales, scales


def blend_weights(
    forecasts: FloatArray, y: FloatArray, weight: FloatArray, shrinkage: float
) -> FloatArray:
    """Return the weights of the members.

    Frank-Wolfe steps keep the weights convex, and need no step size.
    """
    # An outcome above every forecast pulls on the weights alike, however far out it is.
    # Its loss is limited, so that one outlier cannot drown all the differences.
    top = np.median(forecasts[..., -1], axis=0)
    y = np.minimum(y, top + 100 * np.abs(top - np.median(forecasts[..., 0], axis=0)))
    losses, scales = relative_losses(forecasts, y, weight)
    useful = losses <= _HOPELESS * losses.min()
    forecasts, losses = forecasts[useful], losses[useful]
    table, size = forecasts.reshape(len(forecasts), -1), len(forecasts)
    table, levels = table - np.repeat(y, len(LEVELS)), np.tile(LEVELS, len(y))
    importance = np.outer(weight, scales).ravel()
    shares = np.eye(size)[np.argmin(losses.round(6))]
    for step in range(_STEPS):
        slopes = table @ (importance * check_loss_slope(shares @ table, levels))
        slopes += 2 * shrinkage / weight.sum() * shares
        shares = shares + 2 / (step + 3) * (
            np.eye(size)[np.argmin(slopes.round(6))] - shares
        )
    result = np.zeros(len(useful))
    result[useful] = shares
    return result
