"""Completes the outcomes that a cap has cut off, so that any method can be fitted.

A censored row says only that its outcome is at least its cap. With z = log(y - floor),
or y if there is no floor, let z = m(x) + s(x) e. The survival function S of e is the
Kaplan-Meier estimate, continued by a GPD that is fitted with the censoring. A row that
is censored at e_i gets the e at which S(e) = u_i S(e_i), for evenly spread u_i. The
additive m and s are refitted to the completed rows in turn, as in Buckley and James
(1979), but with draws in place of means, which keeps the tail.
"""

from dataclasses import dataclass

import numpy as np

from .._solvers.splines import LocationScale
from .._utils import FloatArray, evenly_spread
from ..tails import excess_at, log_survival_at, maximise_censored

_ROUNDS, _ROWS = 4, 4000
_LEAST_OBSERVED, _TAIL_SHARE = 20, 0.15


def completed(
    X: FloatArray,
    t: FloatArray,
    weight: FloatArray,
    floor: FloatArray,
    is_censored: np.ndarray,
) -> FloatArray:
    """Return the outcomes, with a draw beyond its cap for each censored one."""
    if len(np.unique(t[~is_censored])) < _LEAST_OBSERVED:
        return t
    is_logged = bool(np.all(np.isfinite(floor) & (t > floor)))
    z = np.log(t - floor) if is_logged else t
    drawn = z.copy()
    # The more is censored, the more rounds it takes to forget the start.
    share = np.average(is_censored, weights=weight)
    for _ in range(_ROUNDS + int(10 * share)):
        location, scale = LocationScale.fit(X, drawn, weight, _ROWS)(X)
        residuals = (z - location) / scale
        survival = _Survival.fit(residuals, weight, is_censored, is_logged)
        rows = np.flatnonzero(is_censored)
        rows = rows[np.argsort(residuals[rows].round(9), kind="stable")]
        uniform = evenly_spread(len(rows))
        beyond = survival.inverse(survival(residuals[rows]) + np.log(uniform))
        drawn[rows] = np.maximum(location[rows] + scale[rows] * beyond, z[rows])
    return np.where(is_censored, floor + np.exp(drawn) if is_logged else drawn, t)


@dataclass(frozen=True)
class _Survival:
    """log S at increasing values, and the GPD beyond the last of them."""

    values: FloatArray
    log_survival: FloatArray
    shape: float
    scale: float

    @classmethod
    def fit(
        cls, e: FloatArray, weight: FloatArray, is_censored: np.ndarray, is_logged: bool
    ) -> "_Survival":
        order = np.lexsort((is_censored, e))
        e, weight, is_event = e[order], weight[order], ~is_censored[order]
        at_risk = np.cumsum(weight[::-1])[::-1]
        hazard = np.minimum(weight * is_event / at_risk, 0.5)
        values, logs = e[is_event], np.cumsum(np.log1p(-hazard))[is_event]
        n_tail = max(int(_TAIL_SHARE * len(values)), _LEAST_OBSERVED // 2)
        last = max(int(np.searchsorted(values, values[-n_tail])) - 1, 0)
        above = e > values[last]
        excess = e[above] - values[last]
        ends = np.where(is_event[above], excess, np.inf)
        # A positive shape of log y would be heavier than any power of y.
        shape, scale = maximise_censored(
            excess, ends, weight[above], (-0.25, 0.0 if is_logged else 1.0)
        )
        return cls(values[: last + 1], logs[: last + 1], shape, scale)

    def __call__(self, e: FloatArray) -> FloatArray:
        beyond = log_survival_at(e - self.values[-1], self.shape, self.scale)
        return np.interp(e, self.values, self.log_survival) + beyond

    def inverse(self, log_survival: FloatArray) -> FloatArray:
        beyond = np.minimum(log_survival - self.log_survival[-1], 0)
        body = np.interp(-log_survival, -self.log_survival, self.values)
        return body + excess_at(beyond, self.shape, self.scale)
