"""The module paths by which format 1 names its classes."""

import sys
from functools import partial
from types import ModuleType
from typing import Any

from .._utils import class_saved_as

_ROOT = __name__.split(".")[0]
#: The tag of each private class, by its module and name in format 1.
_PARTS = {
    "_solvers._ramps": {"RankScale": "rank scale"},
    "_solvers._sparse_gp": {
        "Kernel": "process kernel",
        "Posterior": "process posterior",
    },
    "_solvers.local._metric": {"Metric": "local metric"},
    "_solvers.local._sample": {"LocalSample": "local sample", "Window": "local window"},
    "_solvers.splines._axis": {"Axis": "spline axis"},
    "_solvers.splines._bases": {
        "Indicators": "indicator basis",
        "Line": "line basis",
        "Product": "product basis",
        "Spline": "spline basis",
    },
    "_solvers.splines._location_scale": {
        "LocationScale": "additive location and scale"
    },
    "_solvers.splines._model": {
        "AdditiveModel": "additive model",
        "Placed": "placed term",
    },
    "copulas._calibration": {"Calibration": "copula calibration"},
    "copulas._gp.fitting": {"Process": "copula process"},
    "copulas._margins": {
        "DiscreteMargin": "discrete margin",
        "ParametricMargin": "parametric margin",
        "SmoothMargin": "smooth margin",
    },
    "copulas._vine.graph": {"Link": "vine link"},
    "copulas._vine.structure": {"Edge": "vine edge"},
    "cst._residuals": {"Residuals": "cst residuals", "Scale": "cst scale"},
    "cst._surface": {"Surface": "cst surface"},
    "datasets._simulate": {"_TrueQuantiles": "true quantiles"},
    "ensemble._member": {"Member": "ensemble member"},
    "ensemble._trees": {"QuantileTrees": "quantile trees"},
    "ensemble._zero_model": {"RankLogit": "rank logit"},
    "gpcc._margins": {"ConditionalMargin": "conditional margin"},
    "kernel._smoother": {"Smoother": "kernel smoother", "TailRule": "kernel tail rule"},
    "linear._box_cox": {
        "BoxCox": "box-cox transform",
        "Identity": "identity transform",
    },
    "linear._curves": {"Curves": "linear curves", "Extension": "linear extension"},
    "linear._ends": {"End": "linear end", "Scale": "linear scale"},
    "linear._planes": {"Planes": "linear planes"},
    "metrics._scorer": {"TailScorer": "tail scorer"},
    "model_selection._leaderboard": {"Standing": "leaderboard standing"},
    "tails._bounds": {"Bounds": "format 1 bounds"},
    "tails._distribution": {"Distribution": "semiparametric distribution"},
    "tails._pareto_tail": {"ParetoTail": "pareto tail"},
    "vgam._frechet": {"FrechetMargin": "frechet margin"},
    "vgam._learned": {"LearnedThreshold": "learned threshold"},
    "vgam._tail": {"Body": "threshold body", "Excesses": "additive gpd"},
    "vgam._threshold": {
        "ConstantThreshold": "constant threshold",
        "SplineThreshold": "spline threshold",
    },
    "vine._classes": {"ClassDensity": "class density", "ClassMargin": "class margin"},
    "vine._response": {"ResponseVine": "response vine"},
}
#: The modules that hold public names in format 1, and that the package does not have.
_PUBLIC = (
    "copulas._bootstrap",
    "copulas._comparison",
    "copulas._diagnostics",
    "copulas._fit",
    "copulas._gp.model",
    "copulas._measures",
    "copulas._pair",
    "copulas._varying",
    "copulas._vine.model",
    "vgam._inference",
)


def serve_old_paths() -> None:
    """Answer for the names that a module lacks, and stand in for a missing module."""
    for path in (*_PARTS, *_PUBLIC):
        name = f"{_ROOT}.{path}"
        module = sys.modules.setdefault(name, ModuleType(name))
        vars(module)["__getattr__"] = partial(_find, path)


def _find(path: str, name: str) -> Any:
    if name in _PARTS.get(path, ()):
        return class_saved_as(_PARTS[path][name])
    package = sys.modules[f"{_ROOT}.{path.split('.')[0]}"]
    if path in _PUBLIC and name in package.__all__:
        return getattr(package, name)
    raise AttributeError(f"module '{_ROOT}.{path}' has no attribute {name!r}")
