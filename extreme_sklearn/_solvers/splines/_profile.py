"""Profile-likelihood intervals for a function of an additive model's coefficients.

With l the penalised log-likelihood at fixed smoothness, and q the function, an end of
the interval is an extreme of q(beta) on the contour l(beta) = l(beta_hat) - r^2 / 2:

    grad l + lambda grad q = 0,   l = l(beta_hat) - r^2 / 2

(Venzon and Moolgavkar, 1988). Newton's method solves these for beta and lambda, while
the signed root r moves in steps from 0 to its normal quantile.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from ..._utils import FloatArray
from ._fit import Family, _Problem
from ._model import AdditiveModel
from ._smoothness import Quadratic, positive_part

#: A value, with its gradient and Hessian in the coefficients.
Expansion = tuple[float, FloatArray, FloatArray]
_NEWTON_STEPS, _MOST_TRIALS, _FIRST_STEP = 8, 150, 0.5


class Profile:
    """The penalised likelihood of a fitted model, around its peak."""

    def __init__(
        self,
        model: AdditiveModel,
        family: Family,
        X: FloatArray,
        weight: FloatArray,
        shrinkage: bool,
    ) -> None:
        self.problem = problem = _Problem(
            family, model.terms, model.bases, X, weight, len(model.mappings), shrinkage
        )
        unused = np.empty(0)
        penalty = Quadratic(unused, unused, problem.penalties)
        self.precision, self.peak = penalty.precision(model.smoothing), model.coef
        self.top, gradient, hessian = self._expand(self.peak)
        self.covariance = np.linalg.inv(positive_part(-hessian))
        closer = self.peak + self.covariance @ gradient
        if (found := self._expand(closer)[0]) > self.top:
            self.top, self.peak = found, closer

    def end(self, function: Callable[[FloatArray], Expansion], root: float) -> float:
        """Return the end at a signed root, or an infinity if none is found."""
        value, gradient, _ = function(self.peak)
        direction = self.covariance @ gradient
        state, reached = np.append(self.peak, 0.0), 0.0
        tangent = np.append(direction, 1.0) / np.sqrt(gradient @ direction)
        step = np.copysign(_FIRST_STEP, root)
        for _ in range(_MOST_TRIALS):
            trial = root if abs(reached + step) >= abs(root) else reached + step
            found = self._solve(function, state + (trial - reached) * tangent, trial)
            further = np.nan if found is None else function(found[:-1])[0]
            if found is None or not (further - value) * root > 0:
                step = (trial - reached) / 2
                continue
            if trial == root:
                return further
            tangent = (found - state) / (trial - reached)
            state, reached, value, step = found, trial, further, 1.5 * step
        return float(np.copysign(np.inf, root))

    def _solve(
        self, function: Callable[[FloatArray], Expansion], state: FloatArray, r: float
    ) -> FloatArray | None:
        """Return beta and lambda in one array, or None if Newton's method fails."""
        for _ in range(_NEWTON_STEPS):
            coef, multiplier = state[:-1], state[-1]
            value, score, hessian = self._expand(coef)
            _, gradient, curvature = function(coef)
            residual = np.append(
                score + multiplier * gradient, value - self.top + r**2 / 2
            )
            jacobian = np.block(
                [[hessian + multiplier * curvature, gradient[:, None]], [score, 0.0]]
            )
            if not (np.isfinite(jacobian).all() and np.isfinite(value)):
                return None
            off_path = residual[:-1] @ self.covariance @ residual[:-1]
            if off_path < 1e-8 and abs(residual[-1]) < 1e-6 * abs(r):
                return state
            try:
                state = state - np.linalg.solve(jacobian, residual)
            except np.linalg.LinAlgError:
                return None
        return None

    def _expand(self, coef: FloatArray) -> Expansion:
        problem, maps = self.problem, self.problem.mappings
        eta, weight, design = problem.predictors(coef), problem.weight, problem.design
        value = weight @ problem.family.log_likelihood(eta)
        scores, information = problem.family.derivatives(eta)
        gradient, hessian = -self.precision * coef, -np.diag(self.precision)
        for j, k in combinations_with_replacement(range(len(maps)), 2):
            block = maps[j].T @ design.gram(weight * information[j, k]) @ maps[k]
            hessian -= block if j == k else block + block.T
            if j == k:
                gradient += design.sums(weight * scores[j]) @ maps[j]
        return float(value - self.precision @ coef**2 / 2), gradient, hessian
