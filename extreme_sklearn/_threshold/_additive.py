"""Thresholds: an additive quantile, or a constant.

The additive quantile minimises the smoothed check loss of Fasiolo et al. (2021). Their
bandwidth of least mean squared error, for d degrees of freedom and n rows, is
h^3 = 9 d f / (n pi^4 f'^2), with the density f at the quantile. An exponential tail of
scale sigma has f / f'^2 = sigma^3 / (1 - tau) at the level tau, so that

    (h / sigma)^3 = 9 d / (pi^4 n (1 - tau)).
"""

from dataclasses import dataclass, replace

import numpy as np

from .._solvers.splines import (
    AdditiveModel,
    LocationScale,
    Smoothing,
    Term,
    fit_additive,
    place,
)
from .._utils import FloatArray, saved_as, weighted_quantile
from ._likelihoods import SmoothedCheck

PILOT_ROWS = 4000
# Rows are weighted by precision, but none as if its scale were below this share of
# the mean. Otherwise the quietest rows would decide a threshold that is not additive.
_LEAST_SCALE = 0.2
# The formula is asymptotic. Smoothing over b = h / sigma multiplies an exponential
# tail's exceedance probability by pi b / sin(pi b), which has a pole at b = 1. This cap
# keeps the factor below 1.5, and binds at about one exceedance per degree of freedom.
_MAX_CUBED_BANDWIDTH = 0.1


def default_cutoff(count: float) -> float:
    """Return a level that rises with the rows: 0.85 at 1,000, and 0.9 at 5,000."""
    return 1 - float(np.clip(0.85 * count**-0.25, 0.05, 0.25))


def check_loss_around(
    y: FloatArray,
    weight: FloatArray,
    level: float,
    pilot: LocationScale,
    location: FloatArray,
    scale: FloatArray,
) -> tuple[SmoothedCheck, FloatArray]:
    """Return the loss, weighted by the pilot's scale, and the pilot's own quantile.

    Both are of y in the pilot's units.
    """
    y = (y - pilot.centre) / pilot.unit
    location = (location - pilot.centre) / pilot.unit
    scale, half = scale / pilot.unit, min(level, 1 - level) / 2
    below, at, above = weighted_quantile(
        (y - location) / scale, [level - half, level, level + half], weight
    )
    start = location + at * scale
    # The scale of an exponential tail with this spacing of its quantiles.
    tail = max((above - below) / np.log((1 - level + half) / (1 - level - half)), 0.3)
    scale = tail * np.hypot(scale, _LEAST_SCALE * np.average(scale, weights=weight))
    edf_per_exceedance = max(pilot.model.edf.sum() / 2, 1) / weight.sum() / (1 - level)
    bandwidth = min(9 * edf_per_exceedance / np.pi**4, _MAX_CUBED_BANDWIDTH) ** (1 / 3)
    y = np.clip(y, start - 1e4 * scale, start + 1e4 * scale)
    expected = np.clip(5 * edf_per_exceedance, 0.05, 0.9)
    return SmoothedCheck(y, level, scale, bandwidth, expected), start


@saved_as("spline threshold")
@dataclass(frozen=True)
class SplineThreshold:
    """An additive quantile of ``(y - centre) / unit``, which goes on past the data."""

    centre: float
    unit: float
    model: AdditiveModel

    @classmethod
    def fit(
        cls,
        X: FloatArray,
        y: FloatArray,
        weight: FloatArray,
        level: float,
        terms: list[Term],
        smoothing: Smoothing,
        pilot: LocationScale,
        fitted: tuple[FloatArray, FloatArray],
    ) -> "SplineThreshold":
        """Start from the pilot, whose location and scale at X are `fitted`."""
        family, start = check_loss_around(y, weight, level, pilot, *fitted)
        model = fit_additive(family, place(terms), X, weight, start[None], smoothing)
        return cls(pilot.centre, pilot.unit, model)

    def __call__(self, X: FloatArray) -> FloatArray:
        return self.centre + self.unit * self.model.predict(X, clip_to_range=False)[0]

    def for_inference(self, X: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the centres of the rows' intervals, and their standard errors."""
        relaxed = replace(self, model=self.model.for_inference())
        variance = relaxed.model.predict_covariance(X, clip_to_range=False)[:, 0, 0]
        return relaxed(X), self.unit * np.sqrt(np.maximum(variance, 0))


@saved_as("constant threshold")
@dataclass(frozen=True)
class ConstantThreshold:
    """The same value for every row."""

    value: float

    def __call__(self, X: FloatArray) -> FloatArray:
        return np.full(len(X), self.value)
