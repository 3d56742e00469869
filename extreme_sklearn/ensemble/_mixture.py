"""The distribution of each row: an atom at zero, and a regressor's on either side."""

from dataclasses import dataclass

import numpy as np

from .._contract import Forecast
from .._utils import FloatArray
from ..tails import complement


@dataclass(frozen=True)
class Side:
    """The non-zero outcomes of one sign, with log probabilities counted from its end.

    `reach` is the regressor's probability of this side. If the other side is
    impossible, the mass that the regressor puts there is spread over as much again of
    its own nearest to zero (at most half of it). The quantiles beyond stay as they are.
    Arrays have the shape (n_rows, 1).
    """

    sign: float
    log_nonzero: FloatArray
    reach: FloatArray

    def outward(self, log_survival: FloatArray) -> FloatArray:
        """Count a log survival probability from this side's end, or the reverse."""
        return log_survival if self.sign > 0 else complement(log_survival)

    def quantiles(self, nonzero: Forecast, log_survival: FloatArray) -> FloatArray:
        """Return the mixture's quantiles where they are on this side, else zero."""
        inner = self.outward(log_survival) - self.log_nonzero
        inside = (inner < 0) & (self.reach > 0)
        inner = np.where(inside, self._bend(inner, self._squeeze), -1.0)
        values = self.sign * nonzero.quantiles(self.outward(inner))
        return self.sign * np.where(inside, np.maximum(values, 0), 0)

    def log_survival(self, inner: FloatArray) -> FloatArray:
        """Return the mixture's log survival on this side, from the regressor's."""
        beyond = self._bend(self.outward(inner[:, None]), 1 / self._squeeze)
        return self.outward(self.log_nonzero + np.minimum(beyond, 0))[:, 0]

    @property
    def _pivot(self) -> FloatArray:
        return np.maximum(2 * self.reach - 1, self.reach / 2)

    @property
    def _squeeze(self) -> FloatArray:
        return np.minimum(self.reach / (2 - self.reach), 0.5)

    def _bend(self, log_probability: FloatArray, slope: FloatArray) -> FloatArray:
        past = np.exp(log_probability) - self._pivot
        return np.where(past > 0, np.log(self._pivot + slope * past), log_probability)


@dataclass(frozen=True)
class ZeroMixture(Forecast):
    """The atom, and the sides of it that the regressor's forecast fills."""

    nonzero: Forecast
    sides: list[Side]

    @classmethod
    def of(
        cls, nonzero: Forecast, log_nonzero: FloatArray, signs: tuple[float, ...]
    ) -> "ZeroMixture":
        """Mix them, given log P(Y != 0) and the signs that outcomes can have."""
        reach = np.ones(len(log_nonzero))
        if len(signs) == 1:
            above = nonzero.log_survival(np.zeros(len(reach)))
            reach = np.exp(above) if signs[0] > 0 else -np.expm1(above)
        sides = [Side(sign, log_nonzero[:, None], reach[:, None]) for sign in signs]
        return cls(nonzero, sides)

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        parts = [side.quantiles(self.nonzero, log_survival) for side in self.sides]
        return np.sum(parts, axis=0)

    def log_survival(self, y: FloatArray) -> FloatArray:
        inner, result = self.nonzero.log_survival(y), np.where(y < 0, 0.0, -np.inf)
        for side in self.sides:
            is_own = (y >= 0) == (side.sign > 0)
            result = np.where(is_own, side.log_survival(inner), result)
        return result

    def tail_index(self, side: float) -> FloatArray:
        if any(each.sign == side for each in self.sides):
            return self.nonzero.tail_index(side)
        return np.full(len(self.sides[0].reach), -1.0)
