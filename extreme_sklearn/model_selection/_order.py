"""Tells rows that are merely sorted from rows that form a series."""

import narwhals as nw
import numpy as np
from scipy.fft import dct, idct

from .._utils import FloatArray, MatrixLike


def is_monotone(values: np.ndarray) -> bool:
    """Tell whether the values change, and in one direction only."""
    rises, falls = np.any(values[1:] > values[:-1]), np.any(values[1:] < values[:-1])
    return bool(rises != falls)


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


def is_noise_about_a_curve(terms: FloatArray) -> bool:
    """Tell whether neighbours are uncorrelated without the slowest cosines."""
    if not terms.any():
        return True
    spectrum = dct(terms / np.abs(terms).max())
    spectrum[: int(np.sqrt(len(terms)) / 2) + 1] = 0
    residuals = idct(spectrum)
    products = residuals[1:] * residuals[:-1]
    return bool(products.sum() <= 2 * np.sqrt(products @ products))
