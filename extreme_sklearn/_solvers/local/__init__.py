"""Quantile regression in moving windows: the engine of the local methods."""

from ._metric import Metric
from ._relevance import candidate_relevances
from ._rows import distinct_rows
from ._sample import KERNELS, LocalFits, LocalSample, Window
from ._selection import WindowRule, descend, simplest_good
from ._space import MAX_TERMS, Space, check_terms, count_terms

__all__ = [
    "KERNELS",
    "MAX_TERMS",
    "LocalFits",
    "LocalSample",
    "Metric",
    "Space",
    "Window",
    "WindowRule",
    "candidate_relevances",
    "check_terms",
    "count_terms",
    "descend",
    "distinct_rows",
    "simplest_good",
]
