"""What the displays share: axes, colours, scales and legends."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np

from .._utils import FloatArray, check_choice, import_optional

Scale = Literal["auto", "linear", "log"]
BAND = {"color": "C0", "alpha": 0.2, "linewidth": 0}
GUIDE = {"color": "0.4", "linestyle": "--", "linewidth": 1}
#: By the unit of the ticks, from years to seconds. Each tick carries its own year.
_DATE_FORMATS = ["%Y", "%b\n%Y", "%d %b\n%Y", *["%H:%M\n%d %b\n%Y"] * 2, "%H:%M:%S"]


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


def shades(
    levels: FloatArray,
    colours: str = "YlOrRd",
    inner: float = 0.35,
    outer: float = 0.95,
) -> FloatArray:
    """Return a colour for each level, by how far it is from 1/2."""
    depths, ranks = np.unique(np.abs(levels - 0.5).round(12), return_inverse=True)
    return pyplot().get_cmap(colours)(np.linspace(inner, outer, len(depths))[ranks])


def draw_band(
    ax: Any, x: np.ndarray, estimate: FloatArray, lower: FloatArray, upper: FloatArray
) -> None:
    """Draw a curve inside its band."""
    ax.fill_between(x, lower, upper, **BAND)
    ax.plot(x, estimate)
    label_dates(ax, x)


def draw_intervals(
    ax: Any,
    labels: Sequence[Any] | np.ndarray,
    estimate: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
) -> None:
    """Draw a point inside its interval, for each label."""
    ax.vlines(np.arange(len(labels)), lower, upper, color="C0")
    ax.plot(estimate, "o", color="C0")
    label_categories(ax, labels)


def label_categories(ax: Any, labels: Sequence[Any] | np.ndarray) -> None:
    """Write labels at x = 0, 1, ..., turned if they would run into each other."""
    texts = [str(each).replace("$", r"\$") for each in labels]
    letter = 0.6 * pyplot().rcParams["font.size"] * ax.figure.dpi / 72
    style = {}
    if (1 + max(map(len, texts))) * len(texts) * letter > ax.bbox.width:
        style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(np.arange(len(texts)), texts, **style)
    ax.set_xlim(-0.5, len(texts) - 0.5)


def label_dates(ax: Any, x: np.ndarray) -> None:
    """If x holds dates, write ticks that need no offset in the corner to be read."""
    if x.dtype.kind == "M":
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        ticks = AutoDateLocator(minticks=3, maxticks=7)
        formats = {"formats": _DATE_FORMATS, "zero_formats": _DATE_FORMATS}
        ax.xaxis.set_major_locator(ticks)
        ax.xaxis.set_major_formatter(
            ConciseDateFormatter(ticks, show_offset=False, **formats)
        )


def label_levels(axis: Any) -> None:
    """Write the ticks of a logit axis as decimals, such as 0.999."""
    axis.set_major_formatter(lambda level, _: f"{level:.10g}")
    axis.set_minor_formatter("")


def scale_y(ax: Any, scale: Scale, *shown: FloatArray | None) -> None:
    """Set the scale. "auto" is logarithmic for positive values that span a decade."""
    check_choice(scale, "yscale", ("auto", "linear", "log"))
    values = np.concatenate([each.ravel() for each in shown if each is not None])
    low, high = np.nanmin(values), np.nanmax(values)
    if scale == "log" or (scale == "auto" and 0 < 10 * low < high):
        from matplotlib.ticker import LogLocator

        ax.set_yscale("log")
        if high < 1000 * low:
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:,.10g}")
        ax.yaxis.set_minor_formatter("")


def draw_legend(ax: Any, title: str | None = None) -> None:
    """Put the legend along the top, and extend the y axis so that it covers no data."""
    count = len(ax.get_legend_handles_labels()[1])
    if not count:
        return
    style = {"fontsize": "small", "title_fontsize": "small", "frameon": False}
    style |= {"columnspacing": 1.0, "handlelength": 1.4, "handletextpad": 0.5}
    for n_rows in range(1, count + 1):
        legend = ax.legend(
            title=title, loc="upper center", ncols=-(-count // n_rows), **style
        )
        box = legend.get_window_extent()
        if box.width < 0.95 * ax.bbox.width:
            break
    ax.autoscale_view()
    share = min(box.height / ax.bbox.height, 0.5)
    # Scaling adds a margin again, which is the legend's distance from the frame.
    top = (
        (ax.transScale + ax.transLimits).inverted().transform([0.5, 0.97 / (1 - share)])
    )
    ax.update_datalim([top], updatex=False)
    ax.autoscale_view()
