import numpy as np

DRAWS: int
LANES: int
OUTCOMES: int

class Planter:
    def __init__(
        self,
        codes: np.ndarray,
        target: np.ndarray,
        weight: np.ndarray,
        outcome: np.ndarray,
        least: float,
        unit: float,
    ) -> None: ...
    def grow(self, n_trees: int, max_leaves: int) -> tuple[np.ndarray, np.ndarray]: ...

def ranked_draws(
    codes: np.ndarray, splits: np.ndarray, leaves: np.ndarray, levels: np.ndarray
) -> np.ndarray: ...
