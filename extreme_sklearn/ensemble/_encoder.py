"""The contract's encoding as a step of a Pipeline, for a default member."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from .._contract import Encoding, TrainingData
from .._utils import (
    FloatArray,
    MatrixLike,
    Versioned,
    column_labels,
    read_table,
    saved_as,
)


@saved_as("clipping encoder")
class ClippingEncoder(Versioned, TransformerMixin, BaseEstimator):
    """Encodes a table as a regressor does, and holds each column within its range."""

    def fit(self, X: MatrixLike, y: FloatArray) -> Self:
        """Learn the encoding."""
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: MatrixLike, y: FloatArray) -> FloatArray:
        """Learn the encoding, and return the rows with rare labels out of fold."""
        table = read_table(self, X, reset=True)
        data = TrainingData.of_arrays(table.values, y, np.ones(len(y)), 1.0)
        self.encoding_, data = Encoding.fit(table, data)
        self.range_ = data.X.min(axis=0), data.X.max(axis=0)
        return data.X

    def transform(self, X: MatrixLike) -> FloatArray:
        """Return new rows, encoded and clipped."""
        table = read_table(self, X, reset=False)
        raw = self.encoding_.align(table, lambda: column_labels(self))
        return np.clip(self.encoding_.encode(raw), *self.range_)
