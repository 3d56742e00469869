"""Save the regressors that no file of the current format holds yet.

Run as ``python tests/saved/write.py`` before a release. Never rewrite a released file.
"""

import sys
import zlib
from pathlib import Path

import joblib
from sklearn.base import clone

from extreme_sklearn._state import FORMAT_VERSION
from extreme_sklearn.datasets import make_location_scale

FOLDER = Path(__file__).parent


def answers(model, X):
    return [
        model.predict_quantiles(X, [1e-4, 0.3, 0.9, 1 - 1e-9]),
        model.predict_exceedance(X, 5.0),
        model.predict_tail_index(X),
    ]


if __name__ == "__main__":
    sys.path.insert(0, str(FOLDER.parent))
    from regressors import DEFAULTS, VARIANTS, label

    X, y, _ = make_location_scale(150, 2, random_state=0)
    for model in DEFAULTS + VARIANTS:
        name = f"{type(model).__name__}-{zlib.crc32(label(model).encode()):08x}"
        path = FOLDER / f"format{FORMAT_VERSION}-{name}.joblib"
        if not path.exists():
            fitted = clone(model).fit(X, y)
            joblib.dump((fitted, X[:4], answers(fitted, X[:4])), path, compress=9)
