"""Models saved by any release open, and answer as they did."""

import joblib
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import extreme_sklearn

from saved.write import FOLDER, answers

PATHS = sorted(FOLDER.glob("*.joblib"))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_a_saved_model_opens_whole(path):
    model, X, expected = joblib.load(path)
    for now, then in zip(answers(model, X), expected, strict=True):
        assert_allclose(now, then, rtol=1e-9)
    assert repr(clone(model)) == repr(model)


def test_every_estimator_has_a_saved_model():
    saved = {path.stem.split("-")[1] for path in PATHS}
    assert {name for name in extreme_sklearn.__all__ if name[0].isupper()} <= saved


def test_an_argument_added_since_gets_its_default():
    model = joblib.load(FOLDER / "format1-ExtremeTailRegressor-b9edf59d.joblib")[0]
    state = model.set_params(verbose=3).__getstate__()
    del state["verbose"]
    older = type(model).__new__(type(model))
    older.__setstate__(state)
    assert older.get_params() == model.get_params() | {"verbose": 0}
