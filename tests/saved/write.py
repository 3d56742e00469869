"""Save the estimators that no file of the current format holds yet.

Run as ``python tests/saved/write.py`` before a release. Never rewrite a released file.
"""

import sys
import zlib
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from scipy.stats import CensoredData
from sklearn.base import clone

from extreme_sklearn import (
    AngularVGAM,
    CSTRegressor,
    ExtremeEnsembleRegressor,
    ExtremeTailRegressor,
    GPDVGAMRegressor,
    LinearQuantileRegressor,
    LocalKernelRegressor,
    ReturnLevelEstimator,
    VineCopulaClassifier,
    copulas,
    preprocessing,
    vgam,
)
from extreme_sklearn._utils._state import FORMAT_VERSION
from extreme_sklearn.datasets import make_location_scale

FOLDER = Path(__file__).parent
METHODS = (
    "predict_proba",
    "predict_chi",
    "transform",
    "rosenblatt",
    "predict_parameters",
)


def answers(model, X):
    X = pd.DataFrame(X) if isinstance(X, dict) else X
    if isinstance(model, ReturnLevelEstimator):
        return [
            model.predict_return_levels([2, 100], X),
            model.predict_confidence_intervals(50, X),
        ]
    if not hasattr(model, "predict_quantiles"):
        found = next(getattr(model, name) for name in METHODS if hasattr(model, name))(
            X
        )
        return list(found.values()) if isinstance(found, dict) else [found]
    return [
        model.predict_quantiles(X, [1e-4, 0.3, 0.9, 1 - 1e-9]),
        model.predict_exceedance(X, 5.0),
        model.predict_tail_index(X),
    ]


def first_rows(table):
    if isinstance(table, dict):
        return {name: column[:4] for name, column in table.items()}
    return None if table is None else table[:4]


def other_estimators(X, y):
    """Return each with the arguments of its fit."""
    U = copulas.uniform_scores(np.column_stack([X, y]))
    pair = np.column_stack([y, y + X[:, 1]])
    terms = [vgam.Tensor(0, 1, 4), vgam.Cyclic(0, 1.0, 4), vgam.Factor(2)]
    coded = np.column_stack([X, X[:, 0] > 0.5])
    return [
        (AngularVGAM(cutoff=0.5, terms=terms), coded, pair),
        (VineCopulaClassifier(), coded, y > 2),
        (VineCopulaClassifier(ordinal=False), coded, np.digitize(y, [2, 3])),
        (copulas.VineCopula(), U),
        (copulas.GPConditionalCopula(n_inducing=5), X, U[:, 1:]),
        (preprocessing.GARCHFilter(), X),
        (preprocessing.SeasonalStandardScaler(period=4), 4 * X),
    ]


def on_raw_tables(regressors):
    """Return estimators with a table of text, dates and gaps, and outcomes with ends.

    A table is a dict of columns, since pandas' own pickles change between its releases.
    """
    rng, n = np.random.default_rng(0), 300
    kind, size = rng.integers(3, size=n), rng.random(n)
    days = np.datetime64("2020-01-01") + rng.integers(1000, size=n)
    table = {
        "kind": np.array(["hut", "flat", "villa"])[kind],
        "date": days.astype("datetime64[s]"),
        "size": np.where(np.arange(n) % 7 == 1, np.nan, size),
        "limit": rng.choice([8.0, 30.0], n),
    }
    cost = np.exp(kind + size) * rng.gamma(2, 0.5, n)
    paid = np.minimum(cost * (rng.random(n) < 0.4 + 0.2 * kind), table["limit"])
    series = {"year": np.arange(20.0).repeat(100)}
    heat = series["year"] / 5 + rng.normal(size=2000)
    return [
        *((clone(m).set_params(bounds=(0, "limit")), table, paid) for m in regressors),
        (ExtremeEnsembleRegressor(tail="both"), table, cost),
        (ExtremeTailRegressor("distribution"), table, cost),
        (GPDVGAMRegressor(tail="lower"), table, cost),
        (CSTRegressor(tail="both"), table, rng.poisson(1 + kind)),
        (LocalKernelRegressor(degree=1, n_centres=4), table, cost),
        (VineCopulaClassifier(truncation=2), table, cost > 3),
        (ReturnLevelEstimator(obs_per_period=100), series, heat),
        (
            ReturnLevelEstimator(LinearQuantileRegressor(), obs_per_period=100),
            series,
            heat,
        ),
    ]


def with_knowledge():
    """Return estimators with exposures, constraints, strays, old floods or stations."""
    rng, n = np.random.default_rng(0), 400
    size, years = rng.random(n), rng.uniform(0.2, 1, n)
    table = {"size": size, "years": years, "week": np.arange(n) // 4}
    counts = rng.poisson(3 * years * (0.2 + size))
    cost = rng.gamma(2, 1 + size)
    refunded = np.where(np.arange(n) == 9, -1, cost * (counts > 0))
    peaks = CensoredData([*rng.gumbel(10, 4, 40), 34], left=[30] * 99)
    written = {
        "price": np.char.mod("$%.2f", 100 * size),
        "wait": (1e5 * years).astype("timedelta64[s]"),
        "rare": np.arange(n) == 3,
    }
    rising = {"monotonic_cst": {"size": 1}}
    return [
        (GPDVGAMRegressor(exposure="years"), table, counts),
        (CSTRegressor(exposure="years"), table, cost * counts),
        (LinearQuantileRegressor(exposure="years", **rising), table, cost),
        (GPDVGAMRegressor(time="week", **rising), table, cost),
        (ExtremeEnsembleRegressor(time="week", **rising), table, cost * (counts > 0)),
        (LinearQuantileRegressor(quantile=0.9), table, refunded),
        (CSTRegressor(quantile=0.9), written, cost),
        (ReturnLevelEstimator(), None, peaks),
        (ReturnLevelEstimator(obs_per_period=1), None, rng.gumbel(9, 3, (25, 3))),
    ]


if __name__ == "__main__":
    sys.path.insert(0, str(FOLDER.parent))
    from regressors import DEFAULTS, VARIANTS, label

    X, y, _ = make_location_scale(150, 2, random_state=0)
    # The trees of another library follow that library's rules for saving.
    own = [m for m in DEFAULTS if not isinstance(m, ExtremeTailRegressor)]
    jobs = [(m, X, y) for m in own + VARIANTS] + other_estimators(X, y)
    for model, table, *others in jobs + on_raw_tables(own) + with_knowledge():
        if "n_resamples" in model.get_params():
            model.set_params(n_resamples=2)
        is_raw = isinstance(table, dict)
        name = f"{type(model).__name__}-{zlib.crc32(label(model).encode()):08x}"
        path = FOLDER / f"format{FORMAT_VERSION}-{name}{'-raw' * is_raw}.joblib"
        if not path.exists():
            fitted = clone(model).fit(pd.DataFrame(table) if is_raw else table, *others)
            rows = first_rows(table)
            joblib.dump((fitted, rows, answers(fitted, rows)), path, compress=9)
