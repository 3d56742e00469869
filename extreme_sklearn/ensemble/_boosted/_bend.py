"""A tail that nears a generalised Pareto one only gradually.

Most distributions do: above the level 0.85, a GPD takes a Student or a normal tail for
lighter than it is, and a higher cutoff leaves few rows. So the whole upper half is
fitted, with a second-order term. With S the survival probability, the spacings of the
sorted values, each times its rank, are exponential with the mean

    a(S) = exp(alpha - shape log S - c S)

(Beirlant, Dierckx, Goegebeur and Matthys, 1999). A GPD has c = 0. To forecast, the odds
of a GPD's levels are multiplied by a `bend`, which has that effect and a plain inverse.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._threshold import ThresholdForecast
from ..._utils import FloatArray
from ...tails import MAX_SHAPE, PRIOR_SHAPE, Ranked

# The ranks of a bin span a factor of about 1.5, over which a(S) is nearly constant.
_N_BINS = 16
# Steps of Fisher scoring. They are damped, since full ones overshoot on a wild tail.
_STEPS, _DAMPING = 12, 0.7
# The prior spread of c, which is about -1 for bell-shaped densities.
_SPREAD = 1.0
# The prior of the shape is Student's, so that a plain end or a wild tail overrules it.
_DEGREES = 4.0
# A free c makes the shape's variance three to four times as large; its prior keeps up.
_PRIOR_FACTOR = 3.0
# A bin pulls as if its mean spacing were within these multiples of the fitted one.
_RATIOS = (1e-3, 10.0)
# Chance passes this deviance once in a hundred fits. There the fit has half its weight.
# The power leaves it all of it at the usual deviance of 14, and none at twice the bar.
_DOUBTFUL, _POWER = 29.0, 8


class BentTail(NamedTuple):
    """The tail of the positive values; and how far the model fits, from 0 to 1."""

    shape: float
    scale: float
    bend: float
    trust: float

    @classmethod
    def fit(cls, values: Ranked, count: float, prior: float) -> "BentTail":
        """Fit values of which `count` are positive. `prior` counts exceedances."""
        spacings, counts, ranks = _binned_spacings(values)
        if not spacings.all():
            return cls(0.0, 1.0, 1.0, 0.0)
        design = np.column_stack(
            [np.ones(_N_BINS), np.log(count / ranks), -ranks / values.total]
        )
        centre = np.array([0, PRIOR_SHAPE, 0])
        information = design.T @ (counts[:, None] * design)
        coef, steps = centre, np.log(spacings) - design @ centre
        prior = _PRIOR_FACTOR * prior
        for _ in range(_STEPS):
            gap = coef - centre
            pull = prior * (_DEGREES + 1) / (_DEGREES + prior * gap[1] ** 2)
            precision = np.diag([0, pull, _SPREAD**-2])
            score = (counts * steps) @ design - precision @ gap
            coef = coef + np.linalg.solve(information + precision, score)
            ratios = np.clip(spacings * np.exp(-design @ coef), *_RATIOS)
            steps = _DAMPING * (ratios - 1)
        deviance = 2 * counts @ (ratios - 1 - np.log(ratios))
        shape = float(np.clip(coef[1], -1, MAX_SHAPE))
        at_cutoff = coef[2] * count / values.total
        log_bend = np.clip(-at_cutoff / max(1 - shape, 0.5), -1, 1)
        return cls(
            shape,
            float(np.exp(coef[0] - at_cutoff - log_bend)),
            float(np.exp(log_bend)),
            float(1 / (1 + (deviance / _DOUBTFUL) ** _POWER)),
        )

    def mixed_into(self, shape: float, scale: float) -> tuple[float, float, float]:
        """Return the shape, scale and bend of a GPD, moved here by the trust."""
        return (
            shape + self.trust * (self.shape - shape),
            scale * (self.scale / scale) ** self.trust,
            self.bend**self.trust,
        )


def _binned_spacings(values: Ranked) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the mean of rank times spacing, the count and the rank in each bin."""
    ranks, half = np.append(0, values.ranks[:-1]), values.total / 2
    edges = np.append(0, np.geomspace(min(2, half / 4), half, _N_BINS))
    sums = np.cumsum(ranks * -np.diff(values.values, prepend=values.values[0]))
    counts = np.diff(edges)
    spacings = np.diff(np.interp(edges, ranks, sums)) / counts
    return spacings, counts, np.sqrt((edges[:-1] + 1) * edges[1:])


def bent(
    log_survival: FloatArray, log_share: FloatArray | float, bend: float
) -> FloatArray:
    """Multiply the odds of the levels past a cutoff, given it, by `bend`."""
    level = -np.expm1(np.minimum(log_survival - log_share, 0))
    return log_survival - np.log1p((bend - 1) * level)


@dataclass(frozen=True)
class BentForecast(ThresholdForecast):
    """Its tail is a GPD at bent levels."""

    bend: float

    def _above(self, log_survival: FloatArray) -> FloatArray:
        return super()._above(bent(log_survival, self.log_share, self.bend))

    def log_survival(self, y: FloatArray) -> FloatArray:
        return bent(super().log_survival(y), self.log_share[:, 0], 1 / self.bend)
