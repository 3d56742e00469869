"""Columns that would mislead a method: codes for gaps, misread text, rare dummies."""

import re
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import ndtri

from .._solvers import mid_ranks
from .._utils import FloatArray, IndexArray, Table, spread_sample
from ..exceptions import DataWarning
from ._encoding import FEW_LABELS
from ._labels import LinearFit
from ._training import TrainingData

_SAMPLE_ROWS = 2000
# A tie at an end is a code if it lies so many ranges of the other values from them.
_FAR, _LEAST_TIES, _LEAST_OTHERS = 5.0, 3, 10
# A column is rare if under so many rows, and this share, leave its usual value.
_RARE_ROWS, _RARE_SHARE = 30, 0.03
_STANDARD_ERRORS = 3.3
_MISREAD = re.compile(r"\s*(-?\d*[.,]\d+|\d{4}-\d\d-\d\d([ T].*)?)\s*")


def warn_of_doubtful_columns(table: Table, names: Callable[[], list[str]]) -> None:
    """Name any spike of far-off values, and any text that looks like a quantity."""
    for k, value in _spikes(table.values):
        if k not in table.others:
            warnings.warn(
                f"Column {names()[k]!r} of X has many rows at {value:g}, far from all "
                "its other values. If that is a code for a missing value, replace it "
                "with NaN.",
                DataWarning,
                stacklevel=4,
            )
    for k, column in table.others.items():
        some = column.labels[:: max(len(column.labels) // 20, 1)]
        matches = [x for x in some if isinstance(x, str) and _MISREAD.fullmatch(x)]
        if len(column.labels) > FEW_LABELS and len(matches) > 0.8 * len(some):
            warnings.warn(
                f"Column {names()[k]!r} of X is text such as {matches[0]!r}, and is "
                "taken as labels without order. Convert it to numbers or dates if it "
                "holds those.",
                DataWarning,
                stacklevel=4,
            )


def _spikes(values: FloatArray) -> Iterator[tuple[int, float]]:
    """Yield each column whose least or greatest value is a far-off tie, with it."""
    sample = np.sort(values[spread_sample(len(values), _SAMPLE_ROWS)], axis=0)
    for ordered in (sample, np.sort(-sample, axis=0)):
        if len(ordered) <= _LEAST_TIES + _LEAST_OTHERS:
            return
        for k in np.flatnonzero(ordered[0] == ordered[_LEAST_TIES - 1]):
            distinct = np.unique(ordered[~np.isnan(ordered[:, k]), k])
            # The code at the other end, if there is one, is not among the others.
            others = distinct[1:-1]
            if len(others) >= _LEAST_OTHERS and others[0] - distinct[0] > _FAR * np.ptp(
                others
            ):
                yield int(k), float(distinct[0] if ordered is sample else -distinct[0])


def rare_columns(data: TrainingData) -> tuple[IndexArray, FloatArray]:
    """Return the columns that say too little to be used, and their usual values.

    A few rows cannot show their own spread or tail: any method would fit them exactly,
    and be sure of it. Their column stays only if they clearly stand out, in the normal
    scores of the residuals from the other columns.
    """
    X, weight = data.X, data.weight
    sample = X[spread_sample(len(X), 200)]
    usual = np.sort(sample, axis=0)[len(sample) // 2]
    limit = min(_RARE_ROWS, _RARE_SHARE * weight.sum())
    rare = {}
    for k in np.flatnonzero(np.mean(sample == usual, axis=0) > 0.8):
        rows = np.flatnonzero(X[:, k] != usual[k])
        if 0 < weight[rows].sum() < limit:
            rare[k] = rows
    if rare:
        scores = ndtri(mid_ranks(data.y, weight))
        residuals = scores - LinearFit(np.delete(X, list(rare), axis=1), weight)(scores)
        scores = weight * ndtri(mid_ranks(residuals.round(9), weight))
        rare = {
            k: rows
            for k, rows in rare.items()
            if scores[rows].sum() ** 2 < _STANDARD_ERRORS**2 * weight[rows].sum()
        }
    columns = np.array(list(rare), np.intp)
    return columns, usual[columns]
