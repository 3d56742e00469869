import copy

import joblib
import pytest
from sklearn.base import clone

from extreme_sklearn.datasets import make_location_scale

from regressors import EXPORTED, VARIANTS, label


@pytest.fixture(params=EXPORTED + VARIANTS, ids=label)
def model(request):
    return clone(request.param)


@pytest.fixture(params=EXPORTED, ids=label)
def exported(request):
    return clone(request.param)


@pytest.fixture(params=["upper", "lower"])
def tail(request):
    return request.param


@pytest.fixture
def data():
    return make_location_scale(600, 2, random_state=0)[:2]


@pytest.fixture
def small(data):
    return data[0][:120], data[1][:120]


@pytest.fixture(scope="session")
def fit():
    """Return a fitted copy of a model. Fits that several tests need are made once."""
    known = {}

    def fit(model, X, y):
        key = joblib.hash((clone(model), X, y))
        if key not in known:
            known[key] = clone(model).fit(X, y)
        return copy.deepcopy(known[key])

    return fit
