from ..._utils import FloatArray

REACH: float

def linked_nodes(
    table: FloatArray, mean: FloatArray, variance: FloatArray, nodes: FloatArray
) -> FloatArray: ...
def tilted_moments(
    density: FloatArray, nodes: FloatArray, weights: FloatArray
) -> FloatArray: ...
