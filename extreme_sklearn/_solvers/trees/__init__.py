"""Gradient-boosted trees, held in plain arrays."""

from ._bins import Bins
from ._booster import Boosted, Growth, Sample, Trees, boost
from ._losses import Check, Gamma, Logistic, Loss, Squared
from ._quantile_trees import sized_trees
from ._threads import in_threads

__all__ = [
    "Bins",
    "Boosted",
    "Check",
    "Gamma",
    "Growth",
    "Logistic",
    "Loss",
    "Sample",
    "Squared",
    "Trees",
    "boost",
    "in_threads",
    "sized_trees",
]
