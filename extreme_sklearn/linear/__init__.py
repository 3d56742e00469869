"""Linear quantile regression with an extrapolated tail."""

from ._regressor import LinearQuantileRegressor

__all__ = ["LinearQuantileRegressor"]
