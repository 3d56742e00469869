from ..._utils import FloatArray, IndexArray
from ._window import Finder

def fit_windows(
    finder: Finder,
    y: FloatArray,
    origin: float,
    tolerance: float,
    centres: FloatArray,
    bandwidths: FloatArray,
    counts: FloatArray,
    left_out: IndexArray,
    degree: int,
    levels: FloatArray,
    references: IndexArray,
    shares: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, FloatArray, int]: ...
