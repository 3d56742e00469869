"""Chooses the metric, the degree and the window by leave-one-out tail loss."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._arrays import spread_sample
from .._solvers.local import (
    LocalSample,
    Space,
    Window,
    WindowRule,
    descend,
    simplest_good,
)
from .._typing import FloatArray, IndexArray
from ..metrics import tail_levels, tail_loss_per_row
from ._smoother import Smoother, TailRule

_HELD_OUT_ROWS = 3000
_THINNING = 6
# Wider windows gain little, since the tail index is pooled, and slow every prediction.
_MOST_NEIGHBOURS = (4096, 2048, 2048)  # by degree


@dataclass(frozen=True, eq=False)
class Trial:
    """One combination of settings, with its weighted loss on each held-out row."""

    space: Space
    degree: int
    window: Window
    losses: FloatArray


@dataclass
class Tuner:
    """The rows, sorted by y, and the settings that are not being chosen."""

    X: FloatArray
    y: FloatArray
    weight: FloatArray
    mahalanobis: bool
    windows: WindowRule
    tail: TailRule
    levels: FloatArray | None
    n_jobs: int | None
    verbose: int
    held_out: tuple[IndexArray, FloatArray] = field(init=False)

    def choose(self, relevances: list[FloatArray], degree: int | str) -> Trial:
        """Pick the degree under the first relevance, and then try the others."""
        space = self._space(relevances[0])
        degrees = [0, 1] if isinstance(degree, str) else [degree]
        if len(degrees) == len(relevances) == 1 and self.windows.is_fixed:
            return Trial(
                space, degrees[0], self._windows(space, degrees[0])[0], np.empty(0)
            )

        self.held_out = self._draw_held_out(space.sample)

        degrees = degrees[:1] + [each for each in degrees[1:] if space.supports(each)]
        best = simplest_good([self._best_window(space, each) for each in degrees])
        for relevance in relevances[1:]:
            best = self._challenge(best, self._space(relevance))
        return best

    def _challenge(self, best: Trial, space: Space) -> Trial:
        if not space.supports(best.degree):
            return best
        rival = self._best_window(space, best.degree, near=best.window)
        return simplest_good([best, rival], margin=1.0)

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

    def _space(self, relevance: FloatArray) -> Space:
        return Space.of(self.X, self.y, self.weight, relevance, self.mahalanobis)

    def _windows(self, space: Space, degree: int) -> list[Window]:
        fewest = space.fewest(degree)
        most = max(_MOST_NEIGHBOURS[degree], 2 * fewest)
        return list(self.windows.candidates(space.sample, fewest, most))

    def _best_window(
        self, space: Space, degree: int, near: Window | None = None
    ) -> Trial:
        windows = self._windows(space, degree)
        if near is not None and near.bandwidth == 0:
            narrower = [each for each in windows if each.count <= near.count]
            windows = narrower[:2] or windows[-1:]
        return simplest_good(descend(windows, partial(self._evaluate, space, degree)))

    def _evaluate(self, space: Space, degree: int, window: Window) -> Trial:
        sample, levels = space.sample, tail_levels()
        rows = sample.places[self.held_out[0]]
        smoother = Smoother.plan(sample, window, degree, self.tail, self.levels, True)
        fits = smoother.fit(sample.points[rows], self.n_jobs, left_out=rows)
        knots = smoother.pooled(fits)[0].distributions(fits, 0 * sample.points[rows])
        forecasts = knots.quantiles(np.log1p(-levels)[None])
        losses = tail_loss_per_row(sample.y[rows], forecasts, levels)
        losses *= self.held_out[1]
        if self.verbose:
            print(
                f"{len(space.metric.columns)} columns, degree {degree}, {window}: "
                f"held-out tail loss {losses.sum():.5g}",
                flush=True,
            )
        return Trial(space, degree, window, losses)
