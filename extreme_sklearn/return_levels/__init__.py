"""The T-year level of a series with seasons, clusters and gaps."""

from ._estimator import ReturnLevelEstimator

__all__ = ["ReturnLevelEstimator"]
