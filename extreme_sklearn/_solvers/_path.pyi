import numpy as np
from numpy.typing import NDArray

from .._utils import FloatArray

class Simplex:
    def __init__(self, max_rows: int, n_columns: int) -> None: ...

def solve_path(
    design: FloatArray, responses: FloatArray, weight: FloatArray, targets: FloatArray
) -> tuple[FloatArray, NDArray[np.intc]]: ...
