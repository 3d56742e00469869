import numpy as np
from numpy.typing import NDArray

from .._typing import FloatArray

def screen(
    design: FloatArray,
    response: FloatArray,
    weight: FloatArray,
    reach: FloatArray,
    planes: FloatArray,
    radii: FloatArray,
) -> tuple[NDArray[np.bool_], FloatArray]: ...
