"""Block maxima: the generalised extreme value distribution with additive parameters."""

from ._regressor import GEVRegressor

__all__ = ["GEVRegressor"]
