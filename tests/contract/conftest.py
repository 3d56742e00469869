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
