"""Simulated designs with known quantiles, and the peers that are run on them."""

import numpy as np
from lightgbm import LGBMRegressor
from scipy import stats

from extreme_sklearn import predict_quantiles
from extreme_sklearn.model_selection import PerLevelQuantileRegressor

FAR_LEVELS = np.array([0.999, 0.9999])


def _curve(x):
    return np.sin(np.pi * x[0]) + 2 * x[1] ** 2


def _pareto(level, shape):
    return stats.genpareto.ppf(level, shape)


#: Rows, columns uniform on [-1, 1], and the quantile function of the columns x.
ADDITIVE = {
    "shifted": (5000, 4, lambda x, p: 2 * _curve(x) + x[2] + stats.t.ppf(p, 4)),
    "scaled": (10_000, 4, lambda x, p: _curve(x) + np.exp(x[2] / 2) * _pareto(p, 0.25)),
    "log-normal": (
        10_000,
        4,
        lambda x, p: np.exp((_curve(x) / 2 + stats.norm.ppf(p)) / 2),
    ),
    "light": (5000, 4, lambda x, p: _curve(x) + (1.5 + x[2]) * stats.norm.ppf(p)),
    "varying shape": (
        20_000,
        3,
        lambda x, p: _curve(x) + _pareto(p, 0.2 + 0.15 * x[2]),
    ),
}
DESIGNS = ADDITIVE | {
    "interaction": (
        10_000,
        4,
        lambda x, p: 4 * x[0] * x[1] + np.exp(x[0] * x[1]) * _pareto(p, 0.15),
    ),
    "prices": (
        5000,
        6,
        lambda x, p: np.exp(
            x[0] + x[1] / 2 + (x[2] > 0) / 2 + stats.logistic.ppf(p) / 5
        ),
    ),
    "many useless": (2000, 15, lambda x, p: 3 * x[0] + (1.5 + x[1]) * _pareto(p, 0.1)),
    "bounded": (3000, 3, lambda x, p: _curve(x) + (2 + x[0]) * _pareto(p, -0.25)),
    "regimes": (
        20_000,
        5,
        lambda x, p: (
            x[2] + np.where((x[0] > 0) & (x[1] > 0), 3, 1) * (1 + stats.t.ppf(p, 5))
        ),
    ),
    "pooled tail": (2000, 2, lambda x, p: _curve(x) + _pareto(p, 0.2)),
}


def lightgbm(levels):
    """Small trees with large leaves suit high quantiles better than its defaults."""
    learner = LGBMRegressor(
        n_estimators=200,
        learning_rate=0.05,
        num_leaves=8,
        min_child_samples=100,
        n_jobs=1,
        verbose=-1,
    )
    return PerLevelQuantileRegressor(learner, levels)


def far_errors(model, design, seed):
    """Return the root mean squared error at each of `FAR_LEVELS`."""
    n_rows, n_columns, quantile = DESIGNS[design]
    rng = np.random.default_rng(seed)
    X, new = (rng.uniform(-1, 1, (size, n_columns)) for size in (n_rows, 1000))
    model.fit(X, quantile(X.T, rng.random(n_rows)))
    error = predict_quantiles(model, new, FAR_LEVELS) - quantile(
        new.T[..., None], FAR_LEVELS
    )
    return np.sqrt(np.mean(error**2, axis=0))


def geometric_mean(values, axis=0):
    return np.exp(np.mean(np.log(values), axis=axis))
