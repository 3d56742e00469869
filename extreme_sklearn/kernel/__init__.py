"""Kernel-weighted and local polynomial quantiles with an extrapolated tail."""

from ._regressor import LocalKernelRegressor

__all__ = ["LocalKernelRegressor"]
