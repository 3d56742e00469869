"""A boosted location and scale, with a generalised Pareto tail."""

from ._chance import fit_chance
from ._model import BoostedDistribution, Workspace, thinned
from ._predictors import partition, split_columns

__all__ = [
    "BoostedDistribution",
    "Workspace",
    "fit_chance",
    "partition",
    "split_columns",
    "thinned",
]
