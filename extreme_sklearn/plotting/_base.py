"""What the displays share: axes, colours and scales."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from .._utils import FloatArray, import_optional

BAND = {"color": "C0", "alpha": 0.2, "linewidth": 0}
GUIDE = {"color": "0.4", "linestyle": "--", "linewidth": 1}


def pyplot() -> Any:
    """Import matplotlib's interface, or name the extra."""
    return import_optional("matplotlib.pyplot", "Plotting", extra="plot")


class Display(ABC):
    """Numbers that can draw themselves."""

    def plot(self, ax: Any = None) -> Self:
        """Draw on some matplotlib axes, or on new ones, and set `ax_` and `figure_`."""
        self.ax_ = pyplot().subplots(layout="constrained")[1] if ax is None else ax
        self.figure_ = self.ax_.figure
        self._draw(self.ax_)
        return self

    @abstractmethod
    def _draw(self, ax: Any) -> None:
        """Add the artists and the labels."""


def shades(count: int) -> FloatArray:
    """Return colours from light to dark, for increasing levels."""
    return pyplot().get_cmap("YlOrRd")(np.linspace(0.35, 0.95, count))


def label_levels(axis: Any) -> None:
    """Write the ticks of a logit axis as decimals, such as 0.999."""
    axis.set_major_formatter(lambda level, _: f"{level:.10g}")
    axis.set_minor_formatter("")


def draw_band(
    ax: Any, x: FloatArray, estimate: FloatArray, lower: FloatArray, upper: FloatArray
) -> None:
    """Draw a curve inside its band."""
    ax.fill_between(x, lower, upper, **BAND)
    ax.plot(x, estimate)
