"""Transformers that prepare time series for the regressors."""

from ._garch import GARCHFilter
from ._seasonal import SeasonalStandardScaler

__all__ = ["GARCHFilter", "SeasonalStandardScaler"]
