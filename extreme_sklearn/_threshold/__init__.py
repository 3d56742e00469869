"""The threshold model that several methods share: a GPD above, residuals below."""

from ._additive import PILOT_ROWS, ConstantThreshold, SplineThreshold
from ._factors import choose_factors, without_factors
from ._inference import (
    AdditiveInference,
    LikelihoodRatioResult,
    Parameter,
    PartialEffect,
    likelihood_ratio_test,
)
from ._inner import aimed_at, as_inner
from ._learned import LearnedThreshold, is_quantile_learner, tied_step
from ._likelihoods import Logistic
from ._regressor import BaseThresholdRegressor
from ._tail import AdditiveGPD, Body, ThresholdForecast, warn_unless_converged

__all__ = [
    "PILOT_ROWS",
    "AdditiveGPD",
    "AdditiveInference",
    "BaseThresholdRegressor",
    "Body",
    "ConstantThreshold",
    "LearnedThreshold",
    "LikelihoodRatioResult",
    "Logistic",
    "Parameter",
    "PartialEffect",
    "SplineThreshold",
    "ThresholdForecast",
    "aimed_at",
    "as_inner",
    "choose_factors",
    "is_quantile_learner",
    "likelihood_ratio_test",
    "tied_step",
    "warn_unless_converged",
    "without_factors",
]
