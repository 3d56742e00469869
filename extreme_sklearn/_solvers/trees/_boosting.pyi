import numpy as np

from ..._utils import FloatArray

N_BINS: int

class Grower:
    def __init__(
        self,
        codes: np.ndarray,
        residual: FloatArray,
        weight: FloatArray,
        level: float,
        max_leaves: int,
        least: float,
    ) -> None: ...
    def grow(
        self, n_trees: int, rate: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, FloatArray, np.ndarray]: ...

def sum_trees(
    X: FloatArray,
    column: np.ndarray,
    cut: FloatArray,
    child: np.ndarray,
    value: FloatArray,
    depth: np.ndarray,
) -> FloatArray: ...
