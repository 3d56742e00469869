"""Coordinates in which Euclidean distance is the one that windows use."""

from dataclasses import dataclass

import numpy as np

from ..._utils import FloatArray, IndexArray, saved_as
from .._design import orthonormalise


@saved_as("local metric")
@dataclass(frozen=True)
class Metric:
    """Maps X to ``(X[:, columns] - centre) @ mapping``."""

    columns: IndexArray
    centre: FloatArray
    mapping: FloatArray

    @classmethod
    def of(
        cls, X: FloatArray, weight: FloatArray, relevance: FloatArray, mahalanobis: bool
    ) -> "Metric":
        """Standardise the relevant columns, and multiply each by its relevance.

        The Mahalanobis distance decorrelates them first, by the symmetric square root,
        which leaves each as near to itself as it can be.
        """
        columns = np.flatnonzero(relevance)
        design = orthonormalise(X[:, columns], weight)
        if mahalanobis:
            mapping = design.to_standard @ design.rotation.T
        else:
            mapping = np.diag(design.rotation.any(axis=1).astype(np.float64))
        mapping = mapping / design.scale[:, None] * relevance[columns]
        return cls(columns, design.centre, mapping)

    def __call__(self, X: FloatArray) -> FloatArray:
        centred = np.subtract(X[:, self.columns], self.centre, order="C")
        return np.einsum("ij,jk->ik", centred, self.mapping, order="C")
