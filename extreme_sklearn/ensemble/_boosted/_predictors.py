"""Rows as the two parts of a surface read them: as functions, and as bins."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from operator import iadd

import numpy as np

from ..._contract import Encoding, Rows, TrainingData
from ..._solvers.trees import Bins
from ..._utils import FloatArray, Folds, IndexArray, saved_as
from ._basis import Basis

_BINS_OF_A_FIT, _WAVES_OF_A_FIT = 64, 4


@dataclass(frozen=True)
class Predictors:
    """`functions` has a column for each row. Without `bins` there are no trees.

    Training rows have `folds`, no two of which hold out the same row. `further` blocks
    of functions follow the first, which many surfaces share and none copies.
    """

    functions: FloatArray
    groups: IndexArray
    bins: Bins | None
    codes: np.ndarray
    folds: Folds
    further: tuple[FloatArray, ...] = ()

    @classmethod
    def none(cls, n_rows: int, folds: Folds) -> "Predictors":
        """Return rows of which nothing is known."""
        functions, codes = np.empty((0, n_rows)), np.empty((n_rows, 0), np.uint8)
        return cls(functions, np.empty(0, np.intp), None, codes, folds)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, is_kept: np.ndarray) -> "Predictors":
        place = np.cumsum(is_kept) - 1
        folds = [(place[a[is_kept[a]]], place[b[is_kept[b]]]) for a, b in self.folds]
        functions, *further = (each.compress(is_kept, 1) for each in self.blocks)
        codes = self.codes[is_kept]
        return Predictors(functions, self.groups, self.bins, codes, folds, (*further,))

    @property
    def blocks(self) -> tuple[FloatArray, ...]:
        """All the functions."""
        return self.functions, *self.further

    def with_functions(self, functions: FloatArray, groups: IndexArray) -> "Predictors":
        """Append some functions, whose groups are counted from zero."""
        groups = np.append(self.groups, self.groups.max(initial=-1) + 1 + groups)
        return replace(self, groups=groups, further=(*self.further, functions))

    def by_block(self, coefs: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Yield each block with its part of the last axis of some coefficients."""
        start = 0
        for block in self.blocks:
            yield coefs[..., start : start + len(block)], block
            start += len(block)

    def products(self, values: FloatArray) -> FloatArray:
        """Return each function's sum of products with a value for each row."""
        return np.concatenate([block @ values for block in self.blocks])

    def held_out(self, by_fold: FloatArray) -> FloatArray:
        """Return each row's entry in the fold that holds it out, or else the first."""
        result = by_fold[0].copy()
        for scores, (_, test) in zip(by_fold, self.folds, strict=True):
            result[test] = scores[test]
        return result

    def scores(self, coefs: FloatArray) -> FloatArray:
        """Return the scores of every row under each row of coefficients."""
        parts = (own @ block for own, block in self.by_block(coefs[..., 1:]))
        return reduce(iadd, parts) + coefs[..., :1]


@saved_as("surface reader")
@dataclass(frozen=True)
class Reader:
    """Turns some columns into `Predictors`.

    The trees see the gaps of the columns `gappy`, and the labels of `factors` beside
    their effects.
    """

    basis: Basis
    bins: Bins | None
    gappy: tuple[int, ...] = ()
    factors: tuple[int, ...] = ()

    @classmethod
    def of_table(cls, data: TrainingData, encoding: Encoding | None) -> "Reader":
        """Read the encoded columns."""
        reader = cls(Basis.of(data.X, data.y, data.weight), None)
        if encoding is not None:
            factors = tuple(
                k for k in split_columns(encoding) if _has_sets(encoding, k)
            )
            reader = replace(reader, gappy=tuple(encoding.gappy), factors=factors)
        table = reader.for_trees(data.rows)
        labels = range(data.X.shape[1], table.shape[1])
        return replace(reader, bins=Bins.fit(table, data.weight, labels))

    @classmethod
    def of_fit(
        cls, values: FloatArray, weight: FloatArray, has_trees: bool
    ) -> "Reader":
        """Read the values of an earlier surface."""
        X = _as_column(values)
        basis = Basis.of(X, values, weight)
        waves = tuple(min(count, _WAVES_OF_A_FIT) for count in basis.n_waves)
        bins = Bins.fit(X, weight, n_bins=_BINS_OF_A_FIT) if has_trees else None
        return cls(replace(basis, n_waves=waves), bins)

    def __call__(self, rows: Rows, folds: Folds | None = None) -> Predictors:
        codes = np.empty((len(rows), 0), np.uint8)
        if self.bins is not None:
            codes = self.bins(self.for_trees(rows))
        return Predictors(*self.basis(rows.X), self.bins, codes, folds or [])

    def for_trees_alone(self) -> "Reader":
        """Return a reader of the same columns, with no functions and no bins."""
        return replace(self, basis=Basis((), ()), bins=None)

    def extend(self, predictors: Predictors, values: FloatArray) -> Predictors:
        """Return the predictors, and then those of an earlier surface's values."""
        own, bins = self(Rows.of_array(_as_column(values))), predictors.bins
        return replace(
            predictors.with_functions(own.functions, own.groups),
            bins=bins.beside(own.bins) if bins and own.bins else None,
            codes=np.hstack([predictors.codes, own.codes]),
        )

    def for_trees(self, rows: Rows) -> FloatArray:
        """Return the columns with their gaps, and then the codes of the factors."""
        X = np.hstack([rows.X, rows.raw[:, list(self.factors)]])
        X[:, list(self.gappy)] = rows.raw[:, list(self.gappy)]
        return X


# Trees would overfit a column of more labels than this, unless they clearly differ.
_ALWAYS_SPLIT = 8


def split_columns(encoding: Encoding | None) -> list[int]:
    """Return the columns that trees split into two sets of labels."""
    labels = {} if encoding is None else encoding.labels
    return [
        k
        for k, own in labels.items()
        if own.is_factor and (own.matters or len(own.labels) <= _ALWAYS_SPLIT)
    ]


def _has_sets(encoding: Encoding, column: int) -> bool:
    """Tell whether a column's labels offer a split that their effects do not."""
    own = encoding.labels[column]
    return len(own.labels) > 2 or not own.matters


def _as_column(values: FloatArray) -> FloatArray:
    return values.round(7)[:, None]  # rounding error must not part equal values
