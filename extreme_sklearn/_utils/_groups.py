"""Reads the argument `groups`."""

import numpy as np
from numpy.typing import ArrayLike

from ._frames import read_column
from ._typing import IndexArray


def group_numbers(groups: ArrayLike, n_rows: int) -> IndexArray:
    """Return each row's group, numbered from 0."""
    labels = np.asarray(groups)
    if labels.size != n_rows:
        raise ValueError(
            f"groups has {labels.size} labels; give {n_rows}, one per row."
        )
    if labels.dtype == object:
        labels = read_column(labels.reshape(-1, 1), 0, "groups").values
    if np.any(labels != labels):
        raise ValueError("groups has missing labels; give every row a group.")
    return np.unique(labels.ravel(), return_inverse=True)[1]
