from .._utils import FloatArray

def row_losses(
    y_true: FloatArray,
    y_pred: FloatArray,
    levels: FloatArray,
    level_weight: FloatArray,
    out: FloatArray,
) -> None: ...
