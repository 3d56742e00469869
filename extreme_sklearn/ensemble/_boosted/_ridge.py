"""Ridge regression in folds, with a penalty for each group of functions.

A loss is expanded to a least-squares problem with the information H. Group g has the
prior precision lambda_g, which climbs the evidence by the fixed-point update

    lambda_g <- (edf_g + sparsity) / |beta_g|^2.

The sparsity switches off a group that chance could have made: a lone line stays only if
its z-score passes sqrt(sparsity) + sqrt(1 + sparsity). It is given for ten groups, and
grows as the log of their number. If the folds partition the rows, a fold's fit needs
only its own part of H taken away.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from ..._solvers.trees import in_threads
from ..._utils import FloatArray, IndexArray, is_partition
from ._predictors import Predictors

_NEWTON_STEPS, _UPDATES = 3, 5
_ROWS_AT_ONCE = 1024  # whose functions stay in cache
# As shares of a group's information: its first penalty, and one that switches it off.
_FIRST, _OFF = 3e-3, 100.0


def fit_ridge(
    predictors: Predictors,
    weight: FloatArray,
    step: Callable[[FloatArray], FloatArray],
    start: FloatArray,
    sparsity: float,
) -> FloatArray:
    """Return a row of coefficients for each fold, with the intercept first.

    `step` gives each row's Newton step from some scores, at a constant curvature.
    """
    ridge = Ridge(predictors, weight, sparsity)
    scores = start
    for _ in range(_NEWTON_STEPS):
        scores = ridge.update(scores, step(scores))
    return ridge.by_fold()


class Ridge:
    """Least squares on fixed functions and weights, for a target that moves."""

    def __init__(
        self, predictors: Predictors, weight: FloatArray, sparsity: float
    ) -> None:
        self.predictors, self.groups = predictors, predictors.groups
        self.weight, self.folds = weight, predictors.folds
        self.sparsity = sparsity * np.log(self.groups.max(initial=0) + 2) / np.log(10)
        self.centre = predictors.products(weight) / weight.sum()
        self.is_partition = is_partition(self.folds, len(weight))
        parts = [test if self.is_partition else train for train, test in self.folds]
        self.grams = in_threads(self._gram, parts, len(self.groups) * len(weight))
        if self.is_partition:
            self.gram = np.sum(self.grams, axis=0)
        else:
            self.gram = self._gram(np.arange(len(weight)))
        self.sizes = np.bincount(self.groups, self.gram.diagonal()[1:]).astype(float)
        self.penalties: FloatArray = _FIRST * self.sizes
        self.limits = _OFF * self.sizes * (self.sizes > 1e-12 * self.gram[0, 0])

    def update(self, scores: FloatArray, steps: FloatArray) -> FloatArray:
        """Choose the penalties for `scores + steps`, and return the fit to them."""
        weight = self.weight
        self.variance = max(float(np.average(steps**2, weights=weight)), 1e-12)
        self.mean = float(np.average(scores + steps, weights=weight))
        self.target = scores + steps - self.mean
        self.rhs = self._rhs(weight * self.target)
        # Penalties are held in units of the variance, as the information is.
        penalties = self.penalties
        for _ in range(_UPDATES):
            penalties = self._next_penalties(penalties)
        self.penalties = penalties = np.maximum(penalties, 1e-9 * self.sizes)
        return self.mean + self._fitted(self._solve(self.gram, self.rhs, penalties))

    def by_fold(self) -> FloatArray:
        """Return each fold's coefficients, shrunk as far as the held-out rows ask."""
        coefs, fitted = [], np.zeros(len(self.weight))
        for gram, (train, test) in zip(self.grams, self.folds, strict=True):
            rows, own = test if self.is_partition else train, np.zeros(len(fitted))
            own[rows] = self.weight[rows] * self.target[rows]
            rest, rhs = gram, self._rhs(own)
            if self.is_partition:
                rest, rhs = self.gram - gram, self.rhs - rhs
            coefs.append(self._solve(rest, rhs, self.penalties))
            fitted[test] = self._fitted(coefs[-1])[test]
        weighted = self.weight * fitted
        slope = weighted @ self.target / (weighted @ fitted + 1e-9 * self.variance)
        table = np.clip(slope, 0, 1) * np.array(coefs)
        table[:, 0] += self.mean - table[:, 1:] @ self.centre
        return table

    def _gram(self, rows: IndexArray) -> FloatArray:
        gram = np.zeros((1 + len(self.groups),) * 2)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            own = rows[start : start + _ROWS_AT_ONCE]
            parts = (each.take(own, 1) for each in self.predictors.blocks)
            block = np.vstack([np.ones(len(own)), *parts])
            block[1:] -= self.centre[:, None]
            block *= np.sqrt(self.weight[own])
            gram += block @ block.T
        return gram

    def _rhs(self, values: FloatArray) -> FloatArray:
        total = values.sum()
        return np.append(total, self.predictors.products(values) - total * self.centre)

    def _fitted(self, coef: FloatArray) -> FloatArray:
        return self.predictors.scores(coef) - coef[1:] @ self.centre

    def _factor(
        self, gram: FloatArray, penalties: FloatArray
    ) -> tuple[IndexArray, FloatArray, FloatArray]:
        """Return the functions that are on, their penalties, and a Cholesky factor."""
        is_on, precision = np.ones(len(gram), bool), np.zeros(len(gram))
        is_on[1:] = (penalties < self.limits)[self.groups]
        precision[1:] = penalties[self.groups]
        (on,) = is_on.nonzero()
        precision = precision[on] + 1e-10 * self.gram[0, 0]
        matrix = gram.take(on, 0).take(on, 1)
        matrix.ravel()[:: len(on) + 1] += precision
        return on, precision, lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)[0]

    def _solve(
        self, gram: FloatArray, rhs: FloatArray, penalties: FloatArray
    ) -> FloatArray:
        (on, _, root), coef = self._factor(gram, penalties), np.zeros(len(rhs))
        coef[on] = lapack.dpotrs(root, rhs[on], lower=1)[0]
        return coef

    def _next_penalties(self, penalties: FloatArray) -> FloatArray:
        on, precision, root = self._factor(self.gram, penalties)
        root = lapack.dtrtri(root, lower=1, overwrite_c=1)[0]
        coef = (root @ self.rhs[on]) @ root
        edf = 1 - precision * np.einsum("ij,ij->j", root, root)
        groups, count = self.groups[on[1:] - 1], len(penalties)
        squares = np.bincount(groups, coef[1:] ** 2, count) / self.variance
        return (np.bincount(groups, edf[1:], count) + self.sparsity) / (squares + 1e-30)
