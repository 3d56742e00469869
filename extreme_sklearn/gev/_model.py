"""A fitted additive GEV, and the profile likelihood of its quantiles.

The model is that of (y - centre) / unit. Its quantile at the Gumbel variate v is

    q = location + scale z,  z = (exp(shape v) - 1) / shape.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._solvers.splines import (
    AdditiveModel,
    Expansion,
    Profile,
    Smoothing,
    fit_additive,
)
from .._utils import FloatArray, saved_as
from ..tails import gumbel_variate, standard_gev
from ._likelihood import GEVLikelihood, variate_derivatives
from ._trends import ContinuedModel, LocationTrends


@saved_as("additive gev")
@dataclass(frozen=True)
class AdditiveGEV:
    """The fit, with the rows that its profile likelihood needs."""

    model: AdditiveModel
    trends: LocationTrends
    centre: float
    unit: float
    likelihood: GEVLikelihood
    X: FloatArray
    weight: FloatArray
    shrinkage: bool

    @property
    def continued(self) -> ContinuedModel:
        """The model with its trends."""
        return ContinuedModel(**vars(self.model), trends=self.trends)

    def parameters(self, X: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return each row's location, scale and shape."""
        location, log_scale, shape = self.continued.predict(X)
        return self.centre + self.unit * location, self.unit * np.exp(log_scale), shape

    def variates(self, X: FloatArray, y: FloatArray) -> FloatArray:
        """Return the Gumbel variate of one y per row."""
        location, scale, shape = self.parameters(X)
        return gumbel_variate((y - location) / scale, shape)

    def log_likelihood(self) -> float:
        """Return that of the training rows, in the units of y."""
        total = self.weight @ self.likelihood.log_density(self.model.predict(self.X))
        observed = self.weight @ (~self.likelihood.censored)
        return float(total - observed * np.log(self.unit))

    def for_intervals(self) -> "AdditiveGEV":
        """Return the fit in which no line is shrunk, and a weak trend goes on too.

        An effect that the data cannot tell from zero need not be zero, so an interval
        has to allow for it.
        """
        model = self.model
        if self.shrinkage and model.terms:
            start, smoothing = model.predict(self.X), Smoothing(shrinkage=False)
            model = fit_additive(
                self.likelihood, model.terms, self.X, self.weight, start, smoothing
            )
        trends = LocationTrends.of(model, self.X, list(range(self.X.shape[1])))
        return replace(self, model=model, trends=trends, shrinkage=False)

    def interval_ends(
        self, X: FloatArray, variates: FloatArray, root: float
    ) -> FloatArray:
        """Return the quantiles (rows, levels) at which the signed root is `root`."""
        profile = Profile(
            self.model, self.likelihood, self.X, self.weight, self.shrinkage
        )
        table = np.hstack([X, np.broadcast_to(variates, (len(X), variates.shape[1]))])
        distinct, inverse = np.unique(table, axis=0, return_inverse=True)
        rows, variates = np.hsplit(distinct, [X.shape[1]])
        ends = [
            [profile.end(partial(_quantile, slopes, v), root) for v in own]
            for slopes, own in zip(
                self.continued.slopes(rows).swapaxes(0, 1), variates, strict=True
            )
        ]
        return self.centre + self.unit * np.array(ends)[inverse.ravel()]


def _quantile(slopes: FloatArray, variate: float, coef: FloatArray) -> Expansion:
    """Expand q in the coefficients. z is differentiated implicitly, at a fixed v."""
    location, log_scale, shape = slopes @ coef
    z, scale = standard_gev(variate, np.array([shape])), np.exp(log_scale)
    v_z, v_s, v_zz, v_zs, v_ss = np.ravel(variate_derivatives(z, np.array([shape])))
    z_s = -v_s / v_z
    z_ss = -(v_ss + 2 * v_zs * z_s + v_zz * z_s**2) / v_z
    gradient = np.array([1.0, scale * z[0], scale * z_s])
    hessian = scale * np.array([[0, 0, 0], [0, z[0], z_s], [0, z_s, z_ss]])
    return location + scale * z[0], gradient @ slopes, slopes.T @ hessian @ slopes
