import numpy as np
from numpy.typing import NDArray

from .._utils import FloatArray

def grid_log_odds(n_columns: int) -> FloatArray: ...
def look_up(
    table: NDArray[np.float32], log_odds: FloatArray, position: FloatArray
) -> FloatArray: ...
