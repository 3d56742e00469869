"""Numerical engines shared by the methods."""

from ._design import Design, orthonormalise
from ._quantile_regression import fit_planes

__all__ = ["Design", "fit_planes", "orthonormalise"]
