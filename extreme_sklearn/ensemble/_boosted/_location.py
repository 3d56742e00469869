"""The location m(x) of z, which is y or its logarithm in a unit of its own spread.

A smooth fit by Huber's loss comes first. Small trees are boosted from it, and large
trees from a constant. The three are stacked by their held-out squared errors.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from ..._contract import Link, TrainingData
from ..._solvers.trees import BinnedSample, Growth, Squared, boost
from ..._utils import FloatArray, IndexArray, saved_as, typical_size, weighted_quantile
from ._predictors import Predictors, Reader
from ._ridge import Ridge
from ._slow_columns import slow_columns
from ._surface import (
    BoostedSurface,
    SelectionRule,
    can_grow_trees,
    fit_log_scale,
    robust_mean,
)

# Residuals are clipped at so many times their mean size.
_SMOOTH_CLIP, _TREE_CLIP = 1.25, 4.0
_SPARSITY, _SCALE_RULE = 0.15, SelectionRule(0.3)
_SMALL_TREES = Growth(n_leaves=6, column_share=0.7)
_LARGE_TREES = Growth(n_leaves=16, column_share=0.7)


@saved_as("location link")
@dataclass(frozen=True)
class StandardLink:
    """z = (g(y) - centre) / unit. g is the identity, or else sign * log(sign * y)."""

    sign: float
    is_log: bool
    centre: float = 0.0
    unit: float = 1.0

    @classmethod
    def of(cls, data: TrainingData, is_log: bool) -> "StandardLink":
        """Centre and scale the outcomes."""
        values = (link := cls(data.sign, is_log))(data.y)
        centre = float(weighted_quantile(values, 0.5, data.weight))
        size = typical_size(np.unique(values) - centre)
        unit = size * robust_mean(np.abs(values - centre) / size, data.weight)
        return replace(link, centre=centre, unit=unit)

    def __call__(self, y: FloatArray) -> FloatArray:
        return (self._link(y) - self.centre) / self.unit

    def inverse(self, z: FloatArray) -> FloatArray:
        """Return y."""
        return self._link.inverse(self.centre + self.unit * z)

    @property
    def _link(self) -> Link:
        return Link("log" if self.is_log else "identity", self.sign)


@dataclass(frozen=True)
class SmoothLocation:
    """The smooth location in each fold, and the held-out mean size of its residuals.

    No tree that starts from it may split the `slow` columns.
    """

    link: StandardLink
    reader: Reader
    predictors: Predictors
    z: FloatArray
    weight: FloatArray
    coefs: FloatArray
    location: FloatArray
    scale: FloatArray
    slow: IndexArray

    @classmethod
    def fit(
        cls, data: TrainingData, reader: Reader, predictors: Predictors, is_log: bool
    ) -> "SmoothLocation":
        """Fit the location, then the scale and any pairs, then the location again."""
        link, weight = StandardLink.of(data, is_log), data.weight
        z = np.clip(link(data.y), -1e100, 1e100)
        start = np.clip(z, *weighted_quantile(z, [0.02, 0.98], weight))
        coefs = _fit_smooth(predictors, z, weight, start, None)
        location = predictors.held_out(predictors.scores(coefs))
        wider = Reader.of_fit(location, weight, False).extend(predictors, location)
        log_scale = fit_log_scale(wider, np.abs(z - location), weight, _SCALE_RULE)[1]
        scale = np.exp(log_scale)
        scale = np.maximum(scale, weighted_quantile(scale, 0.5, weight) / 4)
        fitted = predictors.scores(coefs.mean(axis=0)[None])[0]
        residuals = np.clip((z - fitted) / scale, -2.5, 2.5)
        basis = reader.basis.with_pairs(data.X, residuals, weight)
        if basis.pairs:
            reader = replace(reader, basis=basis)
            predictors = predictors.with_functions(*basis.of_pairs(data.X))
        weight = weight / scale * (weight.sum() / np.sum(weight / scale))
        coefs = _fit_smooth(predictors, z, weight, fitted, scale)
        location = predictors.held_out(predictors.scores(coefs))
        slow = slow_columns(data)
        return cls(link, reader, predictors, z, weight, coefs, location, scale, slow)

    def quantiles(self, levels: FloatArray, weight: FloatArray) -> FloatArray:
        """Return held-out quantiles of y, from residuals that have one distribution."""
        standard = weighted_quantile(
            (self.z - self.location) / self.scale, levels, weight
        )
        return self.link.inverse(
            self.location[:, None] + np.outer(self.scale, standard)
        )

    def smooth(self) -> tuple[BoostedSurface, FloatArray]:
        """Return the smooth location, and its held-out values."""
        return BoostedSurface(self.coefs.mean(axis=0)), self.location

    def boosted(self) -> tuple[BoostedSurface, FloatArray]:
        """Return the stacked location, and its held-out values."""
        predictors, weight = self.predictors, self.weight
        if predictors.bins is None or not can_grow_trees(predictors):
            return self.smooth()
        unit = robust_mean(np.abs(self.z - self.location), weight)
        bins = predictors.bins.without(self.slow)
        sample = BinnedSample(bins, predictors.codes, self.z / unit, weight)
        constant = np.zeros_like(self.coefs)
        constant[:, 0] = np.average(self.location, weights=weight)
        spread = (
            np.average((self.location - constant[0, 0]) ** 2, weights=weight) ** 0.5
        )
        parts = [self.smooth()]
        for coefs, growth, clip in (
            (self.coefs, _SMALL_TREES, _TREE_CLIP),
            (constant, _LARGE_TREES, max(_TREE_CLIP, 2 * spread / unit)),
        ):
            starts = predictors.scores(coefs) / unit
            fit = boost(sample, Squared(clip), growth, starts, predictors.folds)
            surface = BoostedSurface(coefs.mean(axis=0), (fit.mean().times(unit),))
            parts.append((surface, unit * fit.held_out))
        return self._stacked(parts, unit)

    def _stacked(
        self, parts: list[tuple[BoostedSurface, FloatArray]], unit: float
    ) -> tuple[BoostedSurface, FloatArray]:
        table = np.array([values for _, values in parts])
        middle, reach = table.mean(axis=0), _TREE_CLIP * self.scale
        errors = (table - np.clip(self.z, middle - reach, middle + reach)) / unit
        errors *= np.sqrt(self.weight / self.weight.sum())
        # The convex a with the least |E a| is a multiple of the non-negative one with
        # the least |E a|^2 + (sum a - 1)^2.
        gram = errors @ errors.T + 1 + 1e-6 * np.eye(len(parts))
        root = np.linalg.cholesky(gram)
        shares = nnls(root.T, np.linalg.solve(root, np.ones(len(parts))))[0]
        shares /= shares.sum()
        coef = shares @ np.array([surface.coef for surface, _ in parts])
        trees = tuple(
            each.times(share)
            for share, (surface, _) in zip(shares, parts, strict=True)
            for each in surface.trees
            if share > 0
        )
        return BoostedSurface(coef, trees), shares @ table


def _fit_smooth(
    predictors: Predictors,
    z: FloatArray,
    weight: FloatArray,
    start: FloatArray,
    scale: FloatArray | None,
) -> FloatArray:
    """Fit by Huber's loss. Without a scale, the first step fits `start` itself."""

    def step(scores: FloatArray) -> FloatArray:
        size = robust_mean(np.abs(z - scores), weight) if scale is None else scale
        is_inside = np.abs(z - scores) <= _SMOOTH_CLIP * size
        steps = np.clip(z - scores, -_SMOOTH_CLIP * size, _SMOOTH_CLIP * size)
        return steps / max(np.average(is_inside, weights=weight), 0.5)

    ridge = Ridge(predictors, weight, _SPARSITY)
    scores = start
    if scale is None:
        scores = ridge.update(np.zeros(len(z)), start)
    for _ in range(3):
        scores = ridge.update(scores, step(scores))
    return ridge.by_fold()
