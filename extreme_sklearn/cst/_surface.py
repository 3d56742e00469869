"""Local linear quantile curves: exact planes at some centres, blended in between.

With the value a_j and the gradient b_j of the local fit at the centre c_j,

    r(x) = sum_j w_j (a_j + b_j . (x - c_j)) / sum_j w_j,  w_j = |x - c_j|^-6.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._solvers import fit_planes, orthonormalise
from .._solvers.local import LocalSample, Window, centre_weights
from .._utils import FloatArray, IndexArray, row_batches, saved_as

N_FOLDS = 4


@saved_as("cst surface")
@dataclass(frozen=True)
class Surface:
    """The value, less `origin`, and the gradient of each curve at each centre.

    `planes` has the shape (centres, curves, 1 + dimensions).
    """

    centres: FloatArray
    planes: FloatArray
    origin: float

    def __call__(
        self, points: FloatArray, places: FloatArray | None = None
    ) -> FloatArray:
        """Return the curves at the points, from the planes nearest `places`."""
        places = points if places is None else places
        slopes = self.planes[..., 1:]
        intercepts = self.planes[..., 0] - np.sum(
            slopes * self.centres[:, None], axis=2
        )
        table = np.dstack([intercepts, slopes]).reshape(len(self.centres), -1)
        heights = np.empty((len(points), self.planes.shape[1]))
        for batch in row_batches(len(points), len(self.centres)):
            weight = centre_weights(places[batch], self.centres)
            blend = (weight @ table).reshape(len(weight), *self.planes.shape[1:])
            rise = np.einsum("ijk,ik->ij", blend[..., 1:], points[batch])
            heights[batch] = (blend[..., 0] + rise) / weight.sum(axis=1, keepdims=True)
        return self.origin + heights


def fit_surface(
    sample: LocalSample,
    centres: FloatArray,
    window: Window,
    levels: FloatArray,
    n_jobs: int | None,
) -> Surface:
    """Fit each of the increasing levels on its own."""
    planes = sample.fit(centres, window, 1, levels, n_jobs=n_jobs).planes
    planes[..., 0] -= sample.origin
    return Surface(centres, planes, sample.origin)


def cross_fit(
    sample: LocalSample,
    centres: FloatArray,
    window: Window,
    levels: FloatArray,
    labels: IndexArray,
    n_jobs: int | None,
) -> FloatArray:
    """Return the curves at each of the sample's points, fitted without its fold.

    `labels` gives each row's fold, in the order from which the sample was built.
    """
    folds = np.empty(len(sample.y), dtype=np.intp)
    folds[sample.places] = labels
    window = replace(window, count=window.count * (1 - 1 / N_FOLDS))
    heights = np.empty((len(folds), len(levels)))
    for fold in np.unique(folds):
        rest = replace(sample, weight=np.where(folds == fold, 0.0, sample.weight))
        surface = fit_surface(rest, centres, window, levels, n_jobs)
        heights[folds == fold] = surface(sample.points[folds == fold])
    return heights


def composite_planes(
    sample: LocalSample, centres: FloatArray, window: Window, levels: FloatArray
) -> FloatArray:
    """Return each centre's plane at the first level, with slopes shared by all."""
    finder, planes = sample.finder(window.kernel), []
    sizes = np.broadcast(centres[:, 0], window.bandwidth, window.count)
    for centre, (_, bandwidth, count) in zip(centres, sizes, strict=True):
        rows, weight = finder.window(centre, bandwidth, count)
        design = orthonormalise(sample.points[rows] - centre, weight)
        y = sample.y[rows] - sample.origin
        coef = fit_planes(design, y, levels, common_slopes=True)[0]
        slopes = design.to_standard @ coef[1:] / design.scale
        planes.append(np.append(coef[0] - slopes @ design.centre, slopes))
    return np.array(planes)
