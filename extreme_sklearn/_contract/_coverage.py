"""A fit's check of itself: how often its rows pass its forecasts.

They are the held-out rows of a method that has folds, or else a sample of its own.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from .._utils import FloatArray, Section, Tails, saved_as, spread_sample
from ..exceptions import MisfitWarning
from ._forecast import times
from ._model import CHECKED_LEVELS, Fit, HeldOut, Method, Model, Stage, stage
from ._monotone import without_lattice
from ._training import TrainingData

# So many rows show a forecast that is passed four times too often. Of a large table, a
# share is taken that costs little beside its fit.
_LEAST_ROWS, _SHARE, _MOST_ROWS = 400, 0.05, 4000
# A misfit is both certain and large: the odds of passing are so many times those due.
_CHANCE, _ODDS = 1e-4, 2.0
_LEVELS = np.log1p(-CHECKED_LEVELS)[None]


@saved_as("coverage")
class Coverage(NamedTuple):
    """The shares of `count` rows beyond the forecasts at `CHECKED_LEVELS`."""

    shares: FloatArray
    count: float  # type: ignore[assignment]

    @classmethod
    def of(cls, held_out: HeldOut) -> "Coverage":
        """Count the held-out rows."""
        y, weight = held_out.data.y[held_out.rows], held_out.data.weight[held_out.rows]
        return cls._counted(y, weight, held_out.quantiles(_LEVELS))

    @classmethod
    def of_own_rows(cls, model: Model, data: TrainingData, side: float) -> "Coverage":
        """Count training rows, in the upper (1) or the lower (-1) tail."""
        size = int(np.clip(_SHARE * len(data), _LEAST_ROWS, _MOST_ROWS))
        rows = spread_sample(len(data), size)
        asked = data.rows[rows]
        if (encoding := data.schema.encoding) and encoding.codings:
            # Labels were encoded out of fold, which no new row's are.
            asked = replace(asked, X=encoding.encode(asked.raw))
        with np.errstate(all="ignore"):
            quantiles = times(side, model.forecast(asked)).quantiles(_LEVELS)
        return cls._counted(side * data.y[rows], data.weight[rows], quantiles)

    @classmethod
    def _counted(
        cls, y: FloatArray, weight: FloatArray, quantiles: FloatArray
    ) -> "Coverage":
        # Rows that are fitted exactly pass by rounding, or by the blur of a smoother.
        slack = 1e-4 * np.subtract(*np.quantile(y, [0.95, 0.05])) + 1e-12 * np.abs(y)
        shares = weight @ ((y - slack)[:, None] > quantiles) / weight.sum()
        count = min(weight.sum(), weight.sum() ** 2 / (weight @ weight))
        return cls(shares, float(count))

    def doubts(self, sign: float, rows: str) -> list[Warning]:
        """Return the warning of forecasts that some `rows` pass far too often."""
        due, shares, passes = 1 - CHECKED_LEVELS, self.shares, self.shares * self.count
        chances = betainc(np.maximum(passes, 1e-9), self.count - passes + 1, due)
        is_large = shares * (1 - due) > _ODDS * due * (1 - shares)
        return [
            MisfitWarning(
                f"{shares[k]:.1%} of the {rows} rows lie "
                f"{'above' if sign > 0 else 'below'} their forecast at the level "
                f"{CHECKED_LEVELS[k] if sign > 0 else due[k]:g}, where {due[k]:.0%} "
                "should. This model does not suit the table; compare it with others, "
                "by compare_models."
            )
            for k in np.flatnonzero(is_large & (chances < _CHANCE))[-1:]
        ]

    def section(self, sign: float) -> Section:
        """Tabulate the shares beside those that are due."""
        rows = [("level", "due", "found", "standard error")]
        for level, share in zip(CHECKED_LEVELS, self.shares, strict=True):
            error = np.sqrt(level * (1 - level) / self.count)
            cells = (f"{100 * each:.1f}%" for each in (1 - level, share, error))
            rows.append((f"{level if sign > 0 else 1 - level:g}", *cells))  # type: ignore[arg-type]
        title = f"Held-out rows {'above' if sign > 0 else 'below'} the forecast"
        return Section(title, rows, "Outcomes on an atom at the floor are not counted.")


def coverage_stage(tail: Tails) -> Stage:
    """Return the stage that warns of a misfit, in some tails of interest."""
    return _check_both_tails if tail == "both" else _check_tail


@stage
def _check_tail(method: Method, data: TrainingData) -> Fit:
    fit = method(data)
    if not fit.held_out:
        return _checked_on_own_rows(fit, data, 1.0)
    coverage = Coverage.of(fit.held_out)
    doubts = coverage.doubts(data.sign, "held-out")
    return fit.publishing(_coverage=coverage).doubting(doubts)


@stage
def _check_both_tails(method: Method, data: TrainingData) -> Fit:
    return _checked_on_own_rows(_check_tail(method)(data), data, -1.0)


def _checked_on_own_rows(fit: Fit, data: TrainingData, side: float) -> Fit:
    # A lattice costs many forecasts a row, and warns by itself of what it moves.
    model = without_lattice(fit.model) if data.monotone else fit.model
    coverage = Coverage.of_own_rows(model, data, side)
    return fit.doubting(coverage.doubts(side * data.sign, "training"))
