"""A quantile regression forest (Meinshausen, 2006) of extremely randomised trees.

There is no bootstrap, which would let the rows of one group or one time forecast each
other. A leaf counts by its weight, as in Scornet's (2016) kernel forests, so the
fragments of a group of equal outcomes do not outvote the whole.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._utils import (
    FloatArray,
    IndexArray,
    differs_from_previous,
    order_of_rows,
    saved_as,
    spread_sample,
)
from .._ramps import RankScale
from ._extra_trees import LANES, OUTCOMES, Planter, ranked_draws

# A leaf and its split take 16 bytes, so no tree passes 33 kB.
_MOST_LEAVES = 2048
# Leaves weigh about this share of the lightest node that may be split.
_LEAF_SHARE = 0.4001  # no simple fraction, at which rounding would decide
_UNITS_PER_LEAF = 4  # so leaves from a quarter to four times the usual are told apart
_GRID = 2.0**16
# Ranks are exact at so many steps of a column, in a sample of so many rows.
_STEPS, _SAMPLE_ROWS = 255, 50_000
# The code of the largest value, and that of a gap, which one cut in five parts from it.
_TOP, _GAP = 16_000, 20_000


@saved_as("coded ranks")
@dataclass(frozen=True)
class CodedRanks:
    """Codes some `columns` halfway between their ranks and their values.

    Ranks alone would hide the gaps between clusters, and values the bulk of a skewed
    column. In coarse bins, every tree would send a new row to the same training rows.
    """

    columns: IndexArray
    scales: tuple[RankScale, ...]

    @classmethod
    def fit(
        cls, X: FloatArray, weight: FloatArray, columns: IndexArray
    ) -> "CodedRanks":
        """Take those of the columns that have any value."""
        known = {k: np.flatnonzero(~np.isnan(X[:, k])) for k in columns}
        known = {k: r[spread_sample(len(r), _SAMPLE_ROWS)] for k, r in known.items()}
        scales = {
            k: _half_linear(RankScale.of(X[rows, k], weight[rows], _STEPS))
            for k, rows in known.items()
            if len(rows)
        }
        return cls(np.array(list(scales), np.intp), tuple(scales.values()))

    def __call__(self, X: FloatArray) -> np.ndarray:
        codes = np.zeros((len(X), max(len(self.scales), 1)), np.int16)
        for k, (column, scale) in enumerate(
            zip(self.columns, self.scales, strict=True)
        ):
            x = X[:, column]  # simple fractions lie on no edge between codes
            codes[:, k] = np.where(np.isnan(x), _GAP, _TOP * scale(x) + 0.4999)
        return codes


def _half_linear(scale: RankScale) -> RankScale:
    places = (scale.knots - scale.knots[0]) / (np.ptp(scale.knots) or 1.0)
    return RankScale(scale.knots, (scale.ranks + places) / 2)


class CodedSample(NamedTuple):
    """Rows of `CodedRanks`, with their outcomes and weights.

    Splits follow the `target`, which never falls as y rises.
    """

    codes: np.ndarray
    y: FloatArray
    weight: FloatArray
    target: FloatArray


@saved_as("forest")
@dataclass(frozen=True)
class Forest:
    """The tables of `ranked_draws`, and each outcome's y."""

    splits: np.ndarray
    leaves: np.ndarray
    values: FloatArray

    @classmethod
    def grow(
        cls, sample: CodedSample, rows: IndexArray, n_trees: int, leaf_size: float = 0
    ) -> "Forest":
        """Grow trees on some rows, down to leaves of about some weight."""
        codes, y, weight, target = (each[rows] for each in sample)
        values, outcomes = _coded(y)
        targets = np.full(len(values), target.min())
        np.maximum.at(targets, outcomes, target)
        share = max(leaf_size / weight.sum(), 1 / _MOST_LEAVES)
        unit = max(share / _UNITS_PER_LEAF, 1 / weight.sum())
        planter = _planter(codes, targets, outcomes, weight, share / _LEAF_SHARE, unit)
        splits, leaves = map(np.ascontiguousarray, planter.grow(n_trees, _MOST_LEAVES))
        return cls(splits, leaves, values)

    def __call__(self, codes: np.ndarray, levels: FloatArray) -> FloatArray:
        """Return the quantiles of coded rows, at increasing levels."""
        return self.values[ranked_draws(codes, self.splits, self.leaves, levels)]


def _planter(
    codes: np.ndarray,
    targets: FloatArray,
    outcomes: np.ndarray,
    weight: FloatArray,
    least: float,
    unit: float,
) -> Planter:
    """Sort the rows and merge their copies, so that only their values matter."""
    order = order_of_rows(codes, outcomes)
    is_new = (np.diff(outcomes[order]) != 0) | differs_from_previous(codes[order])
    starts = np.flatnonzero(np.append(True, is_new))
    rows, shares = order[starts], np.add.reduceat(weight[order], starts) / weight.sum()
    padded = np.pad(codes[rows], [(0, 0), (0, -codes.shape[1] % LANES)])
    # On a grid, so that the rounding errors of another unit decide no split.
    targets = np.floor((targets - targets[0]) / (np.ptp(targets) or 1) * _GRID + 0.4999)
    return Planter(
        np.ascontiguousarray(padded),
        (targets[outcomes[rows]] / _GRID).astype(np.float32),
        shares.astype(np.float32),
        outcomes[rows],
        least,
        unit,
    )


def _coded(y: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """Return the values that leaves may hold, dense at both ends; and each row's."""
    values, places = np.unique(y, return_inverse=True)
    if len(values) > OUTCOMES:
        shares = (1 - np.cos(np.linspace(0, np.pi, OUTCOMES))) / 2
        kept = np.unique(np.rint(shares * (len(values) - 1)).astype(np.intp))
        values, places = values[kept], np.searchsorted(kept[1:] + kept[:-1], 2 * places)
    return values, places.astype(np.uint16)
