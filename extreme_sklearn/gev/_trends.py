"""The straight lines on which the location goes on past the range of X.

A column's effect f has a least-squares slope b over its whole range, and another over
the half next to each end. The effect goes on only if b is two standard errors from
zero and both slopes have the same sign, and then with the flatter of the two. So a
line continues, while a wave, a bowl or a curve that has levelled off stays level. A
`Linear` term that the user lists always goes on.
"""

from dataclasses import dataclass, field

import numpy as np

from .._solvers.splines import AdditiveModel, Linear, Smooth, columns_of
from .._utils import FloatArray, column_ends, saved_as

_GRID = np.linspace(0, 1, 41)
_STANDARD_ERRORS = 2.0


@saved_as("continued trends")
@dataclass(frozen=True)
class LocationTrends:
    """Trend i starts at ``edges[i]`` of ``columns[i]``, and runs outwards.

    ``spans[i]`` is the column's range, negative for its lower end. Over that distance
    the first predictor changes by ``contrasts[i] @ coef``.
    """

    columns: np.ndarray
    edges: FloatArray
    spans: FloatArray
    contrasts: FloatArray

    @classmethod
    def of(
        cls, model: AdditiveModel, X: FloatArray, stated: list[int]
    ) -> "LocationTrends":
        """Find the trends that a model fitted to X supports, or that are `stated`."""
        own: dict[int, FloatArray] = {}
        for (term, loadings), block in zip(model.terms, model.blocks, strict=True):
            if loadings[0] and isinstance(term, Linear | Smooth):
                own.setdefault(columns_of(term)[0], 0 * model.coef)[block] = 1.0
        found, (low, high) = [], column_ends(X)
        for column, mask in own.items():
            span, rows = high[column] - low[column], np.tile(low, (len(_GRID), 1))
            rows[:, column] += span * _GRID
            effect = mask * model.slopes(rows)[0]
            whole = _slope(effect, _GRID >= 0)
            slope, variance = whole @ model.coef, whole @ model.covariance @ whole
            least = 0 if column in stated else _STANDARD_ERRORS**2 * variance
            if span == 0 or slope**2 <= least:
                continue
            for edge, side in ((low[column], -1), (high[column], 1)):
                near = _slope(effect, side * (_GRID - 0.5) >= 0)
                if (ratio := near @ model.coef / slope) > 0:
                    contrast = side * (near if ratio < 1 else whole)
                    found.append([column, edge, side * span, *contrast])
        table = np.reshape(found, (-1, 3 + len(model.coef)))
        return cls(table[:, 0].astype(np.intp), table[:, 1], table[:, 2], table[:, 3:])

    def distances(self, X: FloatArray) -> FloatArray:
        """Return how many ranges each row lies past each edge."""
        return np.maximum((X[:, self.columns] - self.edges) / self.spans, 0.0)


@dataclass(frozen=True)
class ContinuedModel(AdditiveModel):
    """An additive model whose first predictor follows `trends` past the range of X."""

    trends: LocationTrends = field(kw_only=True)

    def predict(self, X: FloatArray, clip_to_range: bool = True) -> FloatArray:
        eta, rises = super().predict(X), self.trends.contrasts @ self.coef
        eta[0] += np.sum(self.trends.distances(X) * rises, axis=1)
        return eta

    def slopes(self, X: FloatArray, clip_to_range: bool = True) -> FloatArray:
        slopes = super().slopes(X)
        slopes[0] += self.trends.distances(X) @ self.trends.contrasts
        return slopes


def _slope(effect: FloatArray, points: np.ndarray) -> FloatArray:
    """Return the contrast that gives the least-squares slope over some points."""
    centred = _GRID[points] - _GRID[points].mean()
    return centred @ effect[points] / (centred @ centred)
