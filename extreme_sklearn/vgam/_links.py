"""Scales of y on which the effects of the columns may add up.

A link g is the identity, the square root or the logarithm of a positive y; of a
negative one it is -g(-y). Past the largest |y| of the training rows it goes on as its
tangent, so that effects which multiply cannot explode where they meet.
"""

from dataclasses import dataclass

import numpy as np

from .._contract import Forecast, Transformed
from .._utils import FloatArray, saved_as

LINKS = ("identity", "sqrt", "log")


@saved_as("link")
@dataclass(frozen=True)
class Link:
    """`sign` is that of y, and `largest` the greatest of its absolute values."""

    name: str = "identity"
    sign: float = 1.0
    largest: float = np.inf

    @classmethod
    def of(cls, name: str, y: FloatArray) -> "Link | None":
        """Return a link for these outcomes, or None if some lie outside its domain."""
        if name == "identity":
            return cls()
        sign = 1.0 if y.max() > 0 else -1.0
        least, largest = np.min(sign * y), np.max(sign * y)
        is_defined = least > 0 or (name == "sqrt" and least == 0 < largest)
        return cls(name, sign, float(largest)) if is_defined else None

    def __call__(self, y: FloatArray) -> FloatArray:
        if self.name == "identity":
            return y
        inner = np.minimum(size := self.sign * y, self.largest)
        if self.name == "log":
            z = np.log(np.maximum(inner, 0))
        else:
            z = np.sign(inner) * np.sqrt(np.abs(inner))
        return self.sign * (z + (size - inner) / self._last_slope)

    def inverse(self, z: FloatArray) -> FloatArray:
        """Return y."""
        if self.name == "identity":
            return z
        top = np.log(self.largest) if self.name == "log" else np.sqrt(self.largest)
        inner = np.minimum(size := self.sign * z, top)
        y = np.exp(inner) if self.name == "log" else inner * np.abs(inner)
        return self.sign * (y + (size - inner) * self._last_slope)

    def slope(self, z: FloatArray, spread: FloatArray) -> FloatArray:
        """Return dy/dz. That of a square is over a step outwards, so is never zero."""
        if self.name == "identity":
            return np.ones_like(z)
        if self.name == "log":
            return np.exp(np.clip(self.sign * z, -700, np.log(self.largest)))
        step = self.sign * spread
        return (self.inverse(z + step) - self.inverse(z)) / step

    @property
    def _last_slope(self) -> float:
        return self.largest if self.name == "log" else 2 * float(np.sqrt(self.largest))


@dataclass(frozen=True)
class LinkedBody:
    """Below the threshold u, maps y to u + (g(y) - g(u)) `slope`; above it, to y.

    So residuals are pooled on the scale of the link, and excesses on that of y.
    """

    link: Link
    threshold: FloatArray
    slope: FloatArray

    def forward(self, y: FloatArray) -> FloatArray:
        """Map one y for each row."""
        below = self.slope * (self.link(y) - self.link(self.threshold))
        return np.where(y < self.threshold, self.threshold + below, y)

    def inverse(self, values: FloatArray) -> FloatArray:
        """Map back a table with one row for each row."""
        u, slope = self.threshold[:, None], self.slope[:, None]
        below = self.link.inverse(self.link(u) + np.minimum(values - u, 0) / slope)
        return np.where(values < u, np.minimum(below, u), values)

    def around(self, forecast: Forecast) -> Forecast:
        """Return the distribution of y, from that of the mapped values."""
        if self.link == Link():
            return forecast
        return _LinkedForecast(forecast, self.forward, self.inverse)


class _LinkedForecast(Transformed):
    def tail_index(self, side: float) -> FloatArray:
        return self.inner.tail_index(side) if side > 0 else super().tail_index(side)
