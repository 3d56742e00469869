"""Warnings about a fitted tail, which name the end of y that it belongs to.

Every tail is fitted as an upper one, so only the caller knows which end that is.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..exceptions import FewExceedancesWarning, ShapeAtBoundWarning
from ._likelihood import MAX_SHAPE, MIN_SHAPE

FEW_EXCEEDANCES = 20
_END = ContextVar("end", default="upper")


@contextmanager
def at_end(sign: float) -> Iterator[None]:
    """Say that the tails of this block are of the upper (1) or the lower (-1) end."""
    token = _END.set("upper" if sign > 0 else "lower")
    try:
        yield
    finally:
        _END.reset(token)


def warn_if_doubtful(n_exceedances: float, shape: float) -> None:
    """Warn about a tail with little data, or whose likelihood peaks at a bound."""
    if n_exceedances < FEW_EXCEEDANCES:
        warnings.warn(
            f"The tail is fitted to {n_exceedances:.3g} exceedances at the "
            f"{_END.get()} end; with fewer than {FEW_EXCEEDANCES}, far quantiles are "
            "rough. Use more rows or a lower threshold.",
            FewExceedancesWarning,
            stacklevel=3,
        )
    elif not MIN_SHAPE < shape < MAX_SHAPE:
        cause = (
            f"the data end abruptly at their {_END.get()} end, so far quantiles stay "
            "close to it"
            if shape < 0
            else f"look for outliers at the {_END.get()} end, or model a logarithm"
        )
        warnings.warn(
            f"The tail's shape is at its bound of {shape:g}: {cause}.",
            ShapeAtBoundWarning,
            stacklevel=3,
        )


def warn_of_cap(count: float) -> None:
    """Warn that a tie at the end of the data is taken for the end of the tail."""
    warnings.warn(
        f"The value at the {_END.get()} end is shared by {count:.0f} rows. It is taken "
        "as a cap, and the tail is not extrapolated.",
        ShapeAtBoundWarning,
        stacklevel=3,
    )
