"""Writes predictors that were found in another way as an additive model.

The coefficients are those of least squares, with a slight penalty that settles what the
rows leave free. One Newton step of the likelihood from there, in all the terms and with
REML's smoothness, gives the covariance and the fit on which inference rests.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._utils import FloatArray
from ._bases import basis_of
from ._fit import Family, Offset, _Problem, fit_additive
from ._model import AdditiveModel, Placed

# The penalty, as a share of the one that halves a term's degrees of freedom.
_SLIGHT = 0.003


@dataclass(frozen=True)
class Projection:
    """Coefficients of some terms. Those that are not `is_used` are zero."""

    terms: list[Placed]
    problem: _Problem
    coef: FloatArray
    is_used: np.ndarray

    @classmethod
    def of(
        cls,
        predictors: FloatArray,
        terms: list[Placed],
        used: Sequence[Placed],
        X: FloatArray,
        weight: FloatArray,
        precision: FloatArray | float = 1.0,
        known: FloatArray | None = None,
    ) -> "Projection":
        """Project a row for each parameter on the terms that are `used`.

        The penalty is centred at `known`, which starts the coefficients.
        """
        bases, count = [basis_of(t, X, weight) for t, _ in terms], len(predictors)
        problem = _Problem(None, terms, bases, X, weight, count, True)
        coef = np.zeros(problem.mappings.shape[2])
        if known is not None:
            coef[: len(known)] = known
        is_used = np.arange(len(coef)) < count
        for term, block in zip(terms, problem.blocks, strict=True):
            is_used[block] = term in used
        residuals = predictors - problem.predictors(coef)
        local = problem.expand(
            precision * residuals, np.eye(count)[..., None] * precision
        )
        penalty = local.precision(_SLIGHT * local.neutral())
        matrix = (local.information + np.diag(penalty))[np.ix_(is_used, is_used)]
        coef[is_used] += np.linalg.solve(matrix, local.rhs[is_used])
        return cls(terms, problem, coef, is_used)

    def as_model(
        self,
        family: Family,
        rows: tuple[FloatArray, FloatArray] | None = None,
        start: FloatArray | None = None,
    ) -> AdditiveModel:
        """Return the model of a likelihood at these rows, or at other X and weights.

        With `start`, the intercepts are fitted anew from it.
        """
        problem, coef = self.problem.for_family(family, rows), self.coef.copy()
        if start is not None:
            coef[: len(start)] = 0.0
            around = Offset(family, problem.predictors(coef))
            start = start - around.offset.min(axis=1) * (np.arange(len(start)) > 0)
            none = np.empty((len(problem.weight), 0))
            coef[: len(start)] = fit_additive(
                around, [], none, problem.weight, start
            ).coef
        eta = problem.predictors(coef)
        local, free = problem.quadratic(coef, eta), np.isnan(problem.fixed)
        strengths = local.neutral()
        for _ in range(2 * free.any()):
            strengths = local.by_reml(strengths, free)[0]
        value = float(problem.weight @ family.log_likelihood(eta))
        model = problem.model(self.terms, local, strengths, coef, value, True)
        return replace(model, edf=model.edf * self.is_used)
