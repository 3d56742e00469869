"""Which windows to try, and how to choose among their held-out losses."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from ..._utils import FloatArray, check_choice, check_number
from .._comparison import is_clearly_less
from ._sample import LocalSample, Window
from ._window import KERNELS


class _Scored(Protocol):
    """A candidate with its loss on each held-out row, times that row's weight."""

    @property
    def losses(self) -> FloatArray:
        """The terms of the mean loss."""


_Trial = TypeVar("_Trial", bound=_Scored)


@dataclass(frozen=True)
class WindowRule:
    """The checked arguments `kernel`, `bandwidth` and `n_neighbors` of an estimator."""

    kernel: str
    bandwidth: Any
    n_neighbors: Any

    def __post_init__(self) -> None:
        check_choice(self.kernel, "kernel", KERNELS)
        check_number(self.bandwidth, "bandwidth", 0, strict=True, also=[None, "auto"])
        check_number(self.n_neighbors, "n_neighbors", 2, also=["auto"])

    @property
    def is_fixed(self) -> bool:
        """Whether there is a single candidate."""
        if self.bandwidth is None:
            return self.n_neighbors != "auto"
        return self.bandwidth != "auto"

    def candidates(
        self, sample: LocalSample, fewest: float, most: float = np.inf
    ) -> Iterator[Window]:
        """Yield windows that halve, from a nearly flat one or `most` rows to `fewest`.

        Unless `n_neighbors` says otherwise, a bandwidth widens to half of `fewest`.
        """
        floor = fewest / 2 if self.n_neighbors == "auto" else float(self.n_neighbors)
        if self.is_fixed:
            yield Window(self.kernel, float(self.bandwidth or 0), floor)
            return
        total = round(sample.weight.sum())
        counts = [3 * total, total] if total <= most else [round(most)]
        counts = counts[:1] + [count for count in counts[1:] if count >= fewest]
        while counts[-1] <= total and counts[-1] // 2 >= fewest:
            counts.append(counts[-1] // 2)
        for count in counts:
            window = Window(self.kernel, 0.0, float(count))
            if self.bandwidth == "auto":
                window = Window(self.kernel, sample.typical_window(window)[0], floor)
            yield window


def descend(
    windows: Iterable[Window], evaluate: Callable[[Window], _Trial]
) -> list[_Trial]:
    """Try ever narrower windows, until two in a row have not been the best."""
    trials: list[_Trial] = []
    for window in windows:
        trials.append(evaluate(window))
        if len(trials) - trials.index(simplest_good(trials, 0.0)) > 2:
            break
    return trials


def simplest_good(trials: Sequence[_Trial], margin: float = 0.5) -> _Trial:
    """Return the first trial within `margin` standard errors of the least loss.

    List the trials from the simplest, since tail losses are noisy.
    """
    # Differences cancel what an outlier adds to every loss alike.
    losses = np.nan_to_num([trial.losses for trial in trials], nan=1e150, posinf=1e150)
    losses -= losses.min(axis=0)
    least = losses[losses.sum(axis=1).argmin()]
    rounding = 1e-7 * float(np.median(trials[0].losses)) * len(least)
    beaten = [is_clearly_less(least, each, margin, None, rounding) for each in losses]
    return trials[int(np.argmin(beaten))]
