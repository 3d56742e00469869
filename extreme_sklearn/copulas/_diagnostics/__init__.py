"""Diagnostics: dependence as the data show it, and tests of a fitted copula."""

from ._bootstrap import DependenceCurve
from ._comparison import RosenblattResult, VuongResult, rosenblatt_test, vuong_test
from ._dependence import (
    conditional_dependence,
    dependence_measures,
    dependence_standard_errors,
)
from ._quantile_dependence import quantile_dependence

__all__ = [
    "DependenceCurve",
    "RosenblattResult",
    "VuongResult",
    "conditional_dependence",
    "dependence_measures",
    "dependence_standard_errors",
    "quantile_dependence",
    "rosenblatt_test",
    "vuong_test",
]
