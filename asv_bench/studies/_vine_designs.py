"""Simulations and recipes of Coia (2017) and Chang (2019), for tests and studies."""

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold

from extreme_sklearn import VineCNQRRegressor, VineCopulaClassifier, VineCopulaRegressor
from extreme_sklearn.copulas import PairCopula
from extreme_sklearn.metrics import log_score, quadratic_score, quantile_crps
from extreme_sklearn.preprocessing import SeasonalStandardScaler

TEST_YEARS = [1984, 1985, 1992, 2004, 2005, 2009, 2013, 2014]
VALIDATION_YEARS = [1986, 1987, 1989, 1995, 1997, 2006, 2008, 2011]
SIX_VARIABLES = [
    *(0.40, 0.15, 0.41, 0.32, 0.62, 0.45, 0.54, 0.76),
    *(0.48, 0.20, 0.51, 0.26, 0.42, 0.41, 0.36),
]
#: Family, parameter and rotation; then n times the variance in each of `SETTINGS`.
VARIANCES = {
    ("frank", 2.917434, 0): [150.4, 203.8, 149.7, 69.98, 178.4, 153.0],
    ("gumbel", 1 / 0.7, 0): [4.160, 5.638, 4.146, 2.201, 4.375, 4.475],
    ("gumbel", 1 / 0.7, 180): [4.848, 6.650, 4.827, 2.287, 6.624, 5.612],
}
SETTINGS = {
    "base": {},
    "one level": {"n_levels": 1},
    "50 levels": {"n_levels": 50},
    "cutoff 0.5": {"cutoff": 0.5},
    "Pareto": {"margin": stats.pareto(3)},
    "uniform": {"margin": stats.uniform()},
}


def nonlinear_design(n_rows, seed):
    first, second, level = np.random.default_rng(seed).random((3, n_rows))
    X = np.column_stack([first, PairCopula("student", [0.3, 3]).hinv1(first, second)])
    level = PairCopula("clayton", [2.0]).hinv1(second, level)
    return stats.norm.ppf(X), -np.log1p(
        -PairCopula("gumbel", [3.0]).hinv1(first, level)
    )


def asymptotic_variance(family, parameter, rotation, n_rows, **settings):
    """Return n times the sandwich variance, on a low-discrepancy sample."""
    u, level = stats.qmc.Sobol(2, seed=0).random(n_rows).T
    model = VineCNQRRegressor(
        families=family,
        margin=stats.expon(),
        predictor_margins=stats.uniform(),
        calibrate=False,
        store_covariance=True,
    ).set_params(**settings)
    y = model.margin.ppf(PairCopula(family, [parameter], rotation).hinv1(u, level))
    return n_rows * model.fit(u[:, None], y).covariance_.item()


def with_correlations(upper_triangle, n_rows):
    """Return uniform columns whose normal scores have exactly these correlations."""
    size = round(0.5 + np.sqrt(0.25 + 2 * len(upper_triangle)))
    matrix = np.eye(size)
    matrix[np.triu_indices(size, 1)] = upper_triangle
    matrix = np.maximum(matrix, matrix.T)
    noise = np.random.default_rng(0).normal(size=(n_rows, size))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(n_rows)
    return stats.norm.cdf(white @ np.linalg.cholesky(matrix).T), matrix


def gaussian_gain(vine, matrix):
    """Return the sum over the edges of -log(1 - partial correlation ** 2)."""
    total = 0.0
    for first, second, given in vine.edges_:
        columns = [first, second, *given]
        inverse = np.linalg.inv(matrix[np.ix_(columns, columns)])
        total -= np.log1p(-(inverse[0, 1] ** 2) / (inverse[0, 0] * inverse[1, 1]))
    return total


def bow_river(flow):
    """Return the season's rows, and the scaler, from daily flow indexed by date."""
    flow = flow["1980":"2014"]
    table = np.column_stack([flow.index.day_of_year, flow])
    scaler = SeasonalStandardScaler(log=True)
    scaler.fit(table[~flow.index.year.isin(TEST_YEARS)])
    z = pd.Series(scaler.transform(table)[:, 1], flow.index)
    change = z.diff()
    rows = pd.DataFrame(
        {"today": change, "yesterday": change.shift(), "y": change.shift(-1), "z": z}
    ).assign(flow=flow.shift(-1), day=flow.index.day_of_year, year=flow.index.year)
    return rows[rows["day"].between(110, 200)], scaler


def bow_model(y):
    return VineCNQRRegressor(
        families="gaussian",
        predictor_families="student",
        order=["today", "yesterday"],
        tail_fraction=float(np.mean(y > 0.2)),
        calibrate=False,
    )


def to_flow(quantiles, rows, scaler):
    """Turn quantiles of the standardised change into those of tomorrow's flow."""
    tables = (np.column_stack([rows["day"] + 1, rows["z"] + q]) for q in quantiles.T)
    return np.column_stack([scaler.inverse_transform(t)[:, 1] for t in tables])


def male_abalone(table):
    """Drop the two outliers that the published tables leave out."""
    table = table.drop(index=[1417, 3518]).query("sex == 'M'")
    return table.iloc[:, 1:-1].to_numpy(), table["rings"].to_numpy()


def abalone_scores(X, y, seed):
    """Return the RMSE, and the log, quadratic and integrated Brier scores."""
    model = VineCopulaRegressor(
        criterion="aic",
        margin=stats.skewnorm,
        predictor_margins=stats.skewnorm,
        calibrate=False,
    )
    grid, levels = np.linspace(0, 40, 321), (np.arange(200) + 0.5) / 200
    mean, density = np.empty((2, len(y)))
    curves, quantiles = np.empty((len(y), len(grid))), np.empty((len(y), len(levels)))
    for train, test in KFold(5, shuffle=True, random_state=seed).split(X):
        model.fit(X[train], y[train])
        mean[test] = model.predict_mean(X[test])
        density[test] = model.predict_density(X[test], y[test])
        curves[test] = model.predict_density(X[test], grid[None])
        quantiles[test] = model.predict_quantiles(X[test], levels)
    return np.array(
        [
            np.sqrt(np.mean((mean - y) ** 2)),
            log_score(density),
            quadratic_score(density, curves, grid),
            quantile_crps(y, quantiles, levels),
        ]
    )


def abalone_auc(X, y, seed):
    chance = np.empty(len(y))
    for train, test in KFold(10, shuffle=True, random_state=seed).split(X):
        model = VineCopulaClassifier().fit(X[train], y[train] > 10)
        chance[test] = model.predict_proba(X[test])[:, 1]
    return roc_auc_score(y > 10, chance)
