"""How much a series says about a column that moves slowly, as its clock does.

Such a column names the spell that a row belongs to. A learner of interactions can use
it to memorise each spell's weather, and so forecasts the next one worse.
"""

import numpy as np

from ..._contract import FEW_LABELS, TrainingData
from ..._utils import FloatArray, IndexArray, spread_sample

# A sweep across its range shows a column at about so many independent values.
_VALUES_PER_SWEEP = 10.0
# Fewer values cannot show an interaction. A yearly wave has so many after five years.
_LEAST_VALUES = 100.0
_ROWS = 5000


def independent_values(data: TrainingData) -> FloatArray:
    """Count each column's, from how often it crosses its median in time.

    One with few values, such as a site, takes them again in new rows, and counts fully.
    """
    counts = np.full(data.X.shape[1], data.weight.sum())
    if data.block_size == 1:
        return counts
    rows = spread_sample(len(data), _ROWS)
    time = data.positions if data.time is None else data.time
    X = data.X[rows[np.argsort(time[rows], kind="stable")]]
    ordered = np.sort(X, axis=0)
    sweeps = np.count_nonzero(np.diff(ordered[len(X) // 2] < X, axis=0), axis=0)
    is_continuous = np.count_nonzero(np.diff(ordered, axis=0), axis=0) > FEW_LABELS
    limits = np.where(is_continuous & (sweeps > 0), _VALUES_PER_SWEEP * sweeps, np.inf)
    return np.minimum(counts, limits)


def slow_columns(data: TrainingData) -> IndexArray:
    """Return the columns that are too slow for small trees."""
    least = min(_LEAST_VALUES, data.weight.sum())
    return np.flatnonzero(data.once(independent_values) < least)
