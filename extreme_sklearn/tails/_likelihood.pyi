from .._utils import FloatArray

MIN_SHAPE: float
MAX_SHAPE: float

def likeliest_parameters(
    excess: FloatArray, share: FloatArray
) -> tuple[FloatArray, FloatArray]: ...
def likeliest_scales(
    excess: FloatArray, share: FloatArray, shapes: FloatArray
) -> FloatArray: ...
