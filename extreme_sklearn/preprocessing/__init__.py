"""Transformers that prepare time series for the regressors."""

from ._seasonal import SeasonalStandardScaler

__all__ = ["SeasonalStandardScaler"]
