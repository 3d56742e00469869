"""Type aliases shared by the whole package."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]
Floats: TypeAlias = float | FloatArray
IndexArray: TypeAlias = NDArray[np.intp]
#: An array, a list of rows, a pandas or polars frame, or a sparse matrix.
MatrixLike: TypeAlias = Any
Tail: TypeAlias = Literal["upper", "lower"]
Tails: TypeAlias = Literal["upper", "lower", "both"]
#: An end of y is a number, the name of a column, or absent.
End: TypeAlias = float | str | None
Bounds: TypeAlias = Literal["auto"] | tuple[End, End] | None
Transform: TypeAlias = Literal["log", "log1p"] | Callable[[Any], Any] | None
LevelWeight: TypeAlias = ArrayLike | Callable[[Any], Any] | None
RandomState: TypeAlias = int | np.random.RandomState | None
