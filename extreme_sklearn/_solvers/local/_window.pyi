from ..._utils import FloatArray, IndexArray

KERNELS: tuple[str, ...]

class Finder:
    def __init__(
        self,
        points: FloatArray,
        lowest: FloatArray,
        highest: FloatArray,
        weight: FloatArray,
        kernel: str,
    ) -> None: ...
    def window(
        self, centre: FloatArray, bandwidth: float, count: float
    ) -> tuple[IndexArray, FloatArray]: ...
