"""Save the estimators that no file of the current format holds yet.

Run as ``python tests/saved/write.py`` before a release. Never rewrite a released file.
"""

import sys
import zlib
from pathlib import Path

import joblib
import numpy as np
from sklearn.base import clone

from extreme_sklearn import (
    AngularVGAM,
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


if __name__ == "__main__":
    sys.path.insert(0, str(FOLDER.parent))
    from regressors import DEFAULTS, VARIANTS, label

    X, y, _ = make_location_scale(150, 2, random_state=0)
    for model, *data in [(m, X, y) for m in DEFAULTS + VARIANTS] + other_estimators(
        X, y
    ):
        if "n_resamples" in model.get_params():
            model.set_params(n_resamples=2)
        name = f"{type(model).__name__}-{zlib.crc32(label(model).encode()):08x}"
        path = FOLDER / f"format{FORMAT_VERSION}-{name}.joblib"
        if not path.exists():
            fitted, rows = clone(model).fit(*data), data[0][:4]
            joblib.dump((fitted, rows, answers(fitted, rows)), path, compress=9)
