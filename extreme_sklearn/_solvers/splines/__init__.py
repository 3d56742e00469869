"""Additive models of a vector likelihood, with penalised B-splines."""

from ._automatic import automatic_terms, check_terms
from ._bases import Line, line_of
from ._fit import Smoothing, fit_additive
from ._location_scale import LocationScale
from ._model import AdditiveModel, Placed, place
from ._terms import Cyclic, Factor, Linear, Smooth, Tensor, Term, columns_of

__all__ = [
    "AdditiveModel",
    "Cyclic",
    "Factor",
    "Line",
    "Linear",
    "LocationScale",
    "Placed",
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
