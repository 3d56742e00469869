"""A sparse Gaussian process (FITC) under any likelihood, by expectation propagation.

The latent value of a row is g = features @ a, for a standard normal a, plus independent
noise of variance d (`rest`). Its site is exp(b g - w g^2 / 2), with the precision w and
the shift b; many precisions are negative. If g has the posterior N(t, s), a sweep is

    cavity:    v = s / (1 - w s),  c = (t - s b) / (1 - w s)
    tilted:    normaliser Z, mean M and variance S of likelihood x N(c, V), V = v + d
               d_log_z = (M - c) / V,  neg_d2_log_z = (V - S) / V^2  (derivatives in c)
    new site:  (w, b) = (neg_d2_log_z, d_log_z + c neg_d2_log_z) / (1 - v neg_d2_log_z)

A row of weight k holds k copies of its site.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from .._utils import FloatArray, row_batches, saved_as

#: From the mean and variance of each row's prior, to the log normaliser, mean and
#: variance of that prior times the row's likelihood.
Tilt: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray]

_JITTER = 1e-6
# A longer move can overshoot to where the likelihood is far from a quadratic.
_LONGEST_MOVE = 0.4


@saved_as("process kernel")
@dataclass(frozen=True)
class Kernel:
    """``variance * exp(-rates @ distances**2)``, seen through its inducing points."""

    inducing: FloatArray
    variance: float
    rates: FloatArray
    root: FloatArray  # root @ root.T inverts the inducing points' covariance

    @classmethod
    def of(cls, inducing: FloatArray, variance: float, rates: FloatArray) -> "Kernel":
        """Drop the directions below the jitter, which leaves a smooth kernel few."""
        kernel = cls(inducing, variance, rates, np.empty(0))
        sizes, axes = np.linalg.eigh(kernel.covariance(inducing))
        kept = sizes > _JITTER * variance
        return replace(
            kernel, root=axes[:, kept] / np.sqrt(sizes[kept] + _JITTER * variance)
        )

    def covariance(self, Z: FloatArray) -> FloatArray:
        """Return the covariance of some rows with the inducing points."""
        stretch = np.sqrt(self.rates)
        squares = cdist(Z * stretch, self.inducing * stretch, "sqeuclidean")
        return self.variance * np.exp(-np.minimum(squares, 100.0))

    def features(self, Z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the rows' features, and the variance that these leave out."""
        features = np.hstack(
            [self.root.T @ self.covariance(Z[r]).T for r in row_batches(len(Z), 32)]
        ).T
        return features, np.maximum(self.variance - _row_squares(features), 0.0)


@saved_as("process posterior")
class Posterior(NamedTuple):
    """The mean of a, and R such that its covariance is R.T @ R.

    The process varies around a constant that was fitted too. Its error has the variance
    `constant_variance`, and `features @ absorbed` is the share that g makes up for.
    """

    kernel: Kernel
    mean: FloatArray
    root: FloatArray
    absorbed: FloatArray | None = None
    constant_variance: float = 0.0

    def predict(self, Z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the latent mean and variance of new rows."""
        features, rest = self.kernel.features(Z)
        return features @ self.mean, _row_squares(features @ self.root.T) + rest

    def variance_from_constant(self, Z: FloatArray) -> FloatArray:
        """Return what the error of the constant adds to the variance of new rows."""
        if self.absorbed is None:
            return np.zeros(len(Z))
        left = 1 - self.kernel.features(Z)[0] @ self.absorbed
        return left**2 * self.constant_variance


class Propagation:
    """The sites of some rows, and the posterior that they give."""

    def __init__(
        self,
        kernel: Kernel,
        Z: FloatArray,
        weight: FloatArray,
        sites: FloatArray | None = None,
    ) -> None:
        self.kernel, self.Z, self.weight = kernel, Z, weight
        self.features, self.rest = kernel.features(Z)
        self._own = np.minimum(weight, 1.0)  # the share of a site that a cavity lacks
        self.sites = np.zeros((2, len(Z)))
        self.means = np.zeros(len(Z))
        self._update(self.sites, np.inf)
        if sites is not None:
            self._move_towards(sites, 1.0, np.inf)

    def cavity(self) -> tuple[FloatArray, FloatArray, np.ndarray]:
        """Return the mean and variance of g without the row's site, and which exist."""
        precision, shift = self.sites * self._own
        denominator = 1 - precision * self.variances
        valid = denominator > 1e-3
        denominator = np.where(valid, denominator, 1.0)
        return (
            (self.means - valid * self.variances * shift) / denominator,
            self.variances / denominator,
            valid,
        )

    def sweep(self, tilt: Tilt, damping: float = 0.7, longest: float = np.inf) -> float:
        """Update all the sites, and return how far a usual step moves a mean."""
        centre, variance, valid = self.cavity()
        total_variance = variance + self.rest + 1e-12
        self.log_normalisers, mean, tilted_variance = tilt(centre, total_variance)
        d_log_z = (mean - centre) / total_variance
        neg_d2_log_z = (total_variance - tilted_variance) / total_variance**2
        denominator = np.maximum(1 - neg_d2_log_z * variance, 0.05)
        precision = neg_d2_log_z / denominator
        shift = (d_log_z + neg_d2_log_z * centre) / denominator
        proposal = np.where(valid, [precision, shift], self.sites)
        before = self.means
        share = self._move_towards(proposal, damping, longest)
        return float(np.abs(self.means - before).max() * 0.7 / share)

    def run(self, tilt: Tilt, tolerance: float = 1e-4, max_sweeps: int = 80) -> bool:
        """Sweep until the means settle, and tell whether they did."""
        damping, last = 0.7, np.inf
        for _ in range(max_sweeps):
            move = self.sweep(tilt, damping, _LONGEST_MOVE)
            if move < tolerance:
                return True
            damping, last = max(damping * (0.7 if move > last else 1), 0.1), move
        return False

    def log_evidence(self, tilt: Tilt) -> float:
        """Return the log evidence, and bring `log_normalisers` up to date."""
        (w, b), (c, v, _) = self.sites * self._own, self.cavity()
        self.log_normalisers = tilt(c, v + self.rest + 1e-12)[0]
        gain = np.maximum(1 + w * v, 1e-3)
        sites = np.log(gain) - (2 * b * c + b * b * v - w * c * c) / gain
        fit = (self.weight * self.sites[1]) @ self.means
        rows = self.weight @ (self.log_normalisers + sites / (2 * self._own))
        return float(rows + fit / 2 + np.log(self.posterior.root.diagonal()).sum())

    def posterior_with_constant(self) -> Posterior:
        """Return the posterior, with the error of a constant that has a flat prior."""
        precision, root = self.weight * self.sites[0], self.posterior.root
        projected = root @ (precision @ self.features)
        information = max(float(precision.sum() - projected @ projected), 1.0)
        return self.posterior._replace(
            absorbed=root.T @ projected, constant_variance=1 / information
        )

    def gradient(self) -> FloatArray:
        """Return the evidence's gradient in the log variance and log rates."""
        kernel, features, (w, b) = self.kernel, self.features, self.sites
        # alpha is the derivative of each log site at the posterior mean.
        alpha, root = b - w * self.means, self.posterior.root
        diagonal = alpha**2 - w + w * w * self.variances
        mixed = np.outer(alpha, self.posterior.mean) - w[:, None] * (
            features @ (root.T @ root)
        )
        mixed = self.weight[:, None] * (mixed - diagonal[:, None] * features)
        inner, points = features.T @ mixed, kernel.inducing
        across = mixed @ kernel.root.T * kernel.covariance(self.Z)
        among = kernel.root @ inner @ kernel.root.T * kernel.covariance(points)

        def weighted_squares(table: FloatArray, rows: FloatArray) -> FloatArray:
            cross = np.sum(rows * (table @ points), axis=0)
            return (
                table.sum(axis=1) @ rows**2 + table.sum(axis=0) @ points**2 - 2 * cross
            )

        by_rate = weighted_squares(among, points) / 2 - weighted_squares(across, self.Z)
        by_variance = (np.trace(inner) + kernel.variance * self.weight @ diagonal) / 2
        return np.append(by_variance, kernel.rates * by_rate)

    def _move_towards(self, sites: FloatArray, share: float, longest: float) -> float:
        """Go that share of the way, or less if need be, and return the share taken."""
        step = sites - self.sites
        while share > 1e-6 and not self._update(self.sites + share * step, longest):
            share /= 2
        return share

    def _update(self, sites: FloatArray, longest: float) -> bool:
        """Take the sites, unless the posterior would be improper or move too far."""
        (precision, shift), columns = sites * self.weight, self.features.T
        batches, matrix = list(row_batches(len(shift), 8)), np.eye(len(columns))
        for rows in batches:
            matrix += columns[:, rows] * precision[rows] @ columns[:, rows].T
        factor, failure = lapack.dpotrf(matrix, lower=1)
        if failure or not factor.diagonal().min() > 0.1:
            return False
        root = lapack.dtrtri(factor, lower=1)[0]
        mean = root.T @ (root @ (columns @ shift))
        if np.abs((means := mean @ columns) - self.means).max() > longest:
            return False
        self.sites = sites
        self.means = means
        self.posterior = Posterior(self.kernel, mean, root)
        self.variances = np.concatenate(
            [_row_squares((root @ columns[:, r]).T) for r in batches]
        )
        return True


def _row_squares(table: FloatArray) -> FloatArray:
    return np.einsum("ij,ij->i", table, table)
