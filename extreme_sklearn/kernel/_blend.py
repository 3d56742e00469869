"""Wide local polynomials, fitted at some centres and blended in between.

Neighbouring wide windows hold nearly the same rows, so a fit at each point repeats
the same work. A centre's planes go on to the point, and its excesses grow on the way
with the gap between the anchor's plane and the median's, as they do inside a window.
"""

from dataclasses import dataclass

import numpy as np

from .._solvers.local import LocalFits, centre_weights
from .._utils import FloatArray, row_batches, saved_as

_SPREAD_WEIGHT, _SPREAD_RANGE = 0.75, (0.25, 4.0)


@saved_as("kernel centre fits")
@dataclass(frozen=True)
class CentreFits:
    """The arrays of `LocalFits` at the centres, and the places of the references."""

    centres: FloatArray
    arrays: tuple[FloatArray, ...]
    references: tuple[int, ...]
    origin: float

    def __call__(self, points: FloatArray) -> LocalFits:
        parts = [
            self._at(points[rows])
            for rows in row_batches(len(points), len(self.centres))
        ]
        return LocalFits(*map(np.concatenate, zip(*parts, strict=True)))

    def _at(self, points: FloatArray) -> LocalFits:
        fits, weight = LocalFits(*self.arrays), centre_weights(points, self.centres)
        weight /= weight.sum(axis=1, keepdims=True)

        def blend(array: FloatArray) -> FloatArray:
            # Unlike a BLAS product, this rounds a row the same way in any batch.
            table = np.einsum("ij,jk->ik", weight, array.reshape(len(array), -1))
            return table.reshape(len(points), *array.shape[1:])

        heights, slopes = fits.planes[..., 0] - self.origin, fits.planes[..., 1:]
        intercepts = heights - np.sum(slopes * self.centres[:, None], axis=2)
        gradients = blend(slopes)
        values = blend(intercepts) + np.sum(gradients * points[:, None], axis=2)
        low, median, high = self.references
        here, there = (
            (table[:, [low, high]] - table[:, [median]]) * [-1, 1]
            for table in (values, blend(heights))
        )
        ratio = np.divide(here, there, out=np.ones_like(here), where=there > 0)
        growth = np.clip(1 + _SPREAD_WEIGHT * (ratio - 1), *_SPREAD_RANGE)
        return LocalFits(
            np.dstack([self.origin + values, gradients]),
            blend(fits.bandwidths),
            blend(fits.masses),
            blend(fits.excesses) * growth[..., None],
            blend(fits.beyond),
        )
