"""An orthonormal basis for the columns of X, so that the solver never sees units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._utils import FloatArray, row_batches, spread_sample

_EPS = np.finfo(np.float64).eps
# A combination of standardised columns that varies less than this is taken as absent.
_RANK_TOLERANCE = 1e-10
# Below this the Gram matrix, which squares the spread, has too few digits left.
_GRAM_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Design:
    """X with an intercept, rotated and scaled to be orthonormal under the weights.

    Attributes
    ----------
    rows : ndarray of shape (n_rows, 1 + rank)
        A column of ones, then ``(X - centre) / scale @ rotation / spread``.
    lengths : ndarray of shape (n_rows,)
        Euclidean length of each row.
    weight : ndarray of shape (n_rows,)
    centre, scale : ndarray of shape (n_features,)
        Weighted mean and standard deviation; the scale of a constant column is 1.
    rotation : ndarray of shape (n_features, rank)
    spread : ndarray of shape (rank,)
    """

    rows: FloatArray
    lengths: FloatArray
    weight: FloatArray
    centre: FloatArray
    scale: FloatArray
    rotation: FloatArray
    spread: FloatArray

    @property
    def to_standard(self) -> FloatArray:
        """The matrix that turns slopes on `rows` into slopes on standardised X."""
        return self.rotation / self.spread


def orthonormalise(
    X: FloatArray, weight: FloatArray, *, keep_null_space: bool = False
) -> Design:
    """Build the design of X.

    Directions in which X does not vary are dropped, which gives dependent columns the
    smallest standardised slopes that fit. A penalty needs them: `keep_null_space`.
    """
    n_rows, n_features = X.shape
    share = weight / weight.sum()
    centre, scale, correlation = _moments(X, share)
    varies = np.diag(correlation) > 0

    variance, axes = np.linalg.eigh(correlation[np.ix_(varies, varies)])
    spread = np.sqrt(np.maximum(variance, 0.0))
    if keep_null_space:
        spread = np.maximum(spread, 0.1)
    elif np.any(spread < _GRAM_TOLERANCE):
        spread, axes = _singular_axes(X, share, centre, scale, varies)
        # A column with a large offset has few digits to differ from the others with.
        rounding = 4 * _EPS * np.abs(centre / scale)[varies] @ np.abs(axes)
        real = spread > np.maximum(_RANK_TOLERANCE, np.minimum(rounding, 1e-3))
        spread, axes = spread[real], axes[:, real]
    rotation = np.zeros((n_features, len(spread)))
    rotation[varies] = axes

    mapping = np.zeros((n_features, 1 + len(spread)))
    mapping[:, 1:] = rotation / spread / scale[:, None]
    rows, lengths = np.empty((n_rows, mapping.shape[1])), np.empty(n_rows)
    ones = np.ones(mapping.shape[1])
    for batch, centred in _centred_batches(X, centre):
        block = np.matmul(centred, mapping, out=rows[batch])
        block[:, 0] = 1.0
        np.sqrt(np.square(block) @ ones, out=lengths[batch])
    return Design(rows, lengths, weight, centre, scale, rotation, spread)


def _centred_batches(
    X: FloatArray, centre: FloatArray
) -> Iterator[tuple[slice, FloatArray]]:
    """Yield runs of rows less the centre, each in the same buffer."""
    # NumPy subtracts two arrays of one layout far faster than it broadcasts a row.
    batches = list(row_batches(*X.shape))
    buffer, tiled = np.empty_like(X[batches[0]]), np.empty_like(X[batches[0]])
    tiled[:] = centre
    for batch in batches:
        size = len(X[batch])
        yield batch, np.subtract(X[batch], tiled[:size], out=buffer[:size])


def _moments(
    X: FloatArray, share: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the mean, standard deviation and correlation matrix, in one pass."""
    n_rows, n_features = X.shape
    # A value of each column near its middle: constant columns become exactly zero.
    sample = X[spread_sample(n_rows, 64)]
    origin = np.sort(sample, axis=0)[len(sample) // 2]
    uniform = share.min() == share.max()
    offset, gram = np.zeros(n_features), np.zeros((n_features, n_features))
    for batch, block in _centred_batches(X, origin):
        offset += share[batch] @ block
        if uniform:
            gram += share[0] * (block.T @ block)
        else:
            gram += (block.T * share[batch]) @ block
    if not np.isfinite(gram).all():
        raise ValueError(
            f"X holds values as large as {np.abs(X).max():.3g}, whose squares "
            "overflow; rescale those columns."
        )
    covariance = gram - np.outer(offset, offset)
    scale = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    varies = scale > _EPS * np.abs(origin)
    scale[~varies] = 1.0
    correlation = covariance / np.outer(scale, scale) * np.outer(varies, varies)
    return origin + offset, scale, correlation


def _singular_axes(
    X: FloatArray,
    share: FloatArray,
    centre: FloatArray,
    scale: FloatArray,
    varies: np.ndarray,
) -> tuple[FloatArray, FloatArray]:
    """Return the singular values and axes of standardised X, by QR in batches."""
    # The leading column of ones absorbs the rounding error of the centre.
    triangle = np.empty((0, 1 + np.count_nonzero(varies)))
    for batch in row_batches(len(X), 16):
        block = ((X[batch] - centre) / scale)[:, varies]
        block = np.insert(block, 0, 1.0, axis=1) * np.sqrt(share[batch])[:, None]
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
    _, spread, axes = np.linalg.svd(triangle[1:, 1:], full_matrices=False)
    return spread, axes.T
