"""Smoothing parameters for the quadratic that approximates a log-likelihood.

With the information H, the unpenalised maximum beta_hat, diagonal penalties S_j and
S = sum_j lambda_j S_j, the coefficients solve (H + S) beta = H beta_hat and have the
covariance V = (H + S)^-1. REML takes the Fellner-Schall steps of Wood and Fasiolo
(2017),

    lambda_j <- lambda_j tr((S^-1 - V) S_j) / (beta' S_j beta),

and GCV minimises RSS / (n - tr(V H))^2 of the working model.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from ..._utils import FloatArray
from ._model import Relaxed

# Every coefficient has this precision, which settles what the data leave free.
_RIDGE = 1e-7
_LEAST, _LARGEST_FACTOR, _ROUNDS = 1e-6, 20.0, 8
_ROWS_PER_LINE = 2.0
# What a test counts for choosing one smoothing parameter, which holds its size.
_CHOICE_DF = 0.5


@dataclass(frozen=True)
class Quadratic:
    """H, H beta_hat and the diagonals of the S_j, in (H + S) beta = H beta_hat."""

    information: FloatArray
    rhs: FloatArray
    penalties: FloatArray
    #: Sets of coefficients between which H is zero, if there are several.
    independent: tuple[np.ndarray, ...] = ()

    def precision(self, smoothing: FloatArray) -> FloatArray:
        """Return the diagonal of S."""
        return smoothing @ self.penalties + _RIDGE

    def solve(self, smoothing: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return beta, and R such that V = R.T @ R."""
        precision = self.precision(smoothing)
        if not self.independent:
            root = _inverse_root(self.information, precision)
        else:
            root = np.zeros_like(self.information)
            for own, (cells, block) in zip(self.independent, self._blocks, strict=True):
                root.flat[cells] = _inverse_root(block, precision[own]).ravel()
        return root.T @ (root @ self.rhs), root

    def neutral(self) -> FloatArray:
        """Return parameters that about halve each term's degrees of freedom."""
        touched = self.penalties > 0
        sizes = touched @ self.information.diagonal() / self.penalties.sum(axis=1)
        return np.maximum(0.3 * sizes, _LEAST)

    def limits(self) -> FloatArray:
        """Return parameters that leave their terms almost no degrees of freedom."""
        ratios = self.information.diagonal() / np.where(
            self.penalties > 0, self.penalties, np.inf
        )
        return 1e4 * ratios.max(axis=1) + 1

    def by_reml(
        self, smoothing: FloatArray, free: np.ndarray
    ) -> tuple[FloatArray, float]:
        """Take Fellner-Schall steps; also return the largest change in a term's edf."""
        limits, history = self.limits(), []
        for _ in range(_ROUNDS):
            coef, root = self.solve(smoothing)
            history.append(self._edf(smoothing, root))
            if len(history) > 1 and np.abs(history[-1] - history[-2]).max() < 1e-3:
                break
            roughness = smoothing * (self.penalties @ coef**2)
            factor = np.maximum(history[-1], 1e-9) / (roughness + 1e-12)
            factor = np.clip(factor, 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
            smoothing = np.where(
                free, np.clip(smoothing * factor, _LEAST, limits), smoothing
            )
        return smoothing, float(np.abs(history[-1] - history[0]).max())

    def by_gcv(
        self, smoothing: FloatArray, free: np.ndarray, coef: FloatArray, count: float
    ) -> tuple[FloatArray, float]:
        """Minimise the working model's GCV score; also return the fall, as a deviance.

        The working residuals at `coef` are given their expected sum of squares.
        """

        def misfit(at: FloatArray) -> float:
            return float(at @ (self.information @ at - 2 * self.rhs))

        def score(logs: FloatArray) -> tuple[float, FloatArray]:
            trial = np.where(free, np.exp(logs), smoothing)
            beta, root = self.solve(trial)
            covariance, precision = root.T @ root, self.precision(trial)
            squares = max(count + misfit(beta) - misfit(coef), 1e-3 * count)
            left = max(
                count - len(beta) + float(covariance.diagonal() @ precision), 0.1
            )
            derivatives = beta * (covariance @ (precision * beta)) / squares
            derivatives -= (covariance.diagonal() - covariance**2 @ precision) / left
            gradient = 2 * count * free * trial * (self.penalties @ derivatives)
            return count * np.log(squares / left**2), gradient

        bounds = np.log([np.full(len(free), _LEAST), self.limits()]).T
        start = np.clip(np.log(smoothing + _LEAST), *bounds.T)
        found = minimize(
            score, start, jac=True, bounds=bounds, options={"gtol": 1e-3, "ftol": 0}
        )
        return np.where(free, np.exp(found.x), smoothing), score(start)[0] - found.fun

    def relaxed(
        self,
        smoothing: FloatArray,
        free: np.ndarray,
        of_lines: np.ndarray,
        coef: FloatArray,
        count: float,
    ) -> Relaxed:
        """Solve again without the penalties `of_lines`, from `coef` and `count` rows.

        A ridge around `coef` takes their place. It is worth a few rows for each line,
        and so matters only if the rows cannot tell the lines apart.
        """
        is_line = self.penalties[of_lines].any(axis=0)
        ridge = is_line * self.information.diagonal()
        ridge *= _ROWS_PER_LINE * is_line.sum() / count
        eased = replace(
            self,
            information=self.information + np.diag(ridge),
            rhs=self.rhs + ridge * coef,
        )
        smoothing = np.where(of_lines, 0.0, smoothing)
        found, root = eased.solve(smoothing)
        covariance = root.T @ root
        left = covariance * (self.precision(smoothing) + ridge)  # I - F
        test_df = 1 - np.einsum("ij,ji->i", left, left)
        touched = self.penalties[free & ~of_lines] > 0
        test_df += _CHOICE_DF * np.sum(touched.T / touched.sum(axis=1), axis=1)
        covariance += eased.smoothness_variance(smoothing, free & ~of_lines)
        return Relaxed(found, covariance, test_df)

    def smoothness_variance(
        self, smoothing: FloatArray, free: np.ndarray
    ) -> FloatArray:
        """Return what not knowing the smoothness adds to the coefficients' covariance.

        The logarithm of a parameter that leaves k degrees of freedom has a variance of
        about 2 / k.
        """
        coef, root = self.solve(smoothing)
        derivatives = (
            (free * smoothing)[:, None] * self.penalties * coef @ root.T @ root
        )
        return (
            derivatives.T
            * (2 / np.maximum(self._edf(smoothing, root), 0.5))
            @ derivatives
        )

    @cached_property
    def _blocks(self) -> list[tuple[np.ndarray, FloatArray]]:
        """The flat positions of each independent block of H, and the block."""
        cells = (own[:, None] * len(self.rhs) + own for own in self.independent)
        return [(each.ravel(), self.information.take(each)) for each in cells]

    def _edf(self, smoothing: FloatArray, root: FloatArray) -> FloatArray:
        """Return the degrees of freedom that each penalty leaves."""
        spare = 1 / self.precision(smoothing) - np.einsum("ij,ij->j", root, root)
        return smoothing * (self.penalties @ spare)


def _inverse_root(information: FloatArray, precision: FloatArray) -> FloatArray:
    matrix = information.T.copy("F")
    matrix.flat[:: len(matrix) + 1] += precision
    factor = lapack.dpotrf(matrix, lower=1, overwrite_a=1)[0]
    return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]


def positive_part(information: FloatArray) -> FloatArray:
    """Reflect any negative curvature, and pad the diagonal against rounding."""
    padded = information + np.diag(1e-11 * np.abs(information.diagonal()))
    if lapack.dpotrf(padded + _RIDGE / 2 * np.eye(len(padded)))[1] == 0:
        return padded
    sizes, axes = np.linalg.eigh(information)
    return (axes * (np.abs(sizes) + 1e-13 * np.abs(sizes).max())) @ axes.T
