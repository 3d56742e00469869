"""The members that a blend may use, and the race among those of the caller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from .._contract import Forecast, Rows, TrainingData, by_batch, times
from .._utils import (
    FloatArray,
    Folds,
    IndexArray,
    Parallel,
    delayed,
    mean_by_row,
    spread_sample,
)
from ..metrics import finite_forecasts
from ._member import attempt
from ._weights import Judge

# Either side of a fold is thinned to between this many rows and twice as many.
_FOLD_ROWS = 20_000
# A member leaves after the first fold if it has so little weight there, and a loss of
# so many times the best, over at least so many rows.
_LITTLE_WEIGHT, _CLEARLY_WORSE, _LEAST_ROWS = 0.1, 1.15, 200


class Fitted(Protocol):
    """A fitted member."""

    @property
    def estimator(self) -> Any: ...

    def forecast(self, rows: Rows) -> Forecast:
        """Return its distributions of the caller's y."""


#: Fits a member.
Recipe = Callable[[TrainingData], Fitted]


@dataclass
class Candidates:
    """What is known of each member, by name.

    `tables` are held-out forecasts of the signed y. `fitted` has fits to all the rows,
    with their warnings. `beaten` has the losses of those that left the race early.
    """

    recipes: dict[str, Recipe] = field(default_factory=dict)
    tables: dict[str, FloatArray] = field(default_factory=dict)
    fitted: dict[str, tuple[Fitted, list[Warning]]] = field(default_factory=dict)
    beaten: dict[str, float] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def race(
        self, data: TrainingData, folds: Folds, judge: Judge, parallel: Parallel
    ) -> None:
        """Cross-validate the recipes, and drop the hopeless ones after one fold."""
        folds = [(_thinned(train), _thinned(test)) for train, test in folds]
        parts: dict[str, list[FloatArray]] = {name: [] for name in self.recipes}
        for stage in (folds[:1], folds[1:]):
            names = [name for name in parts for _ in stage]
            results = parallel(
                delayed(attempt)(
                    _held_out, self.recipes[name], data[a], data.rows[b], judge.asked
                )
                for name in parts
                for a, b in stage
            )
            for name, (result, _) in zip(names, results, strict=True):
                if isinstance(result, str):
                    self.failures.setdefault(name, result)
                else:
                    parts[name].append(result)
            parts = {k: own for k, own in parts.items() if k not in self.failures}
            if len(parts) > 1 and all(len(own) < len(folds) for own in parts.values()):
                self._find_beaten(parts, folds[0][1], judge)
                parts = {k: own for k, own in parts.items() if k not in self.beaten}
        for name, own in parts.items():
            self.tables[name] = mean_by_row(folds, own, len(data))

    def revive(
        self, data: TrainingData, folds: Folds, judge: Judge, parallel: Parallel
    ) -> None:
        """Race the beaten members again, once all that beat them have failed."""
        self.recipes, self.beaten = {k: self.recipes[k] for k in self.beaten}, {}
        self.race(data, folds, judge, parallel)

    def refit(self, names: list[str], data: TrainingData, parallel: Parallel) -> bool:
        """Fit some members to all the rows, unless they are; tell whether all could."""
        names = [name for name in names if name not in self.fitted]
        results = parallel(delayed(attempt)(self.recipes[k], data) for k in names)
        for name, (result, caught) in zip(names, results, strict=True):
            if isinstance(result, str):
                self.failures[name] = result
                del self.tables[name]
            else:
                self.fitted[name] = result, caught
        return all(name in self.fitted for name in names)

    def _find_beaten(
        self, parts: dict[str, list[FloatArray]], rows: IndexArray, judge: Judge
    ) -> None:
        weight = judge.weight[rows]
        if weight.sum() < _LEAST_ROWS:
            return
        tables = [own[0] for own in parts.values()]
        # The penalty counts as it will on all the rows.
        shrinkage = judge.shrinkage * weight.sum() / judge.weight.sum()
        body, tail = Judge(judge.y[rows], weight, judge.levels, shrinkage)(tables)
        is_beaten = np.all(
            [
                (own.shares < _LITTLE_WEIGHT)
                & (own.losses > _CLEARLY_WORSE * own.losses.min())
                for own in (body, tail)
            ],
            axis=0,
        )
        for k, name in enumerate(parts):
            if is_beaten[k]:
                self.beaten[name] = float(tail.losses[k])


def _thinned(rows: IndexArray) -> IndexArray:
    return rows[spread_sample(len(rows), _FOLD_ROWS)]


def _held_out(
    recipe: Recipe, train: TrainingData, test: Rows, log_survival: FloatArray
) -> FloatArray:
    member = recipe(train)
    forecasts = by_batch(
        lambda rows: times(train.sign, member.forecast(rows)).quantiles(log_survival),
        log_survival.size,
        test,
    )
    return finite_forecasts(forecasts, len(test))
