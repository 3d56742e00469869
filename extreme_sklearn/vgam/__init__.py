"""Vector generalised additive models for extremes, and their terms."""

from .._solvers.splines import Cyclic, Factor, Linear, Smooth, Tensor
from .._threshold import LikelihoodRatioResult, PartialEffect, likelihood_ratio_test
from ._angular import AngularVGAM
from ._empirical_chi import EmpiricalChi
from ._regressor import GPDVGAMRegressor

__all__ = [
    "AngularVGAM",
    "Cyclic",
    "EmpiricalChi",
    "Factor",
    "GPDVGAMRegressor",
    "LikelihoodRatioResult",
    "Linear",
    "PartialEffect",
    "Smooth",
    "Tensor",
    "likelihood_ratio_test",
]
