"""A boosted location and scale, with a generalised Pareto tail."""

from ._chance import fit_chance
from ._location import StandardLink
from ._model import BoostedDistribution, prefers_log, read_predictors, thinned
from ._predictors import Predictors, Reader, split_columns
from ._slow_columns import independent_values, slow_columns

__all__ = [
    "BoostedDistribution",
    "Predictors",
    "Reader",
    "StandardLink",
    "fit_chance",
    "independent_values",
    "prefers_log",
    "read_predictors",
    "slow_columns",
    "split_columns",
    "thinned",
]
