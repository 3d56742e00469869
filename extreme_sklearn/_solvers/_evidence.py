"""The inducing points of a sparse Gaussian process, and its hyperparameters.

The kernel is k(z, z') = variance exp(-sum_l rate_l (z_l - z'_l)^2). The logs of the
variance and the rates maximise the EP approximation of the log marginal likelihood.
"""

import numpy as np
from scipy.optimize import minimize
from sklearn.cluster import KMeans

from .._utils import FloatArray, openmp_libraries
from ._sparse_gp import Kernel, Propagation, Tilt

_START_VARIANCE, _START_RATES = -2.5, (-1.0, 1.0, 3.0, 5.0)
_VARIANCE_BOUNDS, _RATE_BOUNDS = (-9.0, 1.5), (-5.0, 7.0)


def inducing_points(Z: FloatArray, weight: FloatArray, count: int) -> FloatArray:
    """Return the distinct rows if few; else a grid in one column, or k-means."""
    distinct, place = np.unique(Z, axis=0, return_inverse=True)
    if len(distinct) <= count:
        return distinct
    if Z.shape[1] == 1:
        return np.linspace(distinct[0], distinct[-1], count)
    clusters = KMeans(count, n_init=1, max_iter=10, random_state=0)
    # On a busy machine, threads would spend longer at their barriers than on the work.
    with openmp_libraries().limit(limits=1):
        clusters.fit(distinct, sample_weight=np.bincount(place.ravel(), weight))
    return clusters.cluster_centers_


class Evidence:
    """The evidence as a function of the log variance and log rates.

    `fixed_hyperparameters` holds those logs, with NaN for each one that is `free`.
    """

    def __init__(
        self,
        inducing: FloatArray,
        Z: FloatArray,
        weight: FloatArray,
        fixed_hyperparameters: FloatArray,
    ) -> None:
        self.inducing, self.Z, self.weight = inducing, Z, weight
        self.fixed_hyperparameters = fixed_hyperparameters
        self.free, self.logs = np.isnan(fixed_hyperparameters), fixed_hyperparameters
        self.state: Propagation

    def start(self, tilt: Tilt, hint: Kernel | None = None) -> float:
        """Move to a hint, or the best of a few common rates; return the evidence."""
        size, self.value = self.Z.shape[1], -np.inf
        rates = _START_RATES if self.free[1:].any() else [0.0]
        points = [
            np.r_[_START_VARIANCE, np.full(size, r - np.log(size))] for r in rates
        ]
        for logs in [np.log([hint.variance, *hint.rates])] if hint else points:
            self._try(logs[self.free], tilt, None, 5e-3)
        return self.value

    def maximise(self, tilt: Tilt) -> None:
        """Climb from the present point, each run starting from the best one's sites."""
        self.value = -np.inf  # the likelihood may have changed
        bounds = np.array([_VARIANCE_BOUNDS, *[_RATE_BOUNDS] * self.Z.shape[1]])[
            self.free
        ]
        start = np.clip(self.logs[self.free], *bounds.T)
        origin, state = self._try(start, tilt, self.state.sites, 1e-3)
        gradient_at_start = state.gradient()[self.free]
        # In these units the first step is no longer than 1.
        unit = max(float(np.linalg.norm(gradient_at_start)), 1.0)

        def objective(logs: FloatArray) -> tuple[float, FloatArray]:
            if np.array_equal(logs, start):
                return 0.0, -gradient_at_start / unit
            value, state = self._try(logs, tilt, self.state.sites, 1e-3)
            return (origin - value) / unit, -state.gradient()[self.free] / unit

        if self.free.any():
            options = {
                "gtol": 0.2 / unit,
                "ftol": 2e-3 / unit,
                "maxfun": 20,
                "maxls": 5,
            }
            minimize(objective, start, jac=True, bounds=bounds, options=options)

    def _try(
        self, free: FloatArray, tilt: Tilt, sites: FloatArray | None, tolerance: float
    ) -> tuple[float, Propagation]:
        """Propagate at a point, and move there if it is the best so far."""
        logs = self.fixed_hyperparameters.copy()
        logs[self.free] = free
        kernel = Kernel.of(self.inducing, float(np.exp(logs[0])), np.exp(logs[1:]))
        state = Propagation(kernel, self.Z, self.weight, sites)
        state.run(tilt, tolerance, 15)
        if (value := state.log_evidence(tilt)) > self.value + 1e-6:
            self.value, self.logs, self.state = value, logs, state
        return value, state
