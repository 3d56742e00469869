"""Additive models of a vector likelihood, with penalised B-splines."""

from ._automatic import automatic_terms, check_terms
from ._fit import Family, Smoothing, fit_additive
from ._location_scale import LocationScale
from ._model import AdditiveModel, Placed, place
from ._terms import Cyclic, Factor, Linear, Smooth, Tensor, Term

__all__ = [
    "AdditiveModel",
    "Cyclic",
    "Factor",
    "Family",
    "Linear",
    "LocationScale",
    "Placed",
    "Smooth",
    "Smoothing",
    "Tensor",
    "Term",
    "automatic_terms",
    "check_terms",
    "fit_additive",
    "place",
]
