"""Margins that take a variable to the logarithm of a unit Frechet one, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._contract import read_rows, read_training_rows
from .._solvers import mid_ranks, solve_increasing
from .._solvers.splines import LocationScale
from .._threshold import PILOT_ROWS
from .._utils import FloatArray, MatrixLike, saved_as
from ..tails import Distribution, Ranked, complement, fit_distribution
from ._densities import Density
from ._regressor import GPDVGAMRegressor

KINDS = ("auto", "conditional", "semiparametric", "ranks", "frechet")


@saved_as("frechet margin")
@dataclass(frozen=True)
class FrechetMargin:
    """A regression on X, one distribution, or neither if y is unit Frechet already.

    `ranks` holds the distinct values and their plotting positions, if those are used.
    """

    model: GPDVGAMRegressor | Distribution | None
    count: float
    ranks: FloatArray | None = None

    @classmethod
    def fit(
        cls, kind: str, X: MatrixLike, y: FloatArray, weight: FloatArray
    ) -> "FrechetMargin":
        """Fit the margin that a value of the argument `margins` asks for."""
        count = float(weight.sum())
        if kind == "frechet":
            return cls(None, count)
        if kind == "conditional" or (kind == "auto" and _depends_on_x(X, y, weight)):
            return cls(GPDVGAMRegressor().fit(X, y, weight), count)
        values, first = np.unique(y, return_index=True)
        ranks = np.array(
            [values, (count * mid_ranks(y, weight)[first] + 0.5) / (count + 1)]
        )
        return cls(
            fit_distribution(Ranked.of(y, weight)),
            count,
            ranks if kind == "ranks" else None,
        )

    def forward(self, X: MatrixLike, y: FloatArray) -> FloatArray:
        """Return the log Frechet values, which stay finite past a bounded tail."""
        if self.model is None:
            if y.min() <= 0:
                raise ValueError(
                    f"margins='frechet' needs positive values, got {y.min():g}; pass "
                    "margins='auto' for raw data."
                )
            return np.log(y)
        if self.ranks is not None:
            return -np.log(-np.log(np.interp(y, *self.ranks)))
        if isinstance(self.model, Distribution):
            log_survival = self.model.log_survival(y)
        else:
            log_survival = self.model._whole_forecast(
                read_rows(self.model, X)
            ).log_survival(y)
        edge = 0.01 / self.count
        finite = np.where(np.isfinite(log_survival), log_survival, np.log(edge))
        return -np.log(-complement(np.clip(finite, -700, -edge)))

    def inverse(self, X: MatrixLike, log_frechet: FloatArray) -> FloatArray:
        """Return the values of a table with one row for each row of X."""
        if self.model is None:
            return np.exp(log_frechet)
        log_survival = complement(-np.exp(-np.maximum(log_frechet, -6)))
        if isinstance(self.model, GPDVGAMRegressor):
            return self.model._whole_forecast(read_rows(self.model, X)).quantiles(
                log_survival
            )
        return Distribution.quantile(self.model, log_survival)


def _depends_on_x(table: MatrixLike, y: FloatArray, weight: FloatArray) -> bool:
    """Tell whether BIC prefers an additive location and scale to constant ones."""
    X = read_training_rows(
        GPDVGAMRegressor(), table, y, weight, None, 1.0, np.inf, True
    ).X
    flat = LocationScale.fit(X, y, weight, PILOT_ROWS, []).model
    full = LocationScale.fit(X, y, weight, PILOT_ROWS).model
    price = np.log(min(weight.sum(), 2 * PILOT_ROWS)) / 2
    return full.log_likelihood - flat.log_likelihood > price * max(
        full.edf.sum() - 2, 1
    )


def conditional_quantiles(
    density: Density,
    theta: FloatArray,
    given: FloatArray,
    levels: FloatArray,
    first_is_given: bool,
    exceeds: bool,
) -> FloatArray:
    """Return one variable's quantiles when the other equals, or exceeds, `given`.

    Values are log Frechet, and the result has a row of `levels` for each one given.
    """
    theta = np.repeat(theta, levels.shape[1], axis=1)
    shape = (len(given), levels.shape[1])
    known, target = np.repeat(given, shape[1]), np.broadcast_to(levels, shape).ravel()
    side = 1 if first_is_given else -1

    def excess(log_ratio: FloatArray, i: Any) -> FloatArray:
        own, other = density.moments(theta[:, i], side * log_ratio)[::side]
        first, second = np.exp(-known[i]), np.exp(-known[i] - log_ratio)
        if exceeds:
            gap = np.maximum(own * first - (1 - other) * second, 0)
            level = np.exp(-second) * np.expm1(-gap) / np.expm1(-first)
        else:
            level = own * np.exp((1 - own) * first - other * second)
        return np.nan_to_num(level) - target[i]

    return (known + solve_increasing(excess, np.zeros(len(known)), 200.0)).reshape(
        shape
    )
