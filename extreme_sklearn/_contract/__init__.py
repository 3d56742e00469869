"""What `base` does for every regressor, between the caller and a method."""

from ._bounds import Limits, check_bounds
from ._chance import Chance, RankLogit, fit_rank_logit
from ._copula_forecast import CopulaForecast
from ._coverage import Coverage, coverage_stage
from ._distribution import PredictiveDistribution, shortfall
from ._encoding import FEW_LABELS, Encoding
from ._envelope import keep_in_envelope
from ._exposure import per_unit, with_exposure_stages
from ._forecast import Forecast, Pooled, Rescaled, Transformed, through_wrappers, times
from ._hooks import HookForecast, Hooks, leaves_bounds_to_contract
from ._inverse import log_survival_by_search
from ._knots import KnotModel
from ._knowledge import NO_KNOWLEDGE, Knowledge, is_auto
from ._links import LINKS, Link
from ._location import Location, LocationForm, check_location
from ._location_choice import choose_location
from ._memory import is_autocorrelated_after_detrending, is_sorted
from ._model import (
    CHECKED_LEVELS,
    Fit,
    HeldOut,
    Method,
    Model,
    Stage,
    chained,
    chosen,
    signed,
    stage,
)
from ._predict import predict_distribution
from ._rare import mute_rare_columns
from ._reading import read_rows, read_training_rows
from ._rows import Rows, by_batch
from ._schema import Schema
from ._scope import ONE_BLAS_THREAD, inside_a_regressor
from ._sides import (
    sides,
    splice_low_side,
    splice_other_tail,
)
from ._slopes import supported_share
from ._stages import all_stages, are_all_stages, order_stage
from ._summary import (
    LISTED_COLUMNS,
    LISTED_LABELS,
    columns_section,
    decisions_section,
    effects_section,
    listed_labels,
    typical_values,
)
from ._support import (
    bend_to_cap,
    bend_to_floor,
    clip_to_bounds,
    complete_censored,
    complete_own_caps,
    round_counts,
    within_bounds,
)
from ._training import TrainingData
from ._trends import Continued, continue_time_trends, continue_trends, supported_reach
from ._unseen import widen_unseen_labels

__all__ = [
    "CHECKED_LEVELS",
    "FEW_LABELS",
    "LINKS",
    "LISTED_COLUMNS",
    "LISTED_LABELS",
    "NO_KNOWLEDGE",
    "ONE_BLAS_THREAD",
    "Chance",
    "Continued",
    "CopulaForecast",
    "Coverage",
    "Encoding",
    "Fit",
    "Forecast",
    "HeldOut",
    "HookForecast",
    "Hooks",
    "KnotModel",
    "Knowledge",
    "Limits",
    "Link",
    "Location",
    "LocationForm",
    "Method",
    "Model",
    "Pooled",
    "PredictiveDistribution",
    "RankLogit",
    "Rescaled",
    "Rows",
    "Schema",
    "Stage",
    "TrainingData",
    "Transformed",
    "all_stages",
    "are_all_stages",
    "bend_to_cap",
    "bend_to_floor",
    "by_batch",
    "chained",
    "check_bounds",
    "check_location",
    "choose_location",
    "chosen",
    "clip_to_bounds",
    "columns_section",
    "complete_censored",
    "complete_own_caps",
    "continue_time_trends",
    "continue_trends",
    "coverage_stage",
    "decisions_section",
    "effects_section",
    "fit_rank_logit",
    "inside_a_regressor",
    "is_auto",
    "is_autocorrelated_after_detrending",
    "is_sorted",
    "keep_in_envelope",
    "leaves_bounds_to_contract",
    "listed_labels",
    "log_survival_by_search",
    "mute_rare_columns",
    "order_stage",
    "per_unit",
    "predict_distribution",
    "read_rows",
    "read_training_rows",
    "round_counts",
    "shortfall",
    "sides",
    "signed",
    "splice_low_side",
    "splice_other_tail",
    "stage",
    "supported_reach",
    "supported_share",
    "through_wrappers",
    "times",
    "typical_values",
    "widen_unseen_labels",
    "with_exposure_stages",
    "within_bounds",
]
