"""Where local fits are made, and how they are blended in between.

The fit at the centre c_j gets the weight |x - c_j|^-6, so that a blend is smooth and
passes through each exact fit.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..._utils import FloatArray, row_batches
from ._sample import LocalSample, Window

# Windows that cover a typical row, and the most centres that are placed unasked.
_OVERLAP, _MAX_CENTRES, _MAX_OUTPOSTS = 6, 256, 16


def place_centres(sample: LocalSample, window: Window, count: int | None) -> FloatArray:
    """Return the means of equally full cells; for a bandwidth in 1-D, a grid."""
    lowest, highest = sample.lowest[0], sample.highest[0]
    if window.bandwidth and len(lowest) == 1:
        needed = min(_OVERLAP * (highest - lowest)[0] / window.bandwidth, _MAX_CENTRES)
        return np.linspace(lowest, highest, count or 2 + round(needed))
    return sample.cell_means(count or min(centres_needed(sample, window), _MAX_CENTRES))


def with_outposts(
    sample: LocalSample, window: Window, centres: FloatArray
) -> FloatArray:
    """Add a centre for each small, distant group of rows that no window reaches."""
    reach = sample.fit(centres, window, 0, np.array([0.5])).bandwidths
    leaves = sample.cell_means(len(sample.y))
    gaps = np.concatenate(
        [
            np.min(cdist(leaves[rows], centres) - reach, axis=1)
            for rows in row_batches(len(leaves), len(centres))
        ]
    )
    leaves, gaps = leaves[gaps > 0], gaps[gaps > 0]
    outposts: list[FloatArray] = []
    while len(leaves) and len(outposts) < _MAX_OUTPOSTS:
        farthest = gaps.round(9).argmax()
        is_near = cdist(leaves, leaves[[farthest]])[:, 0] <= gaps[farthest] / 2
        outposts.append(leaves[is_near].mean(axis=0))
        leaves, gaps = leaves[~is_near], gaps[~is_near]
    return np.vstack([centres, *outposts])


def centres_needed(sample: LocalSample, window: Window) -> int:
    """Return how many windows cover each row several times."""
    held = sample.typical_window(window)[1] if window.bandwidth else window.count
    return round(_OVERLAP * sample.weight.sum() / held)


def centre_weights(points: FloatArray, centres: FloatArray) -> FloatArray:
    """Return a table (points, centres) of weights, in which the nearest has 1."""
    squared = cdist(points, centres, "sqeuclidean") + 1e-30
    weight = squared.min(axis=1, keepdims=True) / squared
    weight *= weight * weight
    return weight
