from .._utils import FloatArray, IndexArray

def screen(
    design: FloatArray,
    response: FloatArray,
    weight: FloatArray,
    reach: FloatArray,
    planes: FloatArray,
    radii: FloatArray,
) -> tuple[list[IndexArray], FloatArray]: ...
