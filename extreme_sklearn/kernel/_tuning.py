"""Chooses the metric, the degree and the window by held-out tail loss.

Independent rows are left out one at a time. Others, and all rows under a blend of wide
windows, are left out a fold at a time.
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
    centres_needed,
    place_centres,
)
from .._utils import FloatArray, IndexArray, spread_sample
from ..metrics import tail_levels, tail_loss_per_row
from ._smoother import Smoother, TailRule

# Between so many rows and twice as many are candidates for scoring.
_HELD_OUT_ROWS = 2000
_THINNING, _FEW_COLUMNS = 6, 4
# Polynomials are blended if their windows hold so many rows, and few centres will do.
_WIDE_COUNT, _MOST_CENTRES = 500, 1024
# Wider windows gain little, since the tail index is pooled, and slow every prediction.
_MOST_NEIGHBOURS = (4096, 2048, 2048)  # by degree


@dataclass
class KernelTuner(WindowTuner):
    """The rows, sorted by y, and the settings that are not being chosen.

    `folds` gives each row's fold. `n_centres` is the estimator's argument.
    """

    X: FloatArray
    y: FloatArray
    weight: FloatArray
    folds: IndexArray
    is_dependent: bool
    n_centres: int | str | None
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
        best = self.choose(chain([space], spaces), degrees).best
        return self._unless_blurred(best) if self.n_centres == "auto" else best

    def _unless_blurred(self, best: Trial) -> Trial:
        """Give up blending if it clearly costs accuracy, as it can in many columns."""
        space, degree = best.space, best.degree
        if (
            len(space.metric.columns) <= _FEW_COLUMNS
            or self.centres(space.sample, degree, best.window) is None
        ):
            return best
        self.n_centres = None
        exact = self.report(self.evaluate(space, degree, best.window))
        if self.simplest_good([best, exact], 2.0) is exact:
            return self.choose([space], [degree]).best
        self.n_centres = "auto"
        return best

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

    def centres(
        self, sample: LocalSample, degree: int, window: Window
    ) -> FloatArray | None:
        """Return the centres to blend, or None if each point gets its own fit."""
        if not isinstance(self.n_centres, str):
            return (
                None
                if self.n_centres is None
                else place_centres(sample, window, self.n_centres)
            )
        if degree == 0 or window.bandwidth or window.count < _WIDE_COUNT:
            return None
        is_sparse = sample.points.shape[1] > _FEW_COLUMNS
        count = (1 + is_sparse) * centres_needed(sample, window)
        return place_centres(sample, window, count) if count <= _MOST_CENTRES else None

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
        centres = self.centres(sample, smoother.degree, smoother.window)
        if centres is None and not self.is_dependent:
            return smoother.fit(sample.points[rows], self.n_jobs, left_out=rows)
        folds = self.folds[np.argsort(sample.places)]
        parts = []
        for fold in np.unique(folds[rows]):
            rest = replace(sample, weight=np.where(folds == fold, 0.0, sample.weight))
            own = replace(smoother, sample=rest)
            own = own if centres is None else own.at_centres(centres, self.n_jobs)
            parts.append(own.fit(sample.points[rows[folds[rows] == fold]], self.n_jobs))
        back = np.argsort(np.argsort(folds[rows], kind="stable"))
        return LocalFits(
            *(np.concatenate(each)[back] for each in zip(*parts, strict=True))
        )
