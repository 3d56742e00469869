"""Additive models of a vector likelihood, with penalised B-splines."""

from ._automatic import (
    MAX_AUTOMATIC,
    automatic_terms,
    check_shared,
    check_terms,
    place_shared,
)
from ._axis import Axis
from ._bases import Line, line_of
from ._fit import Family, Offset, Smoothing, fit_additive
from ._location_scale import LocationScale
from ._model import AdditiveModel, Placed, place
from ._profile import Expansion, Profile
from ._projection import Projection
from ._screening import Finding, needed_blocks, needed_pairs, rank_polynomials
from ._terms import Cyclic, Factor, Linear, Smooth, Tensor, Term, columns_of

__all__ = [
    "MAX_AUTOMATIC",
    "AdditiveModel",
    "Axis",
    "Cyclic",
    "Expansion",
    "Factor",
    "Family",
    "Finding",
    "Line",
    "Linear",
    "LocationScale",
    "Offset",
    "Placed",
    "Profile",
    "Projection",
    "Smooth",
    "Smoothing",
    "Tensor",
    "Term",
    "automatic_terms",
    "check_shared",
    "check_terms",
    "columns_of",
    "fit_additive",
    "line_of",
    "needed_blocks",
    "needed_pairs",
    "place",
    "place_shared",
    "rank_polynomials",
]
