"""Residuals pooled over the rows, and the continuation that they give each row."""

from dataclasses import dataclass

import numpy as np

from .._utils import FloatArray
from ._distribution import Distribution

#: No row's scale falls below this share of the typical one.
SCALE_FLOOR = 0.05


@dataclass(frozen=True)
class PooledContinuation:
    """``start + scale * (M(level) - M(edge))``, where M is the residuals' quantile.

    `start` and `scale` have one value per row. `edge` is a log survival probability.
    """

    start: FloatArray
    scale: FloatArray
    edge: float
    residuals: Distribution

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        """Return the quantiles at levels of shape (1, K) or (n_rows, K)."""
        offset = self.residuals.quantile(log_survival) - self._at_edge
        return self.start[:, None] + self.scale[:, None] * offset

    def log_survival(self, y: FloatArray) -> FloatArray:
        """Return log P(Y > y), for one y per row."""
        return self.residuals.log_survival(
            self._at_edge + (y - self.start) / self.scale
        )

    @property
    def _at_edge(self) -> FloatArray:
        return self.residuals.quantile(np.array(self.edge))
