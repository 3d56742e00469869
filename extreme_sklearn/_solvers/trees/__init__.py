"""Boosted trees and forests, held in plain arrays."""

from ._bins import Bins
from ._booster import BinnedSample, Boosted, Growth, Trees, boost
from ._forest import CodedRanks, CodedSample, Forest
from ._losses import Check, Gamma, LogisticLoss, Loss, Squared
from ._quantile_trees import sized_trees
from ._threads import in_threads

__all__ = [
    "BinnedSample",
    "Bins",
    "Boosted",
    "Check",
    "CodedRanks",
    "CodedSample",
    "Forest",
    "Gamma",
    "Growth",
    "LogisticLoss",
    "Loss",
    "Squared",
    "Trees",
    "boost",
    "in_threads",
    "sized_trees",
]
