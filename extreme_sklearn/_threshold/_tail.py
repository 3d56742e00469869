"""A whole distribution around a threshold: an additive GPD above, residuals below."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._contract import Forecast
from .._solvers.splines import AdditiveModel, Placed, Smoothing, fit_additive
from .._utils import FloatArray, saved_as, typical_size, weighted_quantile
from ..tails import (
    MAX_SHAPE,
    MIN_SHAPE,
    Bounds,
    Distribution,
    Ranked,
    complement,
    excess_at,
    fit_distribution,
    log_survival_at,
    warn_if_doubtful,
)
from ._likelihoods import Pareto


@saved_as("additive gpd")
@dataclass(frozen=True)
class AdditiveGPD:
    """An additive GPD of excesses over `unit`."""

    model: AdditiveModel
    unit: float
    orthogonal: bool
    count: float
    log_likelihood: float

    @classmethod
    def fit(
        cls,
        X: FloatArray,
        excess: FloatArray,
        weight: FloatArray,
        terms: list[Placed],
        smoothing: Smoothing,
        orthogonal: bool,
        prior: float,
    ) -> "AdditiveGPD":
        """Fit positive excesses; `prior` is the worth of the shape's prior, in rows."""
        count, unit = float(weight.sum()), float(weighted_quantile(excess, 0.5, weight))
        family = Pareto(np.minimum(excess / unit, 1e50), orthogonal, prior / count)
        model = fit_additive(family, terms, X, weight, np.array([0.3, 0.2]), smoothing)
        total = weight @ family.log_density(model.predict(X)) - count * np.log(unit)
        return cls(model, unit, orthogonal, count, float(total))

    def parameters(self, X: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each row's scale and shape."""
        log_scale, shape = self.model.predict(X)
        shape = np.clip(shape, MIN_SHAPE, MAX_SHAPE)
        return self.unit * np.exp(log_scale) / (1 + self.orthogonal * shape), shape

    def warn_if_doubtful(self, bounds: Bounds) -> None:
        """Warn if far quantiles should not be trusted."""
        shape = float(np.clip(self.model.coef[1], MIN_SHAPE, MAX_SHAPE))
        if bounds.cap:
            bounds.cap.warn_if_doubtful()
        else:
            warn_if_doubtful(self.count, shape)
            if self.count >= 20 and shape > -0.5:  # below it the likelihood has a wall
                warn_unless_converged(self.model, "tail")


def warn_unless_converged(model: AdditiveModel, name: str) -> None:
    """Warn about a fit that stopped early."""
    if not model.converged:
        warnings.warn(
            f"The fit of the {name} did not converge; use fewer terms, or more rows.",
            ConvergenceWarning,
            stacklevel=4,
        )


def exceeding(
    y: FloatArray, threshold: FloatArray, bounds: Bounds, unit: float, step: float
) -> tuple[np.ndarray, FloatArray]:
    """Return the rows above the threshold, and their excesses.

    Ties are not above it, nor is a quarter of the `step` between values of y. If no row
    is, the highest stand in, with excesses too small to matter. Rows on a cap are put
    as far again beyond it, so that the clipped tail has an atom.
    """
    excess, tiny = y - threshold, 1e-9 * unit
    if (rows := excess > max(tiny, step / 4)).any():
        return rows, (excess * np.where(y < bounds.ceiling, 1, 2))[rows]
    rows = excess >= excess.max() - tiny
    return rows, np.full(rows.sum(), tiny)


@saved_as("threshold body")
@dataclass(frozen=True)
class Body:
    """The pooled residuals from the threshold, and the log of the share above it."""

    residuals: Distribution
    log_share: float
    bounds: Bounds

    @classmethod
    def fit(
        cls,
        y: FloatArray,
        weight: FloatArray,
        threshold: FloatArray,
        scale: FloatArray,
        is_above: np.ndarray,
        bounds: Bounds,
        step: float,
    ) -> "Body":
        """Pool the rows. Those on a bottom atom go well under it, to be clipped."""
        residuals = (y - threshold) / cls._scale(bounds, threshold, scale)
        residuals[y <= bounds.floor] = -2.0
        if bounds.cap or step:  # the gap above the ties must not be taken for body
            residuals = np.minimum(residuals, 0)
        ranked = Ranked.of(residuals, weight, 1e-12 * typical_size(residuals))
        total = weight.sum()
        # A row on the cap counts as above, even if its threshold has reached it.
        share = min(weight[is_above | (y >= bounds.ceiling)].sum(), total - 0.5) / total
        return cls(fit_distribution(ranked), float(np.log(share)), bounds)

    @staticmethod
    def _scale(bounds: Bounds, threshold: FloatArray, scale: FloatArray) -> FloatArray:
        if np.isinf(bounds.floor):
            return scale
        return np.maximum(threshold - bounds.floor, 1e-3 * scale)

    def around(
        self,
        threshold: FloatArray,
        body_scale: FloatArray,
        scale: FloatArray,
        shape: FloatArray,
        log_share: FloatArray | None = None,
    ) -> "ThresholdForecast":
        """Return the distribution of some rows."""
        shares = np.array([self.log_share]) if log_share is None else log_share
        own = self._scale(self.bounds, threshold, body_scale)
        return ThresholdForecast(
            self, *(each[:, None] for each in (threshold, own, scale, shape, shares))
        )


@dataclass(frozen=True)
class ThresholdForecast(Forecast):
    """The distributions of some rows. Arrays have the shape (n_rows, 1), or (1, 1)."""

    body: Body
    threshold: FloatArray
    body_scale: FloatArray
    scale: FloatArray
    shape: FloatArray
    log_share: FloatArray

    def quantiles(self, log_survival: FloatArray) -> FloatArray:
        """Return the quantiles at levels of shape (1, K) or (n_rows, K)."""
        depth = log_survival - self.log_share
        offset = excess_at(np.minimum(depth, 0), self.shape, self.scale)
        if np.any(depth > 0):
            pooled = complement(
                complement(np.maximum(log_survival, self.log_share)) + self._gap
            )
            below = self.body_scale * (
                self.body.residuals.quantile(pooled) - self._edge
            )
            offset = np.where(depth > 0, np.minimum(below, 0), offset)
        return self.body.bounds.clip(self.threshold + offset)

    def log_survival(self, y: FloatArray) -> FloatArray:
        """Return log P(Y > y), for one y per row."""
        excess = y[:, None] - self.threshold
        above = self.log_share + log_survival_at(excess, self.shape, self.scale)
        pooled = self.body.residuals.log_survival(self._edge + excess / self.body_scale)
        below = complement(
            complement(np.maximum(pooled, self.body.log_share)) - self._gap
        )
        return self.body.bounds.log_survival(
            y, np.where(excess >= 0, above, below)[:, 0]
        )

    def tail_index(self, side: float) -> FloatArray:
        if side < 0:
            return super().tail_index(side)
        return np.where(self.body.bounds.cap is None, self.shape[:, 0], -1.0)

    @property
    def _gap(self) -> FloatArray:
        """The log ratio of the pooled probability of the body to each row's own."""
        return complement(np.array(self.body.log_share)) - complement(self.log_share)

    @property
    def _edge(self) -> Any:
        return self.body.residuals.quantile(np.array(self.body.log_share))
