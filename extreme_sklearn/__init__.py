"""Extreme conditional quantiles for scikit-learn."""

import sys as _sys

from . import (
    _compat,
    copulas,
    datasets,
    exceptions,
    metrics,
    model_selection,
    plotting,
    preprocessing,
    tails,
    vgam,
)
from ._contract import predict_distribution
from ._marginal import MarginalQuantileRegressor
from ._utils import save_under_public_names as _save_under_public_names
from .cst import CSTRegressor
from .ensemble import (
    BootstrapQuantileRegressor,
    ExtremeEnsembleRegressor,
    ExtremeTailRegressor,
    HurdleRegressor,
)
from .gev import GEVRegressor
from .gpcc import GPCCRegressor
from .kernel import LocalKernelRegressor
from .linear import LinearQuantileRegressor
from .metrics import predict_quantiles
from .return_levels import ReturnLevelEstimator
from .vgam import AngularVGAM, GPDVGAMRegressor
from .vine import VineCNQRRegressor, VineCopulaClassifier, VineCopulaRegressor

__version__ = "0.1.0.dev0"

__all__ = [
    "AngularVGAM",
    "BootstrapQuantileRegressor",
    "CSTRegressor",
    "ExtremeEnsembleRegressor",
    "ExtremeTailRegressor",
    "GEVRegressor",
    "GPCCRegressor",
    "GPDVGAMRegressor",
    "HurdleRegressor",
    "LinearQuantileRegressor",
    "LocalKernelRegressor",
    "MarginalQuantileRegressor",
    "ReturnLevelEstimator",
    "VineCNQRRegressor",
    "VineCopulaClassifier",
    "VineCopulaRegressor",
    "copulas",
    "datasets",
    "exceptions",
    "metrics",
    "model_selection",
    "plotting",
    "predict_distribution",
    "predict_quantiles",
    "preprocessing",
    "tails",
    "vgam",
]

_save_under_public_names(
    [
        _sys.modules[__name__],
        copulas,
        metrics,
        model_selection,
        plotting,
        preprocessing,
        tails,
        vgam,
    ]
)
_compat.install()
