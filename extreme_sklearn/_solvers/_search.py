"""Search along a short, ordered list of candidates."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

_T = TypeVar("_T")


def climb(
    candidates: Sequence[_T], height: Callable[[_T], float], start: int | None = None
) -> _T:
    """Step to a higher neighbour, from the middle by default, until there is none."""
    at = cache(lambda index: height(candidates[index]))
    index = len(candidates) // 2 if start is None else start
    for step in (1, -1):
        while 0 <= index + step < len(candidates) and at(index + step) > at(index):
            index += step
    return candidates[index]
