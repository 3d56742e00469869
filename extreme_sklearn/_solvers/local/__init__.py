"""Quantile regression in moving windows: the engine of the local methods."""

from ._metric import Metric
from ._relevance import candidate_relevances
from ._rows import distinct_rows
from ._sample import KERNELS, LocalFits, LocalSample, Window
from ._selection import WindowRule, descend, simplest_good

__all__ = [
    "KERNELS",
    "LocalFits",
    "LocalSample",
    "Metric",
    "Window",
    "WindowRule",
    "candidate_relevances",
    "descend",
    "distinct_rows",
    "simplest_good",
]
