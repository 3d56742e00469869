"""The threshold model that several methods share: a GPD above, residuals below."""

from ._additive import PILOT_ROWS, ConstantThreshold, SplineThreshold, check_loss_around
from ._factors import Columns, choose_factors, without_factors
from ._inference import AdditiveInference, Parameter, PartialEffect
from ._inner import aimed_at, as_inner
from ._learned import LearnedThreshold, is_quantile_learner, tied_step
from ._likelihood_ratio import LikelihoodRatioResult, likelihood_ratio_test
from ._likelihoods import Logistic, Pareto
from ._regressor import BaseThresholdRegressor
from ._tail import AdditiveGPD, Body, ThresholdForecast, warn_unless_converged

__all__ = [
    "PILOT_ROWS",
    "AdditiveGPD",
    "AdditiveInference",
    "BaseThresholdRegressor",
    "Body",
    "Columns",
    "ConstantThreshold",
    "LearnedThreshold",
    "LikelihoodRatioResult",
    "Logistic",
    "Parameter",
    "Pareto",
    "PartialEffect",
    "SplineThreshold",
    "ThresholdForecast",
    "aimed_at",
    "as_inner",
    "check_loss_around",
    "choose_factors",
    "is_quantile_learner",
    "likelihood_ratio_test",
    "tied_step",
    "warn_unless_converged",
    "without_factors",
]
