"""The members that a blend may use, and the race for their held-out forecasts."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._contract import Fit, Method, Rows, TrainingData, by_batch
from .._utils import FloatArray, Folds, IndexArray, mean_by_row, spread_sample
from ..metrics import finite_forecasts
from ._member import attempt
from ._weights import StackingObjective, Weights

# Either side of a fold is thinned to between this many rows and twice as many.
_FOLD_ROWS = 20_000
# A member leaves after the first fold if it has so little weight there, and a loss of
# so many times the best, over at least so many rows.
_LITTLE_WEIGHT, _CLEARLY_WORSE, _LEAST_ROWS = 0.1, 1.15, 200
_LEAST_TRIAL_ROWS = 40  # held out; fewer could show no promise
# The share of a blend's loss that a trial must save; its whole fit then saves more.
# Chance saves about the loss of one row, so it must save that much too.
_LEAST_PROMISE = 0.0005


@dataclass
class Candidates:
    """What is known of each member, by name.

    They are fitted to `data`, and judged in `folds` of its `sample`. `run` makes some
    calls, perhaps at once. `tables` are held-out forecasts, and `fits` are of all the
    rows. `beaten` has the losses of those that left the race early.
    """

    methods: dict[str, Method]
    data: TrainingData
    sample: TrainingData
    folds: Folds
    objective: StackingObjective
    run: Callable[[list[Callable[[], Any]]], list[Any]]
    tables: dict[str, FloatArray] = field(default_factory=dict)
    fits: dict[str, Fit] = field(default_factory=dict)
    beaten: dict[str, float] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    _weighed: dict[tuple, tuple[Weights, Weights]] = field(default_factory=dict)

    def weights(self, names: Sequence[str]) -> tuple[Weights, Weights]:
        """Return those of some members in the body and in the tail."""
        if (key := tuple(names)) not in self._weighed:
            self._weighed[key] = self.objective([self.tables[k] for k in names])
        return self._weighed[key]

    def enter(self, names: Collection[str], self_judging: Collection[str]) -> None:
        """Get the held-out forecasts of some members, each in its own way."""
        self.adopt([name for name in names if name in self_judging])
        self.race([name for name in names if name not in self_judging])

    def promising(self, trials: Mapping[str, Method | None]) -> list[str]:
        """Return the members whose trial improves on the blend of those so far.

        One without a short fit is tried by its whole fit to the first fold.
        """
        if not (self.tables and trials):
            return list(trials)
        count = self.sample.weight[self.folds[0][1]].sum() * self.sample.design_effect
        if count < _LEAST_TRIAL_ROWS:
            return []
        results = self.run(
            [
                partial(
                    self.data.progress.run,
                    f"member {name!r}: trial",
                    partial(attempt, *self._trial(name, short)),
                )
                for name, short in trials.items()
            ]
        )
        names = [k for k in self.methods if k in self.tables]
        tables, weights = [self.tables[k] for k in names], self.weights(names)
        found = []
        for name, result in zip(trials, results, strict=True):
            if isinstance(result, str):
                self.failures[name] = result
                continue
            gain, loss = self.objective.promise(tables, weights, result)
            if gain > max(_LEAST_PROMISE, 1 / count):
                found.append(name)
            else:
                self.beaten[name] = loss
        return found

    def adopt(self, names: Collection[str]) -> None:
        """Fit the members that hold rows out by themselves; take those forecasts."""
        self.refit(names)
        for name in filter(self.fits.__contains__, names):
            table = attempt(_own_table, self.fits[name], self.objective)
            if isinstance(table, str):
                self.failures[name] = table
            # A member may come to the same model as another, as without a logarithm.
            elif not any(np.array_equal(table, t, True) for t in self.tables.values()):
                self.tables[name] = table

    def race(self, names: Collection[str]) -> None:
        """Cross-validate some members, and drop the hopeless ones after one fold."""
        folds = [(_thinned(train), _thinned(test)) for train, test in self.folds]
        parts: dict[str, list[FloatArray]] = {name: [] for name in names}
        grid = self.objective.log_survival_grid
        for heat in (folds[:1], folds[1:]) if names else ():
            sides = [(self.sample[a], self.sample.rows[b]) for a, b in heat]
            pairs = [(name, side) for name in parts for side in sides]
            first = 1 + len(next(iter(parts.values()), []))
            results = self.run(
                [
                    partial(
                        self.data.progress.run,
                        f"member {k!r}: fold {first + j % len(heat)} of {len(folds)}",
                        partial(attempt, _held_out, self.methods[k], *side, grid),
                    )
                    for j, (k, side) in enumerate(pairs)
                ]
            )
            for (name, _), result in zip(pairs, results, strict=True):
                if isinstance(result, str):
                    self.failures.setdefault(name, result)
                else:
                    parts[name].append(result)
            parts = {k: own for k, own in parts.items() if k not in self.failures}
            if len(parts) > 1 and all(len(own) < len(folds) for own in parts.values()):
                self._find_beaten(parts, folds[0][1])
                parts = {k: own for k, own in parts.items() if k not in self.beaten}
        for name, own in parts.items():
            self.tables[name] = mean_by_row(folds, own, len(self.sample))

    def refit(self, names: Collection[str]) -> bool:
        """Fit some members to all the rows, unless they are; tell whether all could."""
        names = [name for name in names if name not in self.fits]
        results = self.run(
            [
                partial(
                    self.data.progress.run,
                    f"member {k!r}: all {len(self.data):,} rows",
                    partial(attempt, self.methods[k], self.data),
                )
                for k in names
            ]
        )
        for name, result in zip(names, results, strict=True):
            if isinstance(result, str):
                self.failures[name] = result
                self.tables.pop(name, None)
            else:
                self.fits[name] = result
                self.data.memo.record(result, self.methods[name], self.data)
        return all(name in self.fits for name in names)

    def _trial(self, name: str, short: Method | None) -> tuple[Any, ...]:
        """Return the function that gives a trial's table, and then its arguments."""
        if short:
            return _short_table, short, self.data, self.objective
        fold = tuple(map(_thinned, self.folds[0]))
        return _fold_table, self.methods[name], self.sample, fold, self.objective

    def _find_beaten(
        self, parts: dict[str, list[FloatArray]], rows: IndexArray
    ) -> None:
        whole, weight = self.objective, self.objective.weight[rows]
        if weight.sum() < _LEAST_ROWS:
            return
        # The penalty counts as it will on all the rows.
        shrinkage = whole.shrinkage * weight.sum() / whole.weight.sum()
        objective = replace(whole, y=whole.y[rows], weight=weight, shrinkage=shrinkage)
        body, tail = objective([own[0] for own in parts.values()])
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


def _own_table(fit: Fit, objective: StackingObjective) -> FloatArray:
    assert fit.held_out is not None
    grid = objective.log_survival_grid
    table = np.full((len(objective.y), grid.size), np.nan)
    table[fit.held_out.rows] = finite_forecasts(fit.held_out.quantiles(grid))
    return table


def _short_table(
    method: Method, data: TrainingData, objective: StackingObjective
) -> FloatArray:
    return _own_table(method(data), objective)


def _fold_table(
    method: Method,
    data: TrainingData,
    fold: tuple[IndexArray, IndexArray],
    objective: StackingObjective,
) -> FloatArray:
    train, test = fold
    part = _held_out(method, data[train], data.rows[test], objective.log_survival_grid)
    return mean_by_row([fold], [part], len(data))


def _held_out(
    method: Method, train: TrainingData, test: Rows, log_survival: FloatArray
) -> FloatArray:
    model = method(train).model
    forecasts = by_batch(
        lambda rows: model.forecast(rows).quantiles(log_survival),
        log_survival.size,
        test,
    )
    return finite_forecasts(forecasts, len(test))
