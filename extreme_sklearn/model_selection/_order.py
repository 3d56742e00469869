"""Tells rows that are merely sorted from rows that form a series."""

import narwhals as nw
import numpy as np

from .._utils import FloatArray, MatrixLike, is_monotone, without_slow_waves


def has_sorted_column(X: MatrixLike) -> bool:
    """Tell whether a column of numbers puts the rows in their order."""
    frame = nw.from_native(X, eager_only=True, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        columns = [c.to_numpy() for c in frame.iter_columns() if c.dtype.is_numeric()]
    elif isinstance(X, np.ndarray) and X.ndim == 2:
        columns = list(X.T)
    else:
        return False
    return any(c.dtype.kind in "biuf" and is_monotone(c) for c in columns)


def has_only_slow_waves(terms: FloatArray) -> bool:
    """Tell whether neighbours are uncorrelated without the slowest cosines."""
    if not terms.any():
        return True
    residuals = without_slow_waves(terms / np.abs(terms).max())
    products = residuals[1:] * residuals[:-1]
    return bool(products.sum() <= 2 * np.sqrt(products @ products))
