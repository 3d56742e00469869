"""The ensemble's default members: each is quick, and best on some kind of data.

They are fitted straight to the ensemble's rows, under its encoding. All but the linear
one hold rows out by themselves, so one fit gives both the member and its held-out
forecasts.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._contract import Forecast, Rows, TrainingData, times
from .._solvers.trees import in_threads
from .._utils import FloatArray, Parallel, saved_as
from ..linear import LinearQuantileRegressor
from ..metrics import finite_forecasts
from ._boosted import Workspace, partition
from ._candidates import Candidates
from ._member import attempt
from ._tail import ExtremeTailRegressor
from ._weights import Judge

# The `estimator` of each ExtremeTailRegressor, with the slowest first.
_MEMBERS = {
    "boosted distribution": "distribution",
    "quantile boosting": "trees",
    "additive": "additive",
    "multiplicative": "multiplicative",
}
_INHERITED = ("n_features_in_", "feature_names_in_", "block_size_", "_table_encoding")


@saved_as("default ensemble member")
@dataclass(frozen=True)
class DefaultMember:
    """A regressor that reads the ensemble's rows as they are."""

    estimator: Any

    def forecast(self, rows: Rows) -> Forecast:
        """Return its distributions of the caller's y."""
        return times(self.estimator._sign, self.estimator._method_forecast(rows))


def default_candidates(
    ensemble: Any, data: TrainingData, judge: Judge, may_log: bool
) -> Candidates:
    """Return the members, with their held-out forecasts."""
    folds = partition(data.folds(ensemble.cv), len(data))
    workspace = Workspace(data, ensemble._table_encoding, folds, may_log)

    members = {
        k: v
        for k, v in _MEMBERS.items()
        if k != "multiplicative" or True in workspace.pilots
    }

    def fit(name: str) -> tuple[Any, FloatArray]:
        model = ExtremeTailRegressor(members[name], cv=max(len(folds), 2))
        _adopted(ensemble, model, data)
        if model.estimator == "trees":
            held_out = model._fit_over_learner(data, folds)[0]
        else:
            held_out = model._fit_in(workspace)
        return model, finite_forecasts(held_out.quantiles(judge.asked))

    linear = Candidates({"linear": partial(_fit_linear, ensemble)})
    jobs: list[Callable] = [partial(attempt, fit, name) for name in members]
    jobs.append(partial(linear.race, data, folds, judge, Parallel(1)))
    results = in_threads(lambda job: job(), jobs, data.X.size)
    candidates = replace(linear, tables={})
    for name, (result, caught) in zip(members, results[:-1], strict=True):
        if isinstance(result, str):
            candidates.failures[name] = result
        else:
            candidates.fitted[name] = DefaultMember(result[0]), caught
            candidates.tables[name] = result[1]
    candidates.tables |= linear.tables
    return candidates


def _fit_linear(ensemble: Any, data: TrainingData) -> DefaultMember:
    model = _adopted(ensemble, LinearQuantileRegressor(), data)
    model._fit_training_data(replace(data, original=None))
    return DefaultMember(model)


def _adopted(ensemble: Any, model: Any, data: TrainingData) -> Any:
    """Prepare a regressor as `fit` would. The ensemble sees to the support."""
    model.set_params(tail="upper" if data.sign > 0 else "lower", bounds=None)
    model._sign, model.bounds_ = data.sign, (None, None)
    for name in _INHERITED:
        if hasattr(ensemble, name):
            setattr(model, name, getattr(ensemble, name))
    return model
