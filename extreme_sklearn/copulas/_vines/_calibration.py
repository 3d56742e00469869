"""A last step that calibrates a copula model's levels on its training rows.

A family that cannot follow the data still ranks the outcomes, but at the wrong levels.
With p = F(y | x) under the model, the calibrated level G(p) is piecewise linear from
logit(p) to logit(G). At a knot t, G(t) is the share of rows with p <= t, moved towards
t by up to 1.5 standard errors sqrt(t (1 - t) / n).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit, logit

from ..._utils import FloatArray, IndexArray, saved_as
from ...tails import supported_levels
from .._pairs import PseudoObservations, signed

_ROWS_BEYOND, _STANDARD_ERRORS, _LEAST_SLOPE = 15, 1.5, 0.2


@saved_as("copula calibration")
@dataclass(frozen=True)
class Calibration:
    """Maps the log odds `nominal` to `actual`, and goes on with a slope of 1."""

    nominal: FloatArray
    actual: FloatArray

    @classmethod
    def fit(cls, transformed: PseudoObservations, weight: FloatArray) -> "Calibration":
        """Remove what chance does not explain from the coverage at several levels."""
        levels, total = supported_levels(_ROWS_BEYOND / weight.sum()), weight.sum()
        value = signed.below(transformed.value)
        left = value if transformed.left is None else signed.below(transformed.left)
        # An atom covers a level by the share of its interval that lies below it.
        width = np.maximum(value - left, 1e-300)
        covered = [weight @ np.clip((level - left) / width, 0, 1) for level in levels]
        noise = _STANDARD_ERRORS * np.sqrt(levels * (1 - levels) / total)
        actual = np.array(covered) / total
        actual -= np.clip(actual - levels, -noise, noise)
        floor = _LEAST_SLOPE * logit(levels)
        return cls(logit(levels), floor + np.maximum.accumulate(logit(actual) - floor))

    def cdf(self, values: FloatArray) -> FloatArray:
        """Turn the model's levels into true ones."""
        return _shift(values, self.nominal, self.actual)

    def quantile(self, levels: FloatArray) -> FloatArray:
        """Invert `cdf`."""
        return _shift(levels, self.actual, self.nominal)

    def take(self, rows: IndexArray) -> "Calibration":
        """Return the map itself, which all rows share."""
        return self

    def log_density(self, observed: PseudoObservations) -> FloatArray:
        """Return the log of the map's slope, or of its mean slope over an interval."""
        before = np.clip(signed.logit(observed.value), -700, 700)
        after = before + np.interp(before, self.nominal, self.actual - self.nominal)
        slopes = np.concatenate(
            [[1], np.diff(self.actual) / np.diff(self.nominal), [1]]
        )
        result = np.log(slopes[np.searchsorted(self.nominal, before)])
        result += 2 * (log_expit(after) - log_expit(before)) - (after - before)
        if observed.left is None:
            return result
        width = signed.width(observed.left, observed.value)
        ratio = signed.width(self.cdf(observed.left), self.cdf(observed.value)) / width
        return np.where(
            width > 1e-9 * signed.nearer_tail(observed.value), np.log(ratio), result
        )


def _shift(levels: FloatArray, source: FloatArray, target: FloatArray) -> FloatArray:
    odds = signed.logit(levels)
    return signed.from_logit(odds + np.interp(odds, source, target - source))
