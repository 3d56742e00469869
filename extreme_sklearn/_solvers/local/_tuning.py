"""The search for a metric, a degree and a window, which the local methods share.

Windows halve from the widest until two in a row have not been the best. Tail losses are
noisy, so the simplest trial wins unless another is better by some standard errors.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ..._utils import FloatArray
from ._sample import Window
from ._selection import WindowRule, descend, simplest_good
from ._space import Space


@dataclass(frozen=True, eq=False)
class Trial:
    """One combination of settings, with its weighted loss on each held-out row.

    `scale_power` is a setting that costs no further local fits to try.
    """

    space: Space
    degree: int
    window: Window
    losses: FloatArray
    scale_power: float = 0.0


@dataclass(frozen=True)
class Choice:
    """The winning trial, and those that differ from it in the window alone."""

    best: Trial
    rivals: list[Trial]

    @property
    def losses(self) -> FloatArray:
        """The winner's."""
        return self.best.losses


_Judged = TypeVar("_Judged", Trial, Choice)


@dataclass
class WindowTuner(ABC):
    """A method says which windows it may use, and what each one loses.

    `design_effect` is what dependent rows multiply the variance of a mean loss by.
    """

    windows: WindowRule
    n_jobs: int | None
    verbose: int
    design_effect: float

    @abstractmethod
    def candidates(self, space: Space, degree: int) -> list[Window]:
        """Return the windows to try, from the widest."""

    @abstractmethod
    def evaluate(self, space: Space, degree: int, window: Window) -> Trial:
        """Return the losses, on the same rows in the same order in every space."""

    @abstractmethod
    def shortlist(
        self, windows: list[Window], first: Choice, best: Choice
    ) -> list[Window]:
        """Return the windows to try in a later space, after the first and the best."""

    def choose(self, spaces: Iterable[Space], degrees: Sequence[int]) -> Choice:
        """Search the first space fully, and the others near the winning window."""
        spaces = iter(spaces)
        space = next(spaces)
        degrees = [degrees[0], *filter(space.supports, degrees[1:])]
        best = first = self.simplest_good(
            [self._search(space, d, self.candidates(space, d)) for d in degrees]
        )
        degree = first.best.degree
        for space in spaces:
            if space.supports(degree):
                windows = self.candidates(space, degree)
                near = self.shortlist(windows, first, best) or windows[-1:]
                best = self.simplest_good(
                    [best, self._search(space, degree, near)], 1.0
                )
        return best

    def simplest_good(self, trials: Sequence[_Judged], margin: float = 0.5) -> _Judged:
        """Return the first trial within `margin` standard errors of the least loss."""
        return simplest_good(trials, margin * self.design_effect**0.5)

    def report(self, trial: Trial, criterion: str = "held-out tail loss") -> Trial:
        """Print a trial if progress is asked for, and return it."""
        if self.verbose:
            print(
                f"{len(trial.space.metric.columns)} columns, degree {trial.degree}, "
                f"{trial.window}, scale power {trial.scale_power:g}: {criterion} "
                f"{trial.losses.sum():.5g}",
                flush=True,
            )
        return trial

    def _search(self, space: Space, degree: int, windows: list[Window]) -> Choice:
        trials = descend(
            windows, lambda w: self.report(self.evaluate(space, degree, w))
        )
        return Choice(self.simplest_good(trials), trials)
