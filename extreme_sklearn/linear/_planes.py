"""Fitted planes in the units of X: q_k(x) = height_k + (x - centre) . slopes_k."""

from dataclasses import dataclass

import numpy as np

from .._solvers import Design
from .._utils import FloatArray, IndexArray, saved_as, spread_sample, typical_size


@saved_as("linear planes")
@dataclass(frozen=True)
class Planes:
    """Planes given by their heights at a centre, which keeps digits under an offset."""

    centre: FloatArray
    heights: FloatArray
    slopes: FloatArray

    @classmethod
    def from_design(cls, design: Design, coef: FloatArray, y: FloatArray) -> "Planes":
        """Convert coefficients on the design, and clear them of rounding error.

        A slope that the penalty removed becomes exactly zero, and a level plane that
        lies on tied outcomes takes exactly their value.
        """
        sample = y[spread_sample(len(y), 1000)]
        noise = 1e-13 * typical_size(sample - np.median(sample))
        standard = coef[:, 1:] @ design.to_standard.T
        largest = np.abs(standard).max(axis=1, keepdims=True)
        standard[
            np.abs(standard) <= np.minimum(1e-13 * largest, 1e3 * noise) + noise
        ] = 0
        heights = coef[:, 0].copy()
        for k in np.flatnonzero(~standard.any(axis=1)):
            heights[k] = y[np.abs(y - heights[k]).argmin()]
        return cls(design.centre, heights, standard / design.scale)

    def __call__(self, X: FloatArray) -> FloatArray:
        # Unlike a BLAS product, this rounds a row the same way in any batch.
        centred = np.subtract(X, self.centre, order="C")
        return self.heights + np.einsum("ij,kj->ik", centred, self.slopes)

    def take(self, index: list[int] | IndexArray) -> "Planes":
        """Return some of the planes."""
        return Planes(
            self.centre, self.heights.take(index), self.slopes.take(index, axis=0)
        )

    @property
    def intercepts(self) -> FloatArray:
        """The heights at x = 0."""
        return self.heights - self.slopes @ self.centre
