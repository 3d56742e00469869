"""Regressors that are built from others."""

from ._average import Average
from ._blend import ExtremeEnsembleRegressor
from ._bootstrap import BootstrapQuantileRegressor
from ._hurdle import HurdleRegressor
from ._tail import ExtremeTailRegressor

__all__ = [
    "BootstrapQuantileRegressor",
    "ExtremeEnsembleRegressor",
    "ExtremeTailRegressor",
    "HurdleRegressor",
]

_SHARED = (Average,)
