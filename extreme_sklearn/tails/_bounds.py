"""The ends of y that a model of residuals would smear: dry days, a policy limit."""

from dataclasses import dataclass

import numpy as np

from .._utils import FloatArray, saved_as
from ._pareto_tail import ParetoTail, fit_tail
from ._ranked import Ranked


@saved_as("atoms at the ends")
@dataclass(frozen=True)
class Bounds:
    """The least value and the tail at the greatest, if so many rows tie at them."""

    floor: float
    cap: ParetoTail | None

    @classmethod
    def of(cls, y: FloatArray, weight: FloatArray) -> "Bounds":
        """Look for an atom at each end."""
        ranked = Ranked.of(y, weight)
        floor = ranked.values[-1] if ranked.mirrored().ends_in_atom else -np.inf
        return cls(float(floor), fit_tail(ranked) if ranked.ends_in_atom else None)

    @property
    def ceiling(self) -> float:
        """The greatest possible value."""
        return self.cap.threshold if self.cap else np.inf

    def clip(self, quantiles: FloatArray) -> FloatArray:
        """Move quantiles that pass a bound onto it."""
        return np.clip(quantiles, self.floor, self.ceiling)

    def log_survival(self, y: FloatArray, unbounded: FloatArray) -> FloatArray:
        """Return log P(Y > y) of the clipped distribution, from that of the other."""
        return np.select([y < self.floor, y >= self.ceiling], [0.0, -np.inf], unbounded)
