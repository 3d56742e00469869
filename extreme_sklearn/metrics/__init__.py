"""Proper scores, calibration checks and the scorer that judges every model."""

from ._arguments import (
    apply_transform,
    check_increasing,
    check_level_weight,
    check_transform,
    finite_forecasts,
)
from ._backtests import QuantileBacktest, backtest_quantile
from ._calibration import crosses, crossing_rate, exceedance_rate
from ._check_loss import row_losses
from ._density import log_score, quadratic_score
from ._diebold_mariano import (
    DieboldMarianoResult,
    diebold_mariano_test,
    error_of_sum,
    serial_error,
    z_test,
)
from ._predict import predict_quantiles, takes_levels
from ._reliability import (
    LossDecomposition,
    Reliability,
    decompose_tail_loss,
    quantile_reliability,
)
from ._scorer import default_levels, make_tail_scorer, score_searches
from ._scores import (
    check_loss_slope,
    interval_score,
    quantile_crps,
    skill,
    tail_levels,
    tail_loss,
    tail_loss_per_row,
    tail_skill_score,
)
from ._shortfall import ShortfallBacktest, backtest_shortfall, shortfall_loss

__all__ = [
    "DieboldMarianoResult",
    "LossDecomposition",
    "QuantileBacktest",
    "Reliability",
    "ShortfallBacktest",
    "backtest_quantile",
    "backtest_shortfall",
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
    "shortfall_loss",
    "tail_levels",
    "tail_loss",
    "tail_loss_per_row",
    "tail_skill_score",
]
#: What the package's neighbours may use besides. None of it is public.
_SHARED = (
    score_searches,
    default_levels,
    apply_transform,
    check_increasing,
    check_level_weight,
    check_loss_slope,
    check_transform,
    crosses,
    error_of_sum,
    finite_forecasts,
    predict_quantiles,
    row_losses,
    serial_error,
    skill,
    takes_levels,
    z_test,
)
