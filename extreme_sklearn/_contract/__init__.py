"""What `base` does for every regressor, between the caller and a method's hooks."""

from ._forecast import Forecast, HookForecast, through_wrappers, times
from ._rows import Rows, by_batch
from ._training import TrainingData, read_training_data

__all__ = [
    "Forecast",
    "HookForecast",
    "Rows",
    "TrainingData",
    "by_batch",
    "read_training_data",
    "through_wrappers",
    "times",
]
