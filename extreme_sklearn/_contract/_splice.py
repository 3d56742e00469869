"""One distribution from two forecasts, each of which is trusted in its own tail.

Below the level 0.1 the quantiles are those of the lower forecast L, and above 0.9 those
of the upper one U. In between, each is stretched to meet the other at a common median
m. Where they disagree so much that one would keep under half of its own distance from
the median, its tail moves outwards by the difference.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._utils import FloatArray
from ._forecast import Forecast

_LOW, _MIDDLE, _HIGH = np.log([0.9, 0.5, 0.1])


class _Half(NamedTuple):
    """A forecast's quantiles at a tail's start and at the median, and their targets."""

    edge: FloatArray
    middle: FloatArray
    new_edge: FloatArray
    new_middle: FloatArray

    def forward(self, values: FloatArray, in_tail: np.ndarray) -> FloatArray:
        return np.where(
            in_tail, values + (self.new_edge - self.edge), _stretch(values, *self)
        )

    def inverse(self, y: FloatArray, in_tail: np.ndarray) -> FloatArray:
        inner = _stretch(y, self.new_edge, self.new_middle, self.edge, self.middle)
        return np.where(in_tail, y - (self.new_edge - self.edge), inner)


@dataclass(frozen=True)
class Splice(Forecast):
    """`lower` builds L from the medians of U, which it may use as a predictor.

    L's median has the weight `lower_share` in m. With `keeps_lower`, L's tail never
    moves, since it lies just above a floor.
    """

    lower: Callable[[FloatArray], Forecast]
    upper: Forecast
    lower_share: float
    keeps_lower: bool

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        joints = np.broadcast_to([_MIDDLE, _HIGH], (len(log_survival), 2))
        upper = self.upper.quantiles(
            np.hstack([joints, np.minimum(log_survival, _MIDDLE)])
        )
        joints = np.broadcast_to([_LOW, _MIDDLE], joints.shape)
        is_low = log_survival > _MIDDLE
        asked = np.maximum(log_survival, _MIDDLE) if is_low.any() else joints[:, :1]
        lower = self.lower(upper[:, 0]).quantiles(np.hstack([joints, asked]))
        low, high = self._halves(lower[:, :2], upper[:, :2])
        return np.where(
            is_low,
            low.forward(lower[:, 2:], log_survival > _LOW),
            high.forward(upper[:, 2:], log_survival < _HIGH),
        )

    def log_survival(self, y: FloatArray) -> FloatArray:
        joints = self.upper.quantiles(np.array([[_MIDDLE, _HIGH]]))
        lower, y = self.lower(joints[:, 0]), y[:, None]
        low, high = self._halves(lower.quantiles(np.array([[_LOW, _MIDDLE]])), joints)
        is_below, is_above = y < low.new_edge, y >= high.new_edge
        by_lower = lower.log_survival(low.inverse(y, is_below)[:, 0])[:, None]
        by_upper = self.upper.log_survival(high.inverse(y, is_above)[:, 0])[:, None]
        return np.select(
            [is_below, y < low.new_middle, ~is_above],
            [
                np.maximum(by_lower, _LOW),
                np.where(low.middle > low.edge, np.clip(by_lower, _MIDDLE, _LOW), _LOW),
                np.clip(by_upper, _HIGH, _MIDDLE),
            ],
            np.minimum(by_upper, _HIGH),
        )[:, 0]

    def tail_index(self, side: float) -> FloatArray:
        if side > 0:
            return self.upper.tail_index(side)
        medians = self.upper.quantiles(np.array([[_MIDDLE]]))[:, 0]
        return self.lower(medians).tail_index(side)

    def _halves(self, lower: FloatArray, upper: FloatArray) -> tuple[_Half, _Half]:
        (low, low_middle), (high_middle, high) = lower.T[..., None], upper.T[..., None]
        middle = self.lower_share * low_middle + (1 - self.lower_share) * high_middle
        new_low = np.minimum(low, middle - (low_middle - low) / 2)
        if self.keeps_lower:
            middle, new_low = np.maximum(middle, (low + low_middle) / 2), low
        new_high = np.maximum(high, middle + (high - high_middle) / 2)
        return _Half(low, low_middle, new_low, middle), _Half(
            high, high_middle, new_high, middle
        )


def _stretch(
    values: FloatArray,
    a: FloatArray,
    b: FloatArray,
    new_a: FloatArray,
    new_b: FloatArray,
) -> FloatArray:
    """Map [a, b] onto [new_a, new_b]; everything to new_b if a = b."""
    share = np.where(a != b, (values - a) / (b - a), 1.0)
    ends = np.minimum(new_a, new_b), np.maximum(new_a, new_b)
    return np.clip(new_a + share * (new_b - new_a), *ends)
