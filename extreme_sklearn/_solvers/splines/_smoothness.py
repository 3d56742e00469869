"""Smoothing parameters for the quadratic that approximates a log-likelihood.

With the information H, the unpenalised maximum beta_hat, diagonal penalties S_j and
S = sum_j lambda_j S_j, the coefficients solve (H + S) beta = H beta_hat and have the
covariance V = (H + S)^-1. REML takes the Fellner-Schall steps of Wood and Fasiolo
(2017),

    lambda_j <- lambda_j tr((S^-1 - V) S_j) / (beta' S_j beta),

and GCV minimises RSS / (n - tr(V H))^2 of the working model.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from ..._utils import FloatArray

# Every coefficient has this precision, which settles what the data leave free.
_RIDGE = 1e-7
_LEAST, _LARGEST_FACTOR, _ROUNDS = 1e-6, 20.0, 8


@dataclass(frozen=True)
class Quadratic:
    """H, H beta_hat and the diagonals of the S_j, in (H + S) beta = H beta_hat."""

    information: FloatArray
    rhs: FloatArray
    penalties: FloatArray

    def precision(self, smoothing: FloatArray) -> FloatArray:
        """Return the diagonal of S."""
        return smoothing @ self.penalties + _RIDGE

    def solve(self, smoothing: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return beta, and R such that V = R.T @ R."""
        matrix = self.information + np.diag(self.precision(smoothing))
        root = lapack.dtrtri(lapack.dpotrf(matrix, lower=1)[0], lower=1)[0]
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

    def _edf(self, smoothing: FloatArray, root: FloatArray) -> FloatArray:
        """Return the degrees of freedom that each penalty leaves."""
        spare = 1 / self.precision(smoothing) - np.einsum("ij,ij->j", root, root)
        return smoothing * (self.penalties @ spare)


def positive_part(information: FloatArray) -> FloatArray:
    """Reflect any negative curvature, and pad the diagonal against rounding."""
    padded = information + np.diag(1e-11 * np.abs(information.diagonal()))
    if lapack.dpotrf(padded + _RIDGE / 2 * np.eye(len(padded)))[1] == 0:
        return padded
    sizes, axes = np.linalg.eigh(information)
    return (axes * (np.abs(sizes) + 1e-13 * np.abs(sizes).max())) @ axes.T
