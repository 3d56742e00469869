"""Chooses the metric, the degree and the window by held-out tail loss.

Independent rows are left out one at a time, and others a fold at a time.
"""

from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from .._solvers.local import (
    Choice,
    LocalFits,
    LocalSample,
    Space,
    Trial,
    Window,
    WindowTuner,
)
from .._utils import FloatArray, IndexArray, spread_sample
from ..metrics import tail_levels, tail_loss_per_row
from ._smoother import Smoother, TailRule

_HELD_OUT_ROWS = 3000
_THINNING = 6
# Wider windows gain little, since the tail index is pooled, and slow every prediction.
_MOST_NEIGHBOURS = (4096, 2048, 2048)  # by degree


@dataclass
class KernelTuner(WindowTuner):
    """The rows, sorted by y, and the settings that are not being chosen.

    `folds` gives each row's fold, or is None if single rows are left out.
    """

    X: FloatArray
    y: FloatArray
    weight: FloatArray
    folds: IndexArray | None
    mahalanobis: bool
    tail: TailRule
    levels: FloatArray | None
    held_out: tuple[IndexArray, FloatArray] = field(init=False)

    def best_trial(self, relevances: list[FloatArray], degree: int | str) -> Trial:
        """Pick the degree under the first relevance, and then try the others."""
        spaces = (
            Space.of(self.X, self.y, self.weight, relevance, self.mahalanobis)
            for relevance in relevances
        )
        space, degrees = next(spaces), [0, 1] if isinstance(degree, str) else [degree]
        if len(degrees) == len(relevances) == 1 and self.windows.is_fixed:
            window = self.candidates(space, degrees[0])[0]
            return Trial(space, degrees[0], window, np.empty(0))
        self.held_out = self._draw_held_out(space.sample)
        return self.choose(chain([space], spaces), degrees).best

    def _draw_held_out(self, sample: LocalSample) -> tuple[IndexArray, FloatArray]:
        """Return the rows to score, and their shares of the mean loss.

        Differences in tail loss come mostly from the rows that are high for their
        neighbourhood. The others are thinned, and weighted up to match.
        """
        rows = spread_sample(len(self.y), _HELD_OUT_ROWS)
        places, window = sample.places[rows], Window("uniform", 0.0, 50.0)
        pilot = sample.fit(
            sample.points[places], window, 0, np.array([0.75]), left_out=places
        )
        factors = np.where(self.y[rows] > pilot.planes[:, 0, 0], 1.0, _THINNING)
        kept = (factors == 1) | (np.cumsum(factors > 1) % _THINNING == 1)
        weight = (self.weight[rows] * factors)[kept]
        return rows[kept], weight / weight.sum()

    def candidates(self, space: Space, degree: int) -> list[Window]:
        fewest = space.fewest(degree)
        most = max(_MOST_NEIGHBOURS[degree], 2 * fewest)
        return list(self.windows.candidates(space.sample, fewest, most))

    def shortlist(
        self, windows: list[Window], first: Choice, best: Choice
    ) -> list[Window]:
        if best.best.window.bandwidth:
            return windows
        return [each for each in windows if each.count <= best.best.window.count][:2]

    def evaluate(self, space: Space, degree: int, window: Window) -> Trial:
        sample, levels = space.sample, tail_levels()
        rows = sample.places[self.held_out[0]]
        smoother = Smoother.plan(sample, window, degree, self.tail, self.levels, True)
        fits = self._fit_held_out(smoother, rows)
        knots = smoother.pooled(fits)[0].distributions(fits, 0 * sample.points[rows])
        forecasts = knots.quantiles(np.log1p(-levels)[None])
        losses = tail_loss_per_row(sample.y[rows], forecasts, levels)
        return Trial(space, degree, window, losses * self.held_out[1])

    def _fit_held_out(self, smoother: Smoother, rows: IndexArray) -> LocalFits:
        """Fit the window around each of the tree's rows, without it or its fold."""
        sample = smoother.sample
        if self.folds is None:
            return smoother.fit(sample.points[rows], self.n_jobs, left_out=rows)
        folds = self.folds[np.argsort(sample.places)]
        parts = []
        for fold in np.unique(folds[rows]):
            rest = replace(sample, weight=np.where(folds == fold, 0.0, sample.weight))
            centres = sample.points[rows[folds[rows] == fold]]
            parts.append(replace(smoother, sample=rest).fit(centres, self.n_jobs))
        back = np.argsort(np.argsort(folds[rows], kind="stable"))
        return LocalFits(
            *(np.concatenate(each)[back] for each in zip(*parts, strict=True))
        )
