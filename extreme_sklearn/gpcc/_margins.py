"""The distribution of one column, given the conditioning columns."""

from dataclasses import dataclass

import numpy as np

from .._solvers.splines import LocationScale
from .._utils import FloatArray, saved_as
from ..copulas import PseudoObservations, SmoothMargin
from ..tails import Bounds, Ranked

_ROWS = 20_000


@saved_as("conditional margin")
@dataclass(frozen=True)
class ConditionalMargin:
    """An additive location and scale, and residuals with GPD tails.

    Over an atom at the bottom, such as dry days, there is only a scale, which keeps it.
    """

    model: LocationScale | None
    bounds: Bounds
    residuals: SmoothMargin

    @classmethod
    def fit(
        cls, Z: FloatArray, x: FloatArray, weight: FloatArray, fraction: float | None
    ) -> "ConditionalMargin":
        """Fit the margin. Z may have no columns."""
        bounds, model = Bounds.of(x, weight), None
        above = x > bounds.floor
        if Z.shape[1] and weight[above].sum() >= 10 and np.ptp(x[above]) > 0:
            target = x if np.isinf(bounds.floor) else np.log(x[above] - bounds.floor)
            model = LocationScale.fit(Z[above], target, weight[above], _ROWS)
        location, scale = _moments(model, bounds, Z)
        return cls(
            model,
            bounds,
            SmoothMargin.of(Ranked.of((x - location) / scale, weight), fraction),
        )

    def scores(self, Z: FloatArray, x: FloatArray) -> PseudoObservations:
        """Return the cdf as a copula takes it: off the edges, and wide at an atom."""
        return self.residuals.scores(self._standardise(Z, x))

    def cdf(self, Z: FloatArray, x: FloatArray) -> FloatArray:
        """Return the signed P(X <= x | z), before any bounds."""
        return self.residuals.cdf(self._standardise(Z, x))

    def quantile(self, Z: FloatArray, levels: FloatArray) -> FloatArray:
        """Invert `cdf`, for a row of signed levels in each row of Z."""
        location, scale = _moments(self.model, self.bounds, Z)
        return self.bounds.clip(
            location[:, None] + scale[:, None] * self.residuals.quantile(levels)
        )

    def _standardise(self, Z: FloatArray, x: FloatArray) -> FloatArray:
        location, scale = _moments(self.model, self.bounds, Z)
        return np.nan_to_num((x - location) / scale)


def _moments(
    model: LocationScale | None, bounds: Bounds, Z: FloatArray
) -> tuple[FloatArray, FloatArray]:
    if model is None:
        return np.zeros(len(Z)), np.ones(len(Z))
    if np.isinf(bounds.floor):
        return model(Z)
    return np.full(len(Z), bounds.floor), np.exp(
        model.centre + model.unit * model.model.predict(Z)[0]
    )
