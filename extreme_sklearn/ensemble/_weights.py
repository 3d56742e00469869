"""The convex blend of several forecasts that has the least check loss.

With forecasts q_m at levels tau_k, it minimises over convex weights a

    sum_k c_k sum_i v_i rho_k(y_i - sum_m a_m q_mik) + sum_m p_m a_m^2 / sum(v)

where rho_k is the check loss of `metrics`, and c_k scales each level by its best loss.
Half of a row's v_i is its weight, and half its weight over its spread. The first is the
loss that a user scores; the second keeps small outcomes from being drowned by large.
The levels of the body and those of the tail each have their own weights.

The penalty p_m is the shrinkage, and more for a member that is z standard errors behind
the best. So members that the rows cannot tell apart share the weight, and one that is
far ahead is not diluted. In the tail it is less for a member that the body prefers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._contract import CHECKED_LEVELS
from .._utils import FloatArray, IndexArray, spread_sample
from ..metrics import check_loss_slope, tail_loss_per_row

#: The levels at which members are judged, unless the caller names others.
LEVELS = np.array([0.05, 0.2, 0.5, 0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999])
_TAIL_FROM = 0.85
# Multiples of the shrinkage. Losses in the tail rest on few rows.
_BODY_PENALTY, _TAIL_PENALTY = 0.25, 12.0
# The body shows best which members are noisy. So the tail's weights are pulled this far
# towards the body's, and for the rest towards equal ones.
_FROM_BODY = 0.3
# The penalty grows by z^2 - 1 times itself, since chance gives a z^2 of 1. Both are
# limited, so that a worse member that helps still gets its weight from many rows, and a
# huge shrinkage gives equal weights.
_LARGEST_Z, _LARGEST_GROWTH = 3.0, 80.0
# A trial is mixed into the blend in these shares.
_TRIAL_SHARES = np.array([0, 0.15, 0.3, 0.6, 1])
_STEPS, _ROWS = 60, 20_000
_HOPELESS = 5.0  # a member with so many times the best one's loss gets no weight
# A member with less weight costs more time than it is worth, and could be wild far out.
_LEAST_WEIGHT = 0.1
# So many exceedances of a level give it half of its full weight.
_HALF_WEIGHT_COUNT = 30.0
# A row's spread counts as at least this share of the mean one, since ties can close it.
_LEAST_SIZE = 1e-3


class Weights(NamedTuple):
    """Each member's weight and relative loss in one part of the distribution."""

    shares: FloatArray
    losses: FloatArray


@dataclass(frozen=True)
class StackingObjective:
    """Weighs held-out forecasts of y at some increasing levels."""

    y: FloatArray
    weight: FloatArray
    levels: FloatArray
    shrinkage: float

    @property
    def log_survival_grid(self) -> FloatArray:
        """What to forecast: the levels, then the checked ones."""
        return np.log1p(-np.append(self.levels, CHECKED_LEVELS))[None]

    def __call__(self, tables: list[FloatArray]) -> tuple[Weights, Weights]:
        """Return the weights of the body and of the tail. Rows of NaN are left out.

        A part that has no level takes the other's weights.
        """
        table, y, weight = self._judged(tables)
        parts: list[Weights] = []
        for own, shrinkage in self._parts():
            prior = None
            if parts:
                prior = _FROM_BODY * parts[0].shares + (1 - _FROM_BODY) / len(tables)
            parts.append(
                blend_weights(
                    table[..., own], y, weight, self.levels[own], shrinkage, prior
                )
            )
        return parts[0], parts[-1]

    def promise(
        self,
        tables: list[FloatArray],
        weights: tuple[Weights, Weights],
        new: FloatArray,
    ) -> tuple[float, float]:
        """Return the share of a blend's loss that a new member could save, on its rows.

        That is the body's, if it has levels, since a saving in the tail is mostly
        chance. Also returns the member's relative loss in the tail.
        """
        table, y, weight = self._judged([*tables, new])
        body, tail = (self._parts()[k][0] for k in (0, -1))
        blend = np.tensordot(weights[0].shares, table[:-1, :, body], 1)
        mixed = blend + _TRIAL_SHARES[:, None, None] * (table[-1][:, body] - blend)
        losses = relative_losses(mixed, y, weight, self.levels[body])[0]
        loss = relative_losses(table[..., tail], y, weight, self.levels[tail])[0][-1]
        return float(1 - losses.min() / losses[0]), float(loss)

    def _parts(self) -> list[tuple[IndexArray, float]]:
        """Return the columns and the shrinkage of each part that has levels."""
        in_tail = self.levels > _TAIL_FROM
        parts = [(~in_tail, _BODY_PENALTY), (in_tail, _TAIL_PENALTY)]
        return [(np.flatnonzero(k), p * self.shrinkage) for k, p in parts if k.any()]

    def _judged(self, tables: list[FloatArray]) -> tuple[FloatArray, ...]:
        """Return the forecasts, y and v of the rows that every member forecasts."""
        rows = np.flatnonzero(np.isfinite(sum(own[:, 0] for own in tables)))
        rows = rows[spread_sample(len(rows), _ROWS)]
        table, weight = np.array([own[rows] for own in tables]), self.weight[rows]
        # An outcome beyond every forecast pulls on the weights alike, however far out.
        # Its loss is limited, so that one outlier cannot drown all the differences.
        low, high = np.median(table.min(2), axis=0), np.median(table.max(2), axis=0)
        reach = 100 * np.average(high - low, weights=weight) or np.inf
        y = np.clip(self.y[rows], low - reach, high + reach)
        return table, y, _half_relative(weight, y, low, high)


def _half_relative(
    weight: FloatArray, y: FloatArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    """Return v, which has the sum of the weights.

    A row is small only if its forecast is near an end of y too. Elsewhere a narrow one
    is merely sure, as on a repeated value.
    """
    mean = np.average(high - low, weights=weight) or 1.0
    inset = np.clip(np.minimum(high - y.min(), y.max() - low), _LEAST_SIZE * mean, mean)
    shares = weight * (1 + mean / np.maximum(high - low, inset))
    return shares * (weight.sum() / shares.sum())


def relative_losses(
    forecasts: FloatArray, y: FloatArray, weight: FloatArray, levels: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return each member's loss, the best at a level being 1; and the scales.

    `forecasts` has the shape (members, rows, levels).
    """
    losses = np.array(
        [
            [weight @ tail_loss_per_row(y, own[:, k], p) for k, p in enumerate(levels)]
            for own in forecasts
        ]
    )
    losses = np.maximum(losses, 1e-300)
    n_exceedances = weight.sum() * np.minimum(levels, 1 - levels)
    level_weight = n_exceedances / (n_exceedances + _HALF_WEIGHT_COUNT)
    scales = level_weight / level_weight.sum() / losses.min(axis=0)
    return losses @ scales, scales


def blend_weights(
    forecasts: FloatArray,
    y: FloatArray,
    weight: FloatArray,
    levels: FloatArray,
    shrinkage: float,
    prior: FloatArray | None = None,
) -> Weights:
    """Return the weights of the members, shrunk towards those of the `prior`.

    Frank-Wolfe steps keep the weights convex, and need no step size.
    """
    losses, scales = relative_losses(forecasts, y, weight, levels)
    useful = np.flatnonzero(losses <= _HOPELESS * losses.min())
    errors = (forecasts[useful] - y[:, None]).reshape(len(useful), -1)
    importance, tiled = np.outer(weight, scales).ravel(), np.tile(levels, len(y))
    corners, best = np.eye(len(useful)), int(np.argmin(losses[useful].round(6)))
    by_row = (errors * check_loss_slope(errors, tiled)).reshape(
        -1, len(scales)
    ) @ scales
    z_scores = _z_scores(by_row.reshape(len(useful), -1), best, weight)
    growth = min(shrinkage, _LARGEST_GROWTH)
    penalties = shrinkage + growth * np.maximum(z_scores**2 - 1, 0)
    penalties /= 1.0 if prior is None else len(prior) * prior[useful]
    shares, pull = corners[best], errors @ (importance * tiled)
    for step in range(_STEPS):
        slopes = errors @ (importance * (shares @ errors > 0)) - pull
        slopes += 2 * penalties / weight.sum() * shares
        shares = shares + 2 / (step + 3) * (
            corners[np.argmin(slopes.round(6))] - shares
        )
    result = np.zeros(len(losses))
    result[useful] = shares * (shares >= min(_LEAST_WEIGHT, shares.max() / 3))
    return Weights(result / result.sum(), losses)


def _z_scores(losses: FloatArray, best: int, weight: FloatArray) -> FloatArray:
    """Return by how many standard errors each member is behind, from its rows."""
    behind = losses - losses[best]
    totals = behind @ weight
    errors = np.sqrt((behind - totals[:, None] / weight.sum()) ** 2 @ weight)
    return np.clip(totals / (errors + 1e-9), 0, _LARGEST_Z)
