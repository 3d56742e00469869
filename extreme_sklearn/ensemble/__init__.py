"""Regressors that are built around other estimators."""

from ._hurdle import HurdleRegressor

__all__ = ["HurdleRegressor"]
