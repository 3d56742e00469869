from ..._utils import FloatArray, IndexArray

def net_concordance(
    first: IndexArray, second: IndexArray, weight: FloatArray
) -> float: ...
