"""Copulas whose parameters change: as a Gaussian process in z, or in time."""

from ._model import GPConditionalCopula
from ._varying import VaryingPairCopula

__all__ = ["GPConditionalCopula", "VaryingPairCopula"]
