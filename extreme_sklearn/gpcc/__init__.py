"""Quantile regression by Gaussian process conditional copulas."""

from ._regressor import GPCCRegressor

__all__ = ["GPCCRegressor"]
