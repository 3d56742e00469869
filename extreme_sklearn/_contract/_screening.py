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
# It must lie further from a few other values, and much further if it is no tie.
_FAR_FROM_FEW, _FAR_ALONE = 50.0, 1e6
# A column is rare if under so many rows, and this share, leave its usual value.
_RARE_ROWS, _RARE_SHARE = 30, 0.03
_STANDARD_ERRORS = 3.3
_MISREAD = re.compile(r"\s*(-?\d*[.,]\d+|\d{4}-\d\d-\d\d([ T].*)?)\s*")


def warn_of_doubtful_columns(
    table: Table, ends: FloatArray, y: FloatArray, names: Callable[[], list[str]]
) -> None:
    """Name any far-off code for a gap, and any text that looks like a quantity."""
    for k, value in _codes(table.values, ends):
        if k not in table.others:
            warnings.warn(
                f"Column {names()[k]!r} of X has rows at {value:g}, far from all its "
                "other values. If that is a code for a missing value, replace it with "
                "NaN.",
                DataWarning,
                stacklevel=4,
            )
    for _, value in _codes(y[:, None], np.array([[y.min()], [y.max()]])):
        if value and np.sum(y == value) >= _LEAST_TIES:  # zeros are real
            warnings.warn(
                f"y has rows at {value:g}, far from all its other values. If that is "
                "a code for a missing value, drop those rows.",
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


def _codes(values: FloatArray, ends: FloatArray) -> Iterator[tuple[int, float]]:
    """Yield each column whose least or greatest value is far off, with that value."""
    sample = values[spread_sample(len(values), _SAMPLE_ROWS)]
    inner = np.where((sample == ends[0]) | (sample == ends[1]), np.nan, sample)
    low, high = np.fmin.reduce(inner), np.fmax.reduce(inner)
    gaps = np.array([low - ends[0], ends[1] - high])
    for end, k in np.argwhere(gaps > _FAR * (high - low)).tolist():
        x, value = values[:, k], ends[end, k]
        is_tie = np.count_nonzero(x == value) >= _LEAST_TIES
        if not (is_tie or gaps[end, k] > _FAR_ALONE * (high[k] - low[k])):
            continue
        others = np.unique(x[(x != value) & ~np.isnan(x)])
        if len(others) > _LEAST_OTHERS:  # the other end may be a code too
            others = others[1:] if end else others[:-1]
        if len(others) < 2:
            continue
        distance = np.abs(others - value).min() / np.ptp(others)
        far = _FAR if len(others) >= _LEAST_OTHERS else _FAR_FROM_FEW
        if distance > (far if is_tie else _FAR_ALONE):
            yield k, float(value)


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
