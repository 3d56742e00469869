"""The one description of the training data, from which every inner fold is drawn."""

import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import PredefinedSplit
from sklearn.utils.validation import column_or_1d

from .._utils import (
    MIN_ROWS,
    End,
    FloatArray,
    Folds,
    IndexArray,
    Memo,
    Progress,
    as_counts,
    as_floats,
    check_cv_argument,
    check_vector,
    check_weights,
    group_numbers,
    is_monotone,
    order_of_rows,
    split,
    spread_sample,
    stratified_folds,
)
from ..tails import Ranked
from ._bounds import Limits
from ._evidence import scale_to_effective_sample_size
from ._rows import Rows
from ._schema import Schema

# A stretch of time spans several blocks, so that little leaks across its ends. Each
# fold has up to so many stretches.
_BLOCKS_PER_STRETCH, _MOST_ROUNDS, _LEAST_CLUSTERS = 4, 4, 12
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class TrainingData:
    """The rows that a method is fitted to.

    `y` is the outcome times `sign`, so that the tail to model is the upper one. The
    weights are positive, and count observations; `given_weight` is as the caller gave
    it. `groups` are numbered from 0. `positions` places these rows among the `n_given`
    that the caller passed.

    `limits` and `bounds` are the support of y, and `step` the unit of a count.
    Auxiliary data are made by a stage, for another end than the one that the caller's
    arguments speak of.

    Rows of one `time` stay in one fold, and `block_size` rows that follow each other in
    it are dependent. The weights have been divided by `design_effect`, to count as
    independent rows do for the effect of a column. The variance of the overall level is
    `level_effect` times larger still. The lower and the upper tail may be less
    dependent than the body, and hold `tail_gains` times as much evidence. `time_column`
    is the argument `time`, with a name turned into a position. `monotone` has the
    direction of the caller's y in each constrained column.
    """

    rows: Rows
    y: FloatArray
    sign: float
    weight: FloatArray
    given_weight: FloatArray
    groups: IndexArray | None
    positions: IndexArray
    n_given: int
    schema: Schema
    limits: Limits
    bounds: tuple[End, End] = (None, None)
    step: float = 0.0
    is_auxiliary: bool = False
    block_size: int = 1
    time: IndexArray | None = None
    design_effect: float = 1.0
    level_effect: float = 1.0
    tail_gains: tuple[float, float] = (1.0, 1.0)
    time_column: int | Literal["auto"] | None = "auto"
    monotone: Mapping[int, float] = field(default_factory=dict)
    memo: Memo = field(default_factory=Memo)
    progress: Progress = field(default_factory=Progress)

    @classmethod
    def of_arrays(
        cls, X: FloatArray, y: FloatArray, weight: FloatArray, sign: float
    ) -> "TrainingData":
        """Describe independent rows of plain numbers."""
        return cls.of_rows(Rows.of_array(X), y, weight, sign)

    @classmethod
    def of_rows(
        cls, rows: Rows, y: FloatArray, weight: FloatArray, sign: float
    ) -> "TrainingData":
        """Describe independent rows, of which nothing has been found out yet."""
        places, schema = np.arange(len(y)), Schema(rows.X.shape[1])
        return cls(
            rows, y, sign, weight, weight, None, places, len(y), schema, Limits(sign)
        )

    def once(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """Return ``function(self, *arguments)``, computed once in a fit.

        A stage derives its data so. Then a second method gets the very same object, and
        shares whatever the first has computed from it.
        """
        return self.memo(function, self, *arguments)

    @property
    def X(self) -> FloatArray:
        """The predictors, as finite numbers."""
        return self.rows.X

    @property
    def outcomes(self) -> FloatArray:
        """The outcomes with the caller's sign, for wrapped estimators."""
        return self.sign * self.y

    def ranked(self) -> Ranked:
        """Return the distinct values of y, with their weights."""
        return Ranked.of(self.y, self.weight)

    def for_tail(self) -> "TrainingData":
        """Return the rows with weights that count evidence on the upper tail alone."""
        if (gain := self.tail_gains[1]) == 1:
            return self
        effect, weight = self.design_effect / gain, self.weight * gain
        return replace(self, weight=weight, design_effect=effect, tail_gains=(1.0, 1.0))

    @property
    def side(self) -> float:
        """1 if y rises away from the floor, and -1 if it runs towards it."""
        return self.sign * self.limits.direction

    @property
    def amounts(self) -> FloatArray:
        """The outcomes t, with the sign that puts the floor below them."""
        return self.y if self.side > 0 else -self.y

    @property
    def heights(self) -> FloatArray:
        """The distances of the outcomes from the floor."""
        return self.amounts - self.limits.at(self.rows)[0]

    def with_amounts(self, t: FloatArray) -> "TrainingData":
        """Return the same rows with other outcomes t."""
        y = self.side * t + 0.0
        return self if np.array_equal(y, self.y) else replace(self, y=y)

    def auxiliary(
        self, y: FloatArray, sign: float, bounds: tuple[End, End]
    ) -> "TrainingData":
        """Return the same rows, with another signed y whose upper tail alone counts."""
        data = replace(self, limits=Limits(sign), bounds=bounds, step=0.0)
        if sign != self.sign:
            data = replace(data, tail_gains=self.tail_gains[::-1])
        return replace(data, y=y, sign=sign, is_auxiliary=True)

    def extrapolation(self, stated: Any) -> Any:
        """Return the estimator of this tail. Hill's suits only the one it is for."""
        return "gpd" if stated == "hill" and self.is_auxiliary else stated

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: np.ndarray) -> "TrainingData":
        """Select rows by a mask, or by positions, which may repeat."""
        return replace(
            self,
            rows=self.rows[rows],
            y=self.y[rows],
            weight=self.weight[rows],
            given_weight=self.given_weight[rows],
            groups=None if self.groups is None else self.groups[rows],
            positions=self.positions[rows],
            time=None if self.time is None else self.time[rows],
        )

    def with_predictors(self, X: FloatArray, raw: FloatArray) -> "TrainingData":
        """Return the same rows under another encoding."""
        return replace(self, rows=replace(self.rows, X=X, raw=raw))

    @property
    def has_groups(self) -> bool:
        """Whether the rows belong to more than one group."""
        return self.groups is not None and bool(np.ptp(self.groups) > 0)

    @property
    def is_dependent(self) -> bool:
        """Whether rows must be held out in whole groups, or in stretches of time."""
        return self.has_groups or self.block_size > 1

    def follows_time(self, column: int) -> bool:
        """Tell whether this column is the time, or else the clock of a series."""
        if isinstance(self.time_column, int) and column == self.time_column:
            return True
        if self.time is None or self.block_size == 1:
            return False
        rows = spread_sample(len(self), 2000)
        return is_monotone(
            self.X[rows[np.argsort(self.time[rows], kind="stable")], column]
        )

    def clusters(self) -> IndexArray | None:
        """Label sets of rows that are about independent; None if single rows are.

        They are the groups, or else stretches of several blocks.
        """
        if not self.is_dependent:
            return None
        if self.groups is not None and self.has_groups:
            return np.unique(self.groups, return_inverse=True)[1]
        count = max(
            len(self) // (_BLOCKS_PER_STRETCH * self.block_size), _LEAST_CLUSTERS
        )
        return self._stretches(count, np.arange(len(self)))

    def folds(self, cv: Any) -> Folds:
        """Return the training and the held-out rows of each fold of an argument `cv`.

        An integer makes folds that keep groups or stretches of time whole, and that
        are otherwise stratified by y.
        """
        check_cv_argument(cv := self.reusable(cv))
        rows = np.arange(len(self))
        if isinstance(cv, numbers.Integral):
            if len(self) < 2 * MIN_ROWS:  # too few to hold any out
                return [(rows, rows)]
            labels = np.zeros(len(self), np.intp)
            if self.is_dependent or self.time is not None:
                order = order_of_rows(self.X, self.y)
                labels[order] = self.fold_labels(int(cv), order)
            if np.ptp(labels) == 0:
                return stratified_folds(int(cv), self.X, self.y)
            return [(rows[labels != k], rows[labels == k]) for k in np.unique(labels)]
        if cv is None or (hasattr(cv, "split") and not isinstance(cv, PredefinedSplit)):
            return split(cv, self.X, self.y, self.groups)
        place = np.full(self.n_given, -1)  # listed splits count the caller's rows
        place[self.positions] = rows
        listed = ((place[a], place[b]) for a, b in split(cv, None, place))
        folds = [(train[train >= 0], test[test >= 0]) for train, test in listed]
        return [(train, test) for train, test in folds if len(train) and len(test)]

    def reusable(self, cv: Any) -> Any:
        """Return an argument `cv`, with a generator of splits as a list."""
        return self.memo(list, cv) if isinstance(cv, Iterator) else cv

    def fold_labels(self, count: int, rows: IndexArray) -> IndexArray:
        """Give one of `count` folds to each of some rows, listed in the order of y."""
        if self.groups is not None and np.ptp(self.groups[rows]) > 0:
            return _balanced(
                np.unique(self.groups[rows], return_inverse=True)[1], count
            )
        if self.block_size == 1:
            places = np.arange(len(rows))
            if self.time is not None:  # the times take turns, by their greatest y
                last = np.zeros(self.time.max() + 1, np.intp)
                last[self.time[rows]] = places
                places = np.unique(last[self.time[rows]], return_inverse=True)[1]
            return places % count
        rounds = len(self) // (count * _BLOCKS_PER_STRETCH * self.block_size)
        stretch = self._stretches(count * int(np.clip(rounds, 1, _MOST_ROUNDS)), rows)
        # Each round starts one fold later, so that no fold keeps step with the seasons.
        return (stretch + stretch // count * (count > 2)) % count

    def _stretches(self, count: int, rows: IndexArray) -> IndexArray:
        """Cut some rows into equally full stretches of time."""
        time = self.positions if self.time is None else self.time
        rank = np.unique(time[rows], return_inverse=True)[1]
        return rank * min(count, rank.max() + 1) // (rank.max() + 1)


def _balanced(groups: IndexArray, count: int) -> IndexArray:
    """Return folds of about equal size, which the groups join from the largest down."""
    sizes = np.bincount(groups)
    order, fold = np.argsort(-sizes, kind="stable"), np.empty(len(sizes), np.intp)
    fold[order] = np.arange(len(sizes)) % count  # the smallest just take turns
    totals = np.zeros(count)
    for group in order[: 100 * count]:
        fold[group] = totals.argmin()
        totals[fold[group]] += sizes[group]
    return fold[groups]


def read_training_data(
    rows: Rows,
    y: ArrayLike,
    sample_weight: ArrayLike | None,
    groups: ArrayLike | None,
    sign: float,
    name: str,
    copies_are_evidence: bool = False,
) -> TrainingData:
    """Check the arguments of the estimator `name`, and drop the rows without weight."""
    if np.ma.is_masked(y):
        as_floats(y, "y")
    y = check_vector(column_or_1d(y, warn=True), "y", len(rows))
    weight = check_weights(sample_weight, len(y))
    numbered = None if groups is None else group_numbers(groups, len(y))
    data = replace(TrainingData.of_rows(rows, sign * y, weight, sign), groups=numbered)
    data = data if weight.all() else data[weight > 0]
    counts = as_counts(data.weight)
    if max(len(data), counts.sum()) < MIN_ROWS:
        raise ValueError(
            f"{name} needs at least {MIN_ROWS} rows of positive weight, got "
            f"n_samples = {len(data)}; pass more data."
        )
    if not copies_are_evidence:
        counts = scale_to_effective_sample_size(data.rows.raw, data.y, data.weight)
    return replace(data, weight=counts)
