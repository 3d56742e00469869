"""Catches the warnings of one thread, which `warnings.catch_warnings` cannot do.

That function swaps the filters and the output of the whole process. When two threads
overlap, one puts back what the other had set, and all later warnings are lost. Here the
threads share one filter and one hook. Both act only on a thread that is inside
`caught_warnings`, so they are harmless even if other code leaves them in place.
"""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple


class Catcher(NamedTuple):
    """The categories that a block catches, and the warnings that it has caught."""

    categories: tuple[type[Warning], ...]
    caught: list[Warning]


#: The blocks that the running thread is in, from the innermost.
CATCHERS: ContextVar[tuple[Catcher, ...]] = ContextVar("catchers", default=())


@contextmanager
def caught_warnings(*categories: type[Warning]) -> Iterator[list[Warning]]:
    """Collect this thread's warnings of some categories, or of all, and show none."""
    catcher = Catcher(categories or (Warning,), [])
    with shared_filters():
        token = CATCHERS.set((catcher, *CATCHERS.get()))
        try:
            yield catcher.caught
        finally:
            CATCHERS.reset(token)


@contextmanager
def shared_filters() -> Iterator[None]:
    """Undo changes to the filters once the last thread has left such a block."""
    with _state.lock:
        if not _state.n_blocks:
            _state.saved = warnings.filters, warnings.showwarning
            warnings.filters = list(warnings.filters)
        _state.n_blocks += 1
        if not warnings.filters or warnings.filters[0][2] is not _Caught:
            warnings.simplefilter("always", _Caught)
        if not isinstance(warnings.showwarning, _Hook):
            warnings.showwarning = _Hook(warnings.showwarning)
    try:
        yield
    finally:
        with _state.lock:
            _state.n_blocks -= 1
            if not _state.n_blocks:
                warnings.filters, warnings.showwarning = _state.saved


def _catcher_of(category: type) -> Catcher | None:
    return next((c for c in CATCHERS.get() if issubclass(category, c.categories)), None)


class _CaughtHere(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _catcher_of(category) is not None


class _Caught(Warning, metaclass=_CaughtHere):
    """To a filter, the base class of whatever the running thread catches."""


@dataclass(frozen=True)
class _Hook:
    show: Callable[..., None]

    def __call__(self, *args: Any, **kwargs: Any) -> None:
        if args and (catcher := _catcher_of(type(args[0]))):
            catcher.caught.append(args[0])
        else:
            self.show(*args, **kwargs)


class _State:
    """How many blocks are open in the process, and what the first one found."""

    lock = threading.Lock()
    n_blocks = 0
    saved: tuple[Any, Any]


_state = _State()
if hasattr(os, "register_at_fork"):  # the thread that held the lock is not copied
    os.register_at_fork(
        after_in_child=lambda: setattr(_state, "lock", threading.Lock())
    )
