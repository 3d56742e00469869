"""Proper scores, calibration checks and the scorer that judges every model."""

from ._calibration import crossing_rate, exceedance_rate
from ._density import log_score, quadratic_score
from ._diebold_mariano import DieboldMarianoResult, diebold_mariano_test
from ._reliability import (
    LossDecomposition,
    Reliability,
    decompose_tail_loss,
    quantile_reliability,
)
from ._scorer import make_tail_scorer
from ._scores import (
    interval_score,
    quantile_crps,
    tail_levels,
    tail_loss,
    tail_loss_per_row,
    tail_skill_score,
)

__all__ = [
    "DieboldMarianoResult",
    "LossDecomposition",
    "Reliability",
    "crossing_rate",
    "decompose_tail_loss",
    "diebold_mariano_test",
    "exceedance_rate",
    "interval_score",
    "log_score",
    "make_tail_scorer",
    "quadratic_score",
    "quantile_crps",
    "quantile_reliability",
    "tail_levels",
    "tail_loss",
    "tail_loss_per_row",
    "tail_skill_score",
]
