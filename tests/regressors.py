"""Every regressor that the package exports, for the contract tests."""

import inspect
import runpy
from pathlib import Path

import extreme_sklearn
from extreme_sklearn import LinearQuantileRegressor
from extreme_sklearn.base import BaseQuantileRegressor


def _build(cls):
    parameters = inspect.signature(cls).parameters
    arguments = {}
    if "estimator" in parameters and parameters["estimator"].default is not None:
        arguments["estimator"] = LinearQuantileRegressor()
    if "random_state" in parameters:
        arguments["random_state"] = 0
    return cls(**arguments)


EXPORTED = [
    _build(exported)
    for exported in map(vars(extreme_sklearn).get, extreme_sklearn.__all__)
    if inspect.isclass(exported) and issubclass(exported, BaseQuantileRegressor)
]
# Options that take another path through a method, listed beside that method's tests.
VARIANTS = [
    model
    for path in sorted(Path(__file__).parent.glob("*/variants.py"))
    for model in runpy.run_path(str(path))["VARIANTS"]
]


def label(model):
    return "".join(repr(model).split())


def depends_on_origin(model):
    """Hill and Box-Cox options are the contract's exceptions to a shift of y."""
    parameters = model.get_params()
    return parameters.get("power") is not None or "hill" in parameters.values()
