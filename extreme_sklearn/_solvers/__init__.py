"""Numerical engines shared by the methods."""

from ._design import Design, orthonormalise
from ._quantile_regression import fit_planes
from ._search import climb

__all__ = ["Design", "climb", "fit_planes", "orthonormalise"]
