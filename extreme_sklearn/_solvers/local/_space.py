"""The training rows, indexed under one set of column weights."""

from dataclasses import dataclass

import numpy as np

from ..._utils import FloatArray
from ._metric import Metric
from ._sample import LocalSample

#: The most coefficients that a local polynomial may have.
MAX_TERMS = 101
_FEWEST_PER_TERM = 25


def count_terms(degree: int, n_dims: int) -> int:
    """Return the number of coefficients of a local polynomial."""
    return (1, 1 + n_dims, (1 + n_dims) * (2 + n_dims) // 2)[degree]


def check_polynomial_size(degree: int, relevance: FloatArray) -> None:
    """Refuse a polynomial that is too large to fit in every window."""
    n_dims = int(np.count_nonzero(relevance))
    if count_terms(degree, n_dims) > MAX_TERMS:
        raise ValueError(
            f"A local polynomial of degree {degree} in {n_dims} columns has more than "
            f"{MAX_TERMS} coefficients; use fewer columns, or relevance='auto'."
        )


@dataclass(frozen=True)
class Space:
    """Column weights, the distance that they define, and the rows indexed by it."""

    relevance: FloatArray
    metric: Metric
    sample: LocalSample

    @classmethod
    def of(
        cls,
        X: FloatArray,
        y: FloatArray,
        weight: FloatArray,
        relevance: FloatArray,
        mahalanobis: bool,
    ) -> "Space":
        """Index the rows."""
        metric = Metric.of(X, weight, relevance, mahalanobis)
        return cls(relevance, metric, LocalSample.of(metric(X), y, weight))

    def fewest(self, degree: int) -> int:
        """Return the rows in the narrowest window that is worth trying."""
        return _FEWEST_PER_TERM * count_terms(degree, len(self.metric.columns))

    def supports(self, degree: int) -> bool:
        """Tell whether there are rows enough for one such window."""
        return bool(self.fewest(degree) <= self.sample.weight.sum())
