"""Turns the arguments of `AngularVGAM` into an additive model for each family."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._solvers.splines import (
    AdditiveModel,
    Factor,
    Placed,
    Smoothing,
    Term,
    automatic_terms,
    check_terms,
    columns_of,
    fit_additive,
    place,
)
from .._threshold import without_factors
from .._utils import FloatArray, as_floats, check_choice, check_finite
from ._densities import DENSITIES, AngularLikelihood


def fit_families(
    estimator: Any, X: FloatArray, log_w: FloatArray, weight: FloatArray
) -> dict[str, AdditiveModel]:
    """Fit each family that suits the number of variables, and the estimator's terms."""
    smoothing = Smoothing(estimator.smoothness, estimator.shrinkage)
    names = [name for name, each in DENSITIES.items() if each.dimension == len(log_w)]
    check_choice(
        estimator.family, f"family, for {len(log_w)} variables,", ["auto", *names]
    )
    shared, models = _check_shared(estimator), {}
    others = without_factors(X, estimator._table_encoding, estimator._factors)
    named = set(estimator.terms) if isinstance(estimator.terms, Mapping) else None
    for name in names if estimator.family == "auto" else [estimator.family]:
        parameters = DENSITIES[name].names
        if not (named or set()) <= set(parameters) or any(
            matrix is not None and len(matrix) != len(parameters)
            for _, matrix in shared
        ):
            continue
        taken = {columns_of(term) for term, _ in shared}
        automatic = automatic_terms(
            others, np.ptp(log_w, axis=0), weight / len(parameters)
        )
        automatic += [Factor(k) for k in estimator._factors if np.ptp(X[:, k])]
        automatic = [term for term in automatic if columns_of(term) not in taken]
        given = (
            estimator.terms if named is None else estimator.terms.get(p)
            for p in parameters
        )
        own = (check_terms(estimator, terms, "terms") for terms in given)
        terms = place(*(automatic if each is None else each for each in own))
        for term, matrix in shared:
            columns = np.ones((1, len(parameters))) if matrix is None else matrix.T
            terms += [Placed(term, tuple(column)) for column in columns]
        family = AngularLikelihood(DENSITIES[name], log_w)
        start = np.zeros(len(parameters))
        models[name] = fit_additive(family, terms, X, weight, start, smoothing)
    if not models:
        known = {name: DENSITIES[name].names for name in names}
        raise ValueError(
            f"The keys of terms and the rows of each constraint matrix in shared_terms "
            f"must match a family's parameters, {known}, got {estimator.terms!r} and "
            f"{estimator.shared_terms!r}."
        )
    return models


def listed_terms(estimator: Any) -> list[Term]:
    """Return all the terms that the arguments name."""
    own = estimator.terms
    given = own.values() if isinstance(own, Mapping) else [own]
    listed = [
        t for terms in given for t in check_terms(estimator, terms, "terms") or ()
    ]
    return listed + [term for term, _ in _check_shared(estimator)]


def _check_shared(estimator: Any) -> list[tuple[Term, FloatArray | None]]:
    listed, found = estimator.shared_terms or [], []
    if not isinstance(listed, list | tuple):
        raise ValueError(
            f"shared_terms must be a list of terms, got {reprlib.repr(listed)}."
        )
    for entry in listed:
        term, matrix = (
            entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, None)
        )
        if matrix is not None:
            matrix = np.atleast_1d(as_floats(matrix, "A matrix in shared_terms"))
            check_finite(
                matrix := matrix.reshape(len(matrix), -1), "A matrix in shared_terms"
            )
        found += [
            (each, matrix)
            for each in check_terms(estimator, [term], "shared_terms") or []
        ]
    return found
