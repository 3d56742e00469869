"""Displays in the style of scikit-learn. They need the extra ``plot``."""

from ._calibration import (
    ReliabilityDisplay,
    TailCalibrationDisplay,
    TailPITDisplay,
    TailQQDisplay,
)
from ._curves import QuantileCurveDisplay
from ._dependence import ConditionalDependenceDisplay, NormalScoresDisplay
from ._effects import CopulaParameterDisplay, PartialEffectDisplay
from ._forecasts import ForecastFanDisplay
from ._leaderboard import LeaderboardDisplay
from ._return_levels import ReturnLevelDisplay
from ._thresholds import HillDisplay, MeanExcessDisplay, ThresholdStabilityDisplay

__all__ = [
    "ConditionalDependenceDisplay",
    "CopulaParameterDisplay",
    "ForecastFanDisplay",
    "HillDisplay",
    "LeaderboardDisplay",
    "MeanExcessDisplay",
    "NormalScoresDisplay",
    "PartialEffectDisplay",
    "QuantileCurveDisplay",
    "ReliabilityDisplay",
    "ReturnLevelDisplay",
    "TailCalibrationDisplay",
    "TailPITDisplay",
    "TailQQDisplay",
    "ThresholdStabilityDisplay",
]
