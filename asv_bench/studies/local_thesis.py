"""The local methods on the simulations of Velthoen (2016), beside its tables."""

import warnings

import numpy as np
from joblib import Parallel, delayed

from extreme_sklearn import CSTRegressor, LocalKernelRegressor
from extreme_sklearn.datasets import make_common_tail
from extreme_sklearn.exceptions import TailWarning

N_SAMPLES = 100
GRID = np.array([[-0.5], [0.0], [0.5]])
CURVES = {"linear": lambda x: x, "exp": np.exp, "sin": lambda x: np.sin(np.pi * x)}
TABLE_5_4 = {
    CSTRegressor: [[4.36, 4.37, 4.40], [4.46, 4.41, 4.29], [5.02, 5.25, 5.57]],
    LocalKernelRegressor: [[4.96, 4.30, 3.90], [4.94, 3.57, 4.04], [12.83, 7.63, 5.52]],
}
# By rows and cutoff; then by curve, and by the errors GPD(0.25), GPD(0.5) and t(1).
TABLE_5_3 = {
    (100, 0.8): [[2.44, 2.79, 3.85], [2.92, 2.35, 3.60], [2.23, 4.43, 3.80]],
    (500, 0.8): [[0.24, 0.33, 0.58], [0.24, 0.39, 0.57], [0.26, 0.34, 0.54]],
    (500, 0.85): [[0.35, 0.46, 0.75], [0.33, 0.49, 0.72], [0.39, 0.46, 0.77]],
    (500, 0.9): [[0.53, 0.81, 1.23], [0.51, 0.75, 1.17], [0.54, 0.72, 1.20]],
    (1000, 0.8): [[0.10, 0.16, 0.27], [0.11, 0.16, 0.27], [0.12, 0.16, 0.28]],
    (1000, 0.85): [[0.14, 0.22, 0.37], [0.15, 0.21, 0.37], [0.16, 0.24, 0.35]],
    (1000, 0.9): [[0.24, 0.33, 0.59], [0.23, 0.30, 0.53], [0.25, 0.32, 0.64]],
}


def quantile_error(seed, regressor, curve):
    X, y, truth = make_common_tail(1000, curve=curve, random_state=seed)
    return regressor().fit(X, y).predict(GRID) - truth(GRID, 0.99)[:, 0]


def index_error(seed, n_rows, cutoff, curve, index):
    """Use the thesis's model and its share of exceedances, with our bandwidth."""
    warnings.simplefilter("ignore", TailWarning)
    X, y, _ = make_common_tail(n_rows, curve=curve, tail_index=index, random_state=seed)
    if index == 1:
        y = CURVES[curve](X[:, 0]) + np.random.default_rng(seed).standard_cauchy(n_rows)
    model = CSTRegressor(
        cutoff=cutoff, scale_power=0, tail_fraction=0.75 * (1 - cutoff)
    )
    return model.fit(X, y).tail_index_ - index


def mean_square(error, *arguments):
    seeds = range(1000, 1000 + N_SAMPLES)
    errors = Parallel(-1)(delayed(error)(seed, *arguments) for seed in seeds)
    return np.mean(np.square(errors), axis=0)


def show(label, ours, published):
    cells = (f"{a:5.2f} ({b:5.2f})" for a, b in zip(ours, published, strict=True))
    print(f"{label:>28}", *cells, flush=True)


print(f"Mean squared errors over {N_SAMPLES} samples; the thesis's are in brackets.")
print("Table 5.4: level 0.99 at x = -0.5, 0 and 0.5; 1,000 rows, default arguments")
for regressor, table in TABLE_5_4.items():
    for curve, published in zip(CURVES, table, strict=True):
        ours = mean_square(quantile_error, regressor, curve)
        show(f"{regressor.__name__} {curve}", ours, published)

print("Table 5.3: the tail index, times 10, under GPD(0.25), GPD(0.5) and t(1) errors")
for (n_rows, cutoff), table in TABLE_5_3.items():
    for curve, published in zip(CURVES, table, strict=True):
        ours = [
            10 * mean_square(index_error, n_rows, cutoff, curve, index)
            for index in (0.25, 0.5, 1)
        ]
        show(f"{n_rows} rows, {cutoff}, {curve}", ours, published)
