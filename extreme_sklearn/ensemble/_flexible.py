"""The forest and the network, as learners of quantiles of z from the rows of a table.

A fit also returns each row's held-out quantiles, or NaN if it has none. A trial is a
short fit to the first fold alone.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from .._contract import Rows, TrainingData
from .._solvers import is_clearly_less
from .._solvers.network import LEVELS, Network, train_network
from .._solvers.splines import Axis
from .._solvers.trees import CodedRanks, CodedSample, Forest, in_threads
from .._utils import (
    FloatArray,
    IndexArray,
    mean_by_row,
    order_of_rows,
    saved_as,
    spread_sample,
    weighted_quantile,
)
from ..metrics import tail_loss_per_row
from ._boosted import Reader, independent_values, read_predictors

# So many trees keep a forest under 3.2 MB. Those of the folds are only for judging.
_TREES, _FOLD_TREES, _TRIAL_TREES = 96, 48, 32
# Where y is noisy, larger leaves steady a row's spread, and with it the tail.
_LEAF_SIZES, _JUDGED_ROWS = (6.0, 24.0, 96.0), 4000
# So many rows at each end, at most 1%, are clipped: a neighbour would repeat them.
_OUTLIERS = 2.5
# Inputs are bent so as to stay within so many standard deviations.
_WIDEST_INPUT = 3.0
_LOW = np.array([0.005, 0.015, 0.03, 0.05, 0.075, 0.1, *np.arange(3, 10) / 20])


@saved_as("forest of a table")
@dataclass(frozen=True)
class ForestLearner:
    """It splits the columns that the boosted trees do, gaps and labels included.

    Each fold has a forest of its own, and new rows get one of all the training rows.
    """

    reader: Reader
    ranks: CodedRanks
    forest: Forest
    leaf_size: float
    levels: ClassVar = np.concatenate([_LOW, [0.5], 1 - _LOW[::-1]])

    @classmethod
    def fit(
        cls, data: TrainingData, z: FloatArray, cv: Any, is_trial: bool
    ) -> tuple[Self, FloatArray]:
        """Grow the forests."""
        reader, predictors = data.once(read_predictors, cv)
        ranks, codes = data.once(_coded_ranks, reader)
        folds = predictors.folds[: 1 if is_trial else None]
        share = min(_OUTLIERS / data.weight.sum(), 0.01)
        z = np.clip(z, *weighted_quantile(z, [share, 1 - share], data.weight))
        sample = CodedSample(codes, z, data.weight, _undithered(z, data))
        jobs = [
            (train, _TRIAL_TREES if is_trial else _FOLD_TREES) for train, _ in folds
        ]
        size = 0.0
        if not is_trial:
            jobs.append((np.unique(np.concatenate([own for own, _ in folds])), _TREES))
            size = _leaf_size(sample, *folds[0])
        forests = in_threads(
            lambda job: Forest.grow(sample, *job, size), jobs, codes.size
        )
        parts = [forests[k](codes[own], cls.levels) for k, (_, own) in enumerate(folds)]
        fitted = cls(reader.for_trees_alone(), ranks, forests[-1], size)
        return fitted, mean_by_row(folds, parts, len(z))

    @property
    def choices(self) -> dict[str, float]:
        """What the fit chose."""
        return {"leaf_size": max(self.leaf_size, 1.0)}

    def __call__(self, rows: Rows) -> FloatArray:
        return self.forest(self.ranks(self.reader.for_trees(rows)), self.levels)


def _undithered(z: FloatArray, data: TrainingData) -> FloatArray:
    """Give equal counts one z again, so that trees do not split on their dither."""
    if not data.step:
        return z
    which = np.unique(np.rint(data.y / data.step), return_inverse=True)[1]
    return (np.bincount(which, data.weight * z) / np.bincount(which, data.weight))[
        which
    ]


def _leaf_size(sample: CodedSample, train: IndexArray, test: IndexArray) -> float:
    """Let the leaves grow from single rows for as long as one fold's loss falls."""
    test = test[spread_sample(len(test), _JUDGED_ROWS)]
    y, weight, levels = sample.y[test], sample.weight[test], ForestLearner.levels

    def losses(size: float) -> FloatArray:
        forest = Forest.grow(sample, train, _TRIAL_TREES, size)
        return tail_loss_per_row(y, forest(sample.codes[test], levels), levels)

    best, least = 0.0, losses(0.0)
    for size in _LEAF_SIZES:
        if not is_clearly_less(found := losses(size), least, 0.5, weight):
            break
        best, least = size, found
    return best


def _coded_ranks(data: TrainingData, reader: Reader) -> tuple[CodedRanks, np.ndarray]:
    """Code the columns that the smooth models take, and those with gaps or labels."""
    assert reader.bins is not None
    n_columns = data.X.shape[1]
    is_kept = np.arange(len(reader.bins.varies)) >= n_columns  # the codes of labels
    is_kept[[*reader.gappy, *(axis.column for axis in reader.basis.axes)]] = True
    table, columns = reader.for_trees(data.rows), is_kept & reader.bins.varies
    ranks = CodedRanks.fit(table, data.weight, np.flatnonzero(columns))
    return ranks, ranks(table)


@saved_as("network of a table")
@dataclass(frozen=True)
class NetworkLearner:
    """Each column is placed on its axis, then centred and scaled."""

    axes: tuple[Axis, ...]
    centres: FloatArray
    spreads: FloatArray
    network: Network
    levels: ClassVar = LEVELS

    @classmethod
    def fit(
        cls, data: TrainingData, z: FloatArray, cv: Any, is_trial: bool
    ) -> tuple[Self, FloatArray]:
        """Train on the rows in an order that their values fix, and not the caller."""
        reader, predictors = data.once(read_predictors, cv)
        axes, order = reader.basis.axes, order_of_rows(data.X, data.y)
        places, rank = _places(axes, data.X), np.argsort(order)
        centres = data.weight @ places / data.weight.sum()
        spreads = np.sqrt(data.weight @ (places - centres) ** 2 / data.weight.sum())
        folds = predictors.folds[: 1 if is_trial else None]
        network, held_out = train_network(
            _bent((places - centres) / spreads)[order],
            z[order],
            data.design_effect * data.weight[order],
            [(np.sort(rank[train]), np.sort(rank[test])) for train, test in folds],
            is_trial,
            data.once(independent_values)[[axis.column for axis in axes]],
        )
        return cls(axes, centres, spreads, network), held_out[rank]

    @property
    def choices(self) -> dict[str, float]:
        """What the fit chose."""
        return {"n_steps": self.network.n_steps}

    def __call__(self, rows: Rows) -> FloatArray:
        places = _places(self.axes, rows.X)
        return self.network(_bent((places - self.centres) / self.spreads))


def _places(axes: tuple[Axis, ...], X: FloatArray) -> FloatArray:
    return np.array([axis(X, True) for axis in axes]).reshape(-1, len(X)).T


def _bent(values: FloatArray) -> FloatArray:
    return values / np.sqrt(1 + (values / _WIDEST_INPUT) ** 2)
