"""Turns the arguments of `AngularVGAM` into an additive model for each family."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._solvers.splines import (
    AdditiveModel,
    Smoothing,
    Term,
    check_shared,
    check_terms,
    columns_of,
    fit_additive,
    place,
    place_shared,
)
from .._threshold import Columns
from .._utils import FloatArray, check_choice
from ._densities import DENSITIES, AngularLikelihood


def fit_families(
    estimator: Any, columns: Columns, log_w: FloatArray, weight: FloatArray
) -> dict[str, AdditiveModel]:
    """Fit each family that suits the number of variables, and the estimator's terms."""
    smoothing = Smoothing(estimator.smoothness, estimator.shrinkage)
    names = [name for name, each in DENSITIES.items() if each.dimension == len(log_w)]
    check_choice(
        estimator.family, f"family, for {len(log_w)} variables,", ["auto", *names]
    )
    shared, models = check_shared(estimator), {}
    named = set(estimator.terms) if isinstance(estimator.terms, Mapping) else None
    for name in names if estimator.family == "auto" else [estimator.family]:
        parameters = DENSITIES[name].names
        if not (named or set()) <= set(parameters) or any(
            matrix is not None and len(matrix) != len(parameters)
            for _, matrix in shared
        ):
            continue
        taken = {columns_of(term) for term, _ in shared}
        automatic = columns.terms(np.ptp(log_w, axis=0), weight / len(parameters))
        automatic = [term for term in automatic if columns_of(term) not in taken]
        given = (
            estimator.terms if named is None else estimator.terms.get(p)
            for p in parameters
        )
        own = (check_terms(estimator, terms, "terms") for terms in given)
        terms = place(*(automatic if each is None else each for each in own))
        terms += place_shared(shared, len(parameters))
        family = AngularLikelihood(DENSITIES[name], log_w)
        start = np.zeros(len(parameters))
        models[name] = fit_additive(
            family, terms, columns.design, weight, start, smoothing
        )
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
    return listed + [term for term, _ in check_shared(estimator)]
