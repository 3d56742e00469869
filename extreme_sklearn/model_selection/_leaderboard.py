"""The result of a comparison, and how it prints."""

import html
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._utils import FloatArray, Versioned, import_optional, saved_as

_HEADINGS = ("model", "loss", "s.e.", "skill", "exceeded", "crossing", "p", "fit (s)")


@saved_as("leaderboard standing")
class Standing(NamedTuple):
    """One model's line. Its numbers are NaN if the model failed."""

    model: str
    loss: float = np.nan
    loss_se: float = np.nan
    skill: float = np.nan
    exceedance_rate: float = np.nan
    nominal_rate: float = np.nan
    crossing_rate: float = np.nan
    p_value: float = np.nan
    fit_time: float = np.nan
    error: str | None = None
    difference_margin: float = np.nan


@dataclass(frozen=True, eq=False, repr=False)
class Leaderboard(Versioned):
    """Models ranked by held-out tail loss, as returned by `compare_models`.

    Attributes
    ----------
    rows : tuple of named tuples
        Best first, failures last, with the fields

        - `model`, and `error`, which is None unless the model failed;
        - `loss` and its standard error `loss_se`;
        - `skill`: the share of the marginal forecast's loss that is removed;
        - `exceedance_rate` and `nominal_rate`: observed and intended shares of outcomes
          above the forecast, averaged over the levels;
        - `crossing_rate`: the share of rows whose forecasts cross;
        - `p_value`: of a two-sided paired test against the winner (NaN for the winner);
        - `difference_margin`: half the width of the 95% interval of its loss less the
          winner's;
        - `fit_time`: mean seconds per fold.
    quantiles : ndarray of shape (n_levels,)
    exceedance_rates : dict of str to ndarray of shape (n_levels,)
        Observed exceedance at each level.
    n_rows, n_splits : int
        The numbers of held-out rows and of folds.

    Examples
    --------
    >>> from extreme_sklearn import LinearQuantileRegressor, MarginalQuantileRegressor
    >>> from extreme_sklearn.datasets import load_fulda
    >>> from extreme_sklearn.model_selection import compare_models
    >>> models = {"flat": MarginalQuantileRegressor()}
    >>> models["line"] = LinearQuantileRegressor()
    >>> board = compare_models(models, *load_fulda(return_X_y=True))
    >>> board.winner, abs(round(board.rows[1].skill, 6))
    ('line', 0.0)
    """

    rows: tuple[Standing, ...]
    quantiles: FloatArray
    exceedance_rates: dict[str, FloatArray]
    n_rows: int
    n_splits: int

    @property
    def winner(self) -> str | None:
        """The name of the model with the least loss, or None if all failed."""
        return self.rows[0].model if self.rows[0].error is None else None

    def to_frame(self) -> Any:
        """Return `rows` as a pandas DataFrame, indexed by model."""
        pd = import_optional("pandas", "Leaderboard.to_frame")
        return pd.DataFrame(list(self.rows)).set_index("model")

    def __repr__(self) -> str:
        table = [_HEADINGS, *map(self._cells, self.rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [
            "  ".join(
                [name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]
            ).rstrip()
            for name, *cells in table
        ]
        lines.insert(1, "-" * len(lines[0]))
        return "\n".join([self._caption(), "", *lines, "", *self._notes()])

    def _repr_html_(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            name, *numbers = map(html.escape, cells)
            rest = "".join(f"<{tag}>{number}</{tag}>" for number in numbers)
            return f'<tr><th style="text-align:left">{name}</th>{rest}</tr>'

        body = "".join(row(self._cells(standing), "td") for standing in self.rows)
        notes = "<br>".join(map(html.escape, self._notes()))
        return (
            f"<table><caption>{self._caption()}</caption>"
            f"<thead>{row(_HEADINGS, 'th')}</thead><tbody>{body}</tbody></table>"
            f"<p><small>{notes}</small></p>"
        )

    def _caption(self) -> str:
        low, high = self.quantiles.min(), self.quantiles.max()
        levels = f"{len(self.quantiles)} levels from {low:.10g} to {high:.10g}"
        return (
            f"Tail loss at {levels if low < high else f'level {low:.10g}'}: "
            f"{self.n_rows:,} held-out rows, {self.n_splits} "
            f"{'fold' if self.n_splits == 1 else 'folds'}"
        )

    def _notes(self) -> list[str]:
        nominal = self._by_end(1 - self.quantiles)
        where = " at the low / high levels" if "/" in nominal else ""
        return [
            "skill: loss removed from the marginal forecast's",
            f"exceeded: outcomes above the forecast{where}; nominal {nominal}",
            "p: paired test against the winner",
            *(f"{row.model} failed: {row.error}" for row in self.rows if row.error),
        ]

    def _cells(self, row: Standing) -> tuple[str, ...]:
        if row.error is not None:
            return (row.model, "failed", *[""] * 6)
        p_value = "<0.001" if row.p_value < 0.001 else f"{row.p_value:.3f}"
        return (
            row.model,
            _digits(row.loss, 4),
            _digits(row.loss_se, 2),
            "" if np.isnan(row.skill) else f"{row.skill:.1%}",
            self._by_end(self.exceedance_rates[row.model]),
            f"{row.crossing_rate:.1%}",
            "" if np.isnan(row.p_value) else p_value,
            f"{row.fit_time:.3f}",
        )

    def _by_end(self, rates: FloatArray) -> str:
        """Write the mean rate of each end, since faults at the two would cancel."""
        is_low = self.quantiles < 0.5
        ends = [rates[end] for end in (is_low, ~is_low) if end.any()]
        return " / ".join(_percent(float(end.mean())) for end in ends)


def _digits(value: float, count: int) -> str:
    """Write a number with so many significant digits, if possible without exponent."""
    if not 1e-4 <= value < 1e9:
        return f"{value:.{count}g}"
    return f"{value:,.{max(count - 1 - int(np.floor(np.log10(value))), 0)}f}"


def _percent(share: float) -> str:
    """Write a share with enough decimals to tell it from 0 and 100%."""
    room = min(share, 1 - share)
    decimals = 1 if room <= 0 else max(-int(np.floor(np.log10(room) + 1e-9)) - 1, 1)
    return f"{share:.{decimals}%}"
