from enum import IntEnum

import numpy as np

from ..._utils import FloatArray

N_BINS: int
GAP_BIN: int

class Kind(IntEnum):
    COMPLETE = 0
    GAPPED = 1
    CATEGORICAL = 2

class Grower:
    def __init__(
        self,
        codes: np.ndarray,
        kinds: np.ndarray,
        residual: FloatArray,
        weight: FloatArray,
        level: float,
        max_leaves: int,
        least: float,
        rare: float,
    ) -> None: ...
    def grow(
        self, n_trees: int, rate: float
    ) -> tuple[
        tuple[np.ndarray, np.ndarray, np.ndarray, FloatArray, np.ndarray],
        np.ndarray,
        np.ndarray,
    ]: ...

def sum_trees(
    X: FloatArray,
    column: np.ndarray,
    cut: FloatArray,
    child: np.ndarray,
    value: FloatArray,
    depth: np.ndarray,
) -> FloatArray: ...
def sum_mixed_trees(
    X: FloatArray,
    column: np.ndarray,
    cut: FloatArray,
    child: np.ndarray,
    value: FloatArray,
    depth: np.ndarray,
    kinds: np.ndarray,
    gap_right: np.ndarray,
    labels_right: np.ndarray,
) -> FloatArray: ...
