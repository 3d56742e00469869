"""Chooses the metric, the window and the scale, by held-out loss or the bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import weighted_quantile
from .._solvers.local import Space, Window, WindowRule, descend, simplest_good
from .._typing import FloatArray
from ..metrics import tail_levels, tail_loss_per_row
from ._residuals import THRESHOLD, Scale, curve_levels
from ._surface import cross_fit, fit_surface, place_centres

_POWERS = (0.0, 0.5, 0.75, 1.0)
_RESAMPLES = 30


@dataclass(frozen=True, eq=False)
class Trial:
    """One combination of settings, with its weighted loss at each of the points."""

    space: Space
    window: Window
    power: float
    losses: FloatArray


@dataclass(frozen=True)
class Choice:
    """The winning trial, and those that differ from it in the window alone."""

    best: Trial
    rivals: list[Trial]


@dataclass(frozen=True)
class Tuner:
    """The settings that are not being chosen. `power` is None if it is to be."""

    cutoff: float
    windows: WindowRule
    power: float | None
    n_jobs: int | None
    verbose: int

    def by_held_out_loss(self, spaces: Sequence[Space]) -> Choice:
        """Search the first space fully, and the others near its winning window."""
        trials = descend(self._windows(spaces[0]), partial(self._hold_out, spaces[0]))
        choice = Choice(simplest_good(trials), trials)
        for space in spaces[1:]:
            if space.supports(1):
                start = max(trials.index(simplest_good(trials)) - 1, 0)
                windows = self._windows(space)
                near = windows[start : start + 2] or windows[-1:]
                others = [self._hold_out(space, window) for window in near]
                rival = simplest_good(others)
                pair = [_in_given_order(choice.best), _in_given_order(rival)]
                if simplest_good(pair, margin=1.0) is pair[1]:
                    choice = Choice(rival, others)
        return choice

    def by_bootstrap(self, start: Trial, rng: np.random.RandomState) -> Choice:
        """Find the window whose resampled thresholds stay nearest a pilot curve.

        The pilot's window holds half as many rows as that of `start`, since a pilot
        that is smoothed too much hides the bias of wide windows.
        """
        sample, level = start.space.sample, np.array([self.cutoff])
        windows = self._windows(start.space)
        narrow = windows[min(windows.index(start.window) + 1, len(windows) - 1)]
        centres = place_centres(sample, narrow, None)
        pilot = fit_surface(sample, centres, narrow, level, self.n_jobs)(sample.points)
        seed, total = rng.randint(2**31), sample.weight.sum()

        def evaluate(window: Window) -> Trial:
            draws, errors = np.random.default_rng(seed), np.zeros(len(pilot))
            for _ in range(_RESAMPLES):
                counts = draws.multinomial(max(round(total), 1), sample.weight / total)
                drawn = replace(sample, weight=counts.astype(np.float64))
                surface = fit_surface(drawn, centres, window, level, self.n_jobs)
                errors += (surface(sample.points) - pilot)[:, 0] ** 2 / _RESAMPLES
            trial = replace(start, window=window, losses=errors * sample.weight / total)
            return self._report(trial, "bootstrap squared error")

        trials = descend(windows, evaluate)
        return Choice(simplest_good(trials, margin=0.0), trials)

    def local_window(self, choice: Choice, centres: FloatArray) -> Window:
        """Give each centre the window that does clearly best on the rows around it."""
        sample, best = choice.best.space.sample, choice.best
        finder, chosen = sample.finder(self.windows.kernel), []
        trials = [best, *(trial for trial in choice.rivals if trial is not best)]
        for centre in centres:
            rows, weight = finder.window(centre, 0.0, sample.weight.sum() / 4)
            kernel = weight / sample.weight[rows]
            nearby = [replace(t, losses=t.losses[rows] * kernel) for t in trials]
            window = simplest_good(nearby, margin=1.0).window
            chosen.append((window.bandwidth, window.count))
        bandwidths, counts = np.array(chosen).T
        return Window(self.windows.kernel, bandwidths, counts)

    def _windows(self, space: Space) -> list[Window]:
        return list(self.windows.candidates(space.sample, space.fewest(1)))

    def _hold_out(self, space: Space, window: Window) -> Trial:
        sample, levels = space.sample, tail_levels(self.cutoff)
        centres = place_centres(sample, window, None)
        fitted = curve_levels(self.cutoff, self.power != 0)
        curves = np.sort(
            cross_fit(sample, centres, window, fitted, self.n_jobs), axis=1
        )
        threshold, share = curves[:, THRESHOLD], sample.weight / sample.weight.sum()

        trials = []
        for power in _POWERS if self.power is None else (self.power,):
            scale = Scale.of(power, curves, sample.weight, sample.tolerance)(curves)
            offsets = weighted_quantile((sample.y - threshold) / scale, levels, share)
            forecasts = threshold[:, None] + scale[:, None] * offsets
            losses = share * tail_loss_per_row(sample.y, forecasts, levels)
            trials.append(Trial(space, window, power, losses))
        varying = simplest_good(trials[1:] or trials, margin=0.0)
        best = simplest_good([trials[0], varying], margin=1.0)
        return self._report(best, "held-out tail loss")

    def _report(self, trial: Trial, criterion: str) -> Trial:
        if self.verbose:
            print(
                f"{len(trial.space.metric.columns)} columns, {trial.window}, scale "
                f"power {trial.power:g}: {criterion} {trial.losses.sum():.5g}",
                flush=True,
            )
        return trial


def _in_given_order(trial: Trial) -> Trial:
    """Undo the order of the space's tree, so that two spaces can be compared."""
    return replace(trial, losses=trial.losses[trial.space.sample.places])
