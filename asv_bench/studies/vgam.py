"""The additive models on designs with known quantiles and known angular densities."""

import warnings

import numpy as np
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from extreme_sklearn import GPDVGAMRegressor
from extreme_sklearn.exceptions import MisfitWarning, TailWarning

from _angular_designs import REFERENCE_ERRORS, integrated_error
from _designs import ADDITIVE, DESIGNS, FAR_LEVELS, far_errors, geometric_mean, lightgbm

LEVELS, GRID = [0.99, 0.999], np.arange(1, 20)[:, None] / 20
warnings.simplefilter("error", ConvergenceWarning)
warnings.simplefilter("ignore", TailWarning)
warnings.simplefilter("ignore", MisfitWarning)


def pipeline_errors(seed):
    rng = np.random.default_rng(seed)
    x = rng.random((5000, 1))
    y = np.sin(2 * np.pi * x) + (1 + x) * rng.standard_t(4, x.shape)
    model = GPDVGAMRegressor().fit(x, y[:, 0])
    truth = np.sin(2 * np.pi * GRID) + (1 + GRID) * stats.t.ppf(LEVELS, 4)
    low, high = np.moveaxis(model.predict_confidence_intervals(GRID, LEVELS), -1, 0)
    return (model.predict(GRID, LEVELS) - truth) ** 2, (low < truth) & (truth < high)


def parameter_errors(seed):
    """Return the error of the shape, and the largest of the log scale."""
    rng = np.random.default_rng(seed)
    shape = rng.uniform(-0.4, 1)
    unit = 10 ** rng.uniform(-3, 3)
    X = rng.random((3000, 3))
    scale = unit * np.exp(X[:, 1])
    y = unit * np.sin(6 * X[:, 0]) + scale * stats.genpareto.rvs(
        shape, size=3000, random_state=rng
    )
    model = GPDVGAMRegressor().fit(X, y)
    found = model.predict_parameters(X)
    error = np.log(found["scale"] / (scale * model.tail_fraction_**-shape))
    return abs(found["shape"][0] - shape), np.abs(error).max()


squares, covered = np.mean([pipeline_errors(seed) for seed in range(300)], axis=(0, 2))
print("sin(2 pi x) + (1 + x) t(4), 300 samples of 5,000 rows, at 0.99 and 0.999")
print(
    "  RMSE", np.sqrt(squares).round(2), "coverage of 95% intervals", covered.round(3)
)

print("RMSE at 0.999 and 0.9999, 20 samples each")
for design in DESIGNS:
    errors = [far_errors(GPDVGAMRegressor(), design, seed) for seed in range(20)]
    print(f"{design:>16}", np.mean(errors, axis=0).round(2), flush=True)

print("RMSE at 0.999 and 0.9999 as a share of LightGBM's, five samples each")
ratios = []
for design in ADDITIVE:
    ours, theirs = (
        np.mean([far_errors(model, design, seed) for seed in range(5)], axis=0)
        for model in (GPDVGAMRegressor(), lightgbm(FAR_LEVELS))
    )
    ratios.append(ours / theirs)
    print(f"{design:>16}", ratios[-1].round(2), flush=True)
print(f"{'geometric mean':>16}", geometric_mean(ratios).round(2))

worst = np.max([parameter_errors(seed) for seed in range(300)], axis=0)
print(
    "300 fits converged; worst errors of the shape and the log scale:", worst.round(2)
)

print(
    "Angular error, 150 samples; 300 and 500 angles, 6,000 and 10,000 pairs (reference)"
)
for family, expected in REFERENCE_ERRORS.items():
    errors = [
        np.mean([integrated_error(family, n_rows, seed) for seed in range(150)])
        for n_rows in (300, 500, 6000, 10_000)
    ]
    print(f"{family:>16}", *map("{:.3f} ({})".format, errors, expected), flush=True)
