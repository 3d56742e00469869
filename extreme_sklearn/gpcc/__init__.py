"""Quantile regression by Gaussian process conditional copulas."""

from ._margins import ConditionalMargin
from ._regressor import GPCCRegressor

__all__ = ["GPCCRegressor"]
#: What the package's neighbours may use besides. None of it is public.
_SHARED = (ConditionalMargin,)
