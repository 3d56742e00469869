"""The whole conditional quantile function of a fitted linear model.

At the fitted levels, Q(tau_k | x) = T^-1(the k-th smallest of the planes at x), where T
is the Box-Cox transform or the identity. `Knots` interpolates between those levels, and
`_ends` extrapolates beyond them.
"""

from dataclasses import dataclass

import numpy as np

from .._utils import FloatArray, saved_as
from ..tails import Continuation, Knots, PooledContinuation
from ._box_cox import BoxCox, Identity
from ._ends import End
from ._planes import Planes


@saved_as("linear extension")
@dataclass(frozen=True)
class Extension:
    """An end, the two planes that set its scale, and the scale that it works on."""

    end: End
    references: Planes
    on_transformed_scale: bool


@saved_as("linear curves")
@dataclass(frozen=True)
class Curves:
    """Planes at decreasing log survival `fitted`, and their lower and upper extensions.

    Sorting the planes at each x (monotone rearrangement) keeps them from crossing.
    """

    planes: Planes
    fitted: FloatArray
    transform: BoxCox | Identity
    extensions: tuple[Extension, Extension] | None

    def at(self, X: FloatArray) -> Knots:
        """Return the distribution of each row."""
        heights = np.sort(self.planes(X), axis=1)
        values = self.transform.inverse(heights)
        if self.extensions is None:
            return Knots(values, self.fitted)
        lower, upper = self.extensions
        return Knots(
            values,
            self.fitted,
            upper.end.residuals.upper.shape,
            self._continue(lower, X, heights[:, 0], self.fitted[0]),
            self._continue(upper, X, heights[:, -1], self.fitted[-1]),
        )

    def _continue(
        self, extension: Extension, X: FloatArray, start: FloatArray, edge: float
    ) -> Continuation:
        end, references = extension.end, extension.references(X)
        if extension.on_transformed_scale:
            inner = PooledContinuation(
                start, end.scale(references), edge, end.residuals
            )
            return _TransformedBack(inner, self.transform)
        scale = end.scale(self.transform.inverse(references))
        start = self.transform.inverse(start)
        return PooledContinuation(start, scale, edge, end.residuals)


@dataclass(frozen=True)
class _TransformedBack:
    inner: Continuation
    transform: BoxCox | Identity

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        return self.transform.inverse(self.inner.quantiles(log_survival))

    def log_survival(self, y: FloatArray) -> FloatArray:
        return self.inner.log_survival(self.transform.forward(y))
