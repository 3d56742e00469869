import numpy as np

from ..._utils import FloatArray

def cubic_splines(
    position: FloatArray,
    n_cells: int,
    offset: int,
    starts: np.ndarray,
    values: FloatArray,
) -> None: ...
def add_spline(position: FloatArray, coef: FloatArray, out: FloatArray) -> None: ...
def times(starts: np.ndarray, values: FloatArray, coef: FloatArray) -> FloatArray: ...
def column_sums(
    starts: np.ndarray, values: FloatArray, weight: FloatArray, size: int
) -> FloatArray: ...
def gram(
    starts: np.ndarray,
    values: FloatArray,
    weight: FloatArray,
    size: int,
    runs: np.ndarray,
) -> FloatArray: ...
