import numpy as np

from ..._utils import FloatArray

OUTPUTS: int
WIDTH: int

def activate(units: np.ndarray, slopes: np.ndarray) -> None: ...
def to_slopes(
    outputs: np.ndarray,
    y: np.ndarray,
    gaps: FloatArray,
    levels: FloatArray,
    level_weight: FloatArray,
) -> None: ...
def descend(
    state: np.ndarray,
    gradient: np.ndarray,
    step: int,
    rate: float,
    decay: float,
    share: float,
) -> None: ...
def shrink_inputs(first: np.ndarray, shares: np.ndarray) -> None: ...
def mean_quantiles(
    X: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    last: np.ndarray,
    skip: np.ndarray,
    gaps: FloatArray,
) -> FloatArray: ...
