"""The whole conditional quantile function of a fitted linear model."""

from dataclasses import dataclass

import numpy as np

from .._typing import FloatArray
from ._between import interpolate, locate
from ._box_cox import BoxCox, Identity
from ._ends import End
from ._planes import Planes


@dataclass(frozen=True)
class Extension:
    """An end, the two planes that set its scale, and the scale that it works on."""

    end: End
    references: Planes
    on_transformed_scale: bool


@dataclass(frozen=True)
class Curves:
    """Planes at decreasing log survival `fitted`, and their lower and upper extensions.

    Sorting the planes at each x (monotone rearrangement) keeps them from crossing.
    Without extensions, levels and values outside the planes are refused.
    """

    planes: Planes
    fitted: FloatArray
    transform: BoxCox | Identity
    extensions: tuple[Extension, Extension] | None

    def quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        """Return the quantiles at levels of shape (1, K) or (n_rows, K)."""
        knots = np.sort(self.planes(X), axis=1)
        result = interpolate(
            self.transform.inverse(knots), self.fitted, log_survival, self._curvature
        )
        for k, extension in zip((0, -1), self.extensions or (), strict=False):
            edge = self.fitted[k]
            beyond = log_survival < edge if k else log_survival > edge
            if beyond.any():
                before, after = self._scales(extension)
                references = before.inverse(extension.references(X))
                offset = extension.end.offset(references, edge, log_survival)
                outer = after.inverse(before.inverse(knots[:, k, None]) + offset)
                result = np.where(beyond, outer, result)
        return result

    def log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        """Return log P(Y > y | x)."""
        knots = np.sort(self.planes(X), axis=1)
        original = self.transform.inverse(knots)
        result = locate(original, self.fitted, y, self._curvature)
        if self.extensions is None:
            if np.any((y < original[:, 0]) | (y > original[:, -1])):
                raise ValueError(
                    "threshold lies outside the fitted quantiles of some rows, and "
                    "extrapolation=None; use extrapolation='gpd'."
                )
            return result
        for k, extension in zip((0, -1), self.extensions, strict=True):
            beyond = y >= original[:, k] if k else y < original[:, k]
            before, after = self._scales(extension)
            references = before.inverse(extension.references(X[beyond]))
            offset = after.forward(y[beyond]) - before.inverse(knots[beyond, k])
            outer = extension.end.log_survival(references, self.fitted[k], offset)
            result[beyond] = (np.minimum if k else np.maximum)(outer, self.fitted[k])
        return result

    @property
    def _curvature(self) -> float:
        if self.extensions is None:
            return 0.0
        return float(np.clip(self.extensions[1].end.residuals.upper.shape, 0, 1))

    def _scales(
        self, extension: Extension
    ) -> tuple[BoxCox | Identity, BoxCox | Identity]:
        """Return the transforms undone before and after extrapolating."""
        if extension.on_transformed_scale:
            return Identity(), self.transform
        return self.transform, Identity()
