"""Additive models of a vector likelihood, with penalised B-splines."""

from ._automatic import automatic_terms, check_terms
from ._bases import Line, line_of
from ._fit import Smoothing, fit_additive
from ._location_scale import LocationScale
from ._model import AdditiveModel, Placed, place
from ._profile import Expansion, Profile
from ._terms import Cyclic, Factor, Linear, Smooth, Tensor, Term, columns_of

__all__ = [
    "AdditiveModel",
    "Cyclic",
    "Expansion",
    "Factor",
    "Line",
    "Linear",
    "LocationScale",
    "Placed",
    "Profile",
    "Smooth",
    "Smoothing",
    "Tensor",
    "Term",
    "automatic_terms",
    "check_terms",
    "columns_of",
    "fit_additive",
    "line_of",
    "place",
]
