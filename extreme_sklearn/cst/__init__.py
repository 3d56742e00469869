"""The common shaped tail estimator."""

from ._regressor import CSTRegressor

__all__ = ["CSTRegressor"]
