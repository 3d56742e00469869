"""Pair copulas and vines: their functions, their fitting and their diagnostics."""

from ._bootstrap import DependenceCurve
from ._comparison import RosenblattResult, VuongResult, rosenblatt_test, vuong_test
from ._diagnostics import (
    conditional_dependence,
    dependence_measures,
    dependence_standard_errors,
    quantile_dependence,
)
from ._fit import fit_pair_copula, select_pair_copula
from ._gp.model import GPConditionalCopula
from ._measures import DependenceMeasures, uniform_scores
from ._pair import PairCopula
from ._varying import VaryingPairCopula
from ._vine.model import VineCopula

__all__ = [
    "DependenceCurve",
    "DependenceMeasures",
    "GPConditionalCopula",
    "PairCopula",
    "RosenblattResult",
    "VaryingPairCopula",
    "VineCopula",
    "VuongResult",
    "conditional_dependence",
    "dependence_measures",
    "dependence_standard_errors",
    "fit_pair_copula",
    "quantile_dependence",
    "rosenblatt_test",
    "select_pair_copula",
    "uniform_scores",
    "vuong_test",
]
