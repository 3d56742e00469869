"""The weighted average of several quantile functions Q_m.

Up to the level 0.9999 it is sum_m a_m Q_m. That mean would have the tail of its
heaviest member, however small that one's weight. So further out the rises
d_m = Q_m - Q_m(0.9999) are averaged geometrically:

    Q = Q(0.9999) + (sum_m a_m s_m) prod_m (d_m / s_m)^a_m

where s_m is d_m one unit of log survival past that level. The tail index is then the
weighted mean of the members', and proportional members get their plain average.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from .._contract import Forecast
from .._solvers import last_at_most
from .._utils import FloatArray

#: The log survival probability at which the averaging turns geometric.
GEOMETRIC_FROM = float(np.log(1e-4))


@dataclass(frozen=True)
class Average(Forecast):
    """The members' forecasts of one upper tail, and their weights."""

    members: list[Forecast]
    weights: FloatArray

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        is_far = log_survival < GEOMETRIC_FROM
        if not is_far.any():
            return self._sum([each.quantiles(log_survival) for each in self.members])
        joints = np.broadcast_to(GEOMETRIC_FROM - np.arange(2), (len(is_far), 2))
        levels = np.hstack([joints, log_survival])
        tables = np.array([each.quantiles(levels) for each in self.members])
        start, unit = tables[..., :1], tables[..., 1:2] - tables[..., :1]
        # A member that has stopped at a cap has no rise to average.
        shares = self.weights[:, None, None] * (unit > 0)
        shares /= np.maximum(shares.sum(axis=0), 1e-300)
        ratios = np.where(unit > 0, np.maximum(tables[..., 2:] - start, 0) / unit, 1.0)
        far = self._sum(start) + self._sum(unit) * np.prod(ratios**shares, axis=0)
        return np.where(is_far, far, self._sum(tables[..., 2:]))

    def log_survival(self, y: FloatArray) -> FloatArray:
        odds = last_at_most(lambda odds: self.quantiles(log_expit(-odds)), y, -40, 700)
        return log_expit(-odds)

    def tail_index(self, side: float) -> FloatArray:
        far = super().tail_index(side)
        if side < 0 or np.all(far > 0.05):
            return far
        # Far quantiles do not show a negative shape, which they allow to be wrong.
        mean = self._sum([each.tail_index(side) for each in self.members])
        return np.where((far <= 0.05) & (mean < 0), mean, far)

    def _sum(self, tables: Iterable[FloatArray]) -> FloatArray:
        return np.sum(
            [w * t for w, t in zip(self.weights, tables, strict=True)], axis=0
        )
