"""The body of the distribution: z = m(x) + s(x) (c(x) + h(x) e).

The scale s is fitted to |z - m|, and may follow m. The median c of what is left, and
the half-width h on each side of it, let the skew follow x, m and s. Then e has one
distribution for all rows. Each surface is fitted to the held-out residuals of those
before it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._contract import Forecast, Rows
from ..._utils import FloatArray, saved_as
from ...tails import Distribution, Ranked, fit_distribution
from ._location import SmoothLocation, StandardLink
from ._predictors import Predictors, Reader
from ._surface import BoostedSurface, SelectionRule, fit_log_scale, fit_median

_SCALE_RULE, _SKEW_RULE = SelectionRule(0.6, 1.0), SelectionRule(1.0, 2.0)


@saved_as("boosted body")
@dataclass(frozen=True)
class BoostedBody:
    """`readers` are those of the table, of m and of log s."""

    link: StandardLink
    readers: tuple[Reader, Reader, Reader]
    location: BoostedSurface
    log_scale: BoostedSurface
    median: BoostedSurface
    log_lower: BoostedSurface
    log_upper: BoostedSurface
    residuals: Distribution

    @classmethod
    def fit(
        cls, pilot: SmoothLocation, weight: FloatArray, has_trees: bool
    ) -> tuple["BoostedBody", "BodyForecast", Predictors]:
        """Also return the training rows' held-out forecast, and their predictors."""
        reader, predictors = pilot.reader, pilot.predictors
        if has_trees and predictors.bins:
            predictors = replace(predictors, bins=predictors.bins.without(pilot.slow))
        else:
            reader = replace(reader, bins=None)
            predictors = replace(predictors, bins=None, codes=predictors.codes[:, :0])
        location, m = pilot.boosted() if has_trees else pilot.smooth()
        of_location = Reader.of_fit(m, weight, has_trees)
        predictors, e = of_location.extend(predictors, m), pilot.z - m
        log_scale, log_s = fit_log_scale(predictors, np.abs(e), weight, _SCALE_RULE)
        of_scale = Reader.of_fit(log_s, weight, has_trees)
        predictors, e = of_scale.extend(predictors, log_s), e * np.exp(-log_s)
        median, c = fit_median(predictors, e, weight, _SKEW_RULE)
        e = e - c
        (log_lower, lower), (log_upper, upper) = (
            fit_log_scale(predictors, side * e, weight, _SKEW_RULE, side * e > 1e-9)
            for side in (-1, 1)
        )
        e = e * np.exp(-np.where(e > 0, upper, lower))
        residuals = fit_distribution(Ranked.of(e, weight, 1e-9))
        if pilot.link.is_log:  # a positive shape would outgrow every power of y
            end = replace(residuals.lower, shape=min(residuals.lower.shape, 0.0))
            residuals = replace(residuals, lower=end)
        surfaces = location, log_scale, median, log_lower, log_upper
        body = cls(pilot.link, (reader, of_location, of_scale), *surfaces, residuals)
        return body, body._around(m, log_s, c, lower, upper), predictors

    def forecast(self, rows: Rows) -> tuple["BodyForecast", Predictors]:
        """Return the distributions of new rows, and their predictors."""
        predictors = self.readers[0](rows)
        predictors = self.readers[1].extend(predictors, m := self.location(predictors))
        log_s = self.log_scale(predictors)
        predictors = self.readers[2].extend(predictors, log_s)
        skew = (f(predictors) for f in (self.median, self.log_lower, self.log_upper))
        return self._around(m, log_s, *skew), predictors

    def _around(
        self, m: FloatArray, log_s: FloatArray, *skew: FloatArray
    ) -> "BodyForecast":
        c, lower, upper = skew
        parts = m + np.exp(log_s) * c, np.exp(log_s + lower), np.exp(log_s + upper)
        return BodyForecast(self.residuals, *(each[:, None] for each in parts))


@dataclass(frozen=True)
class BodyForecast(Forecast):
    """The distributions of z. Arrays have the shape (n_rows, 1)."""

    residuals: Distribution
    centre: FloatArray
    lower: FloatArray
    upper: FloatArray

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        e = self.residuals.quantile(log_survival)
        return self.centre + e * np.where(e > 0, self.upper, self.lower)

    def log_survival(self, y: FloatArray) -> FloatArray:
        offset = y[:, None] - self.centre
        e = offset / np.where(offset > 0, self.upper, self.lower)
        return self.residuals.log_survival(e)[:, 0]
