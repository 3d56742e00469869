"""What `base` does for every regressor, between the caller and a method's hooks."""

from ._bounds import Limits, check_bounds
from ._chance import Chance, RankLogit
from ._distribution import PredictiveDistribution, shortfall
from ._encoding import Encoding
from ._forecast import Forecast, HookForecast, Transformed, through_wrappers, times
from ._predict import predict_distribution
from ._reading import per_encoded_column, read_rows, read_training_rows, with_derived
from ._rows import Rows, by_batch
from ._scope import ONE_BLAS_THREAD, inside_a_regressor
from ._splice import Splice
from ._support import CLIPPING_ONLY, Needs, Support, fit_regressor, fit_without_bounds
from ._training import TrainingData
from ._trends import Trends

__all__ = [
    "CLIPPING_ONLY",
    "ONE_BLAS_THREAD",
    "Chance",
    "Encoding",
    "Forecast",
    "HookForecast",
    "Limits",
    "Needs",
    "PredictiveDistribution",
    "RankLogit",
    "Rows",
    "Splice",
    "Support",
    "TrainingData",
    "Transformed",
    "Trends",
    "by_batch",
    "check_bounds",
    "fit_regressor",
    "fit_without_bounds",
    "inside_a_regressor",
    "per_encoded_column",
    "predict_distribution",
    "read_rows",
    "read_training_rows",
    "shortfall",
    "through_wrappers",
    "times",
    "with_derived",
]
