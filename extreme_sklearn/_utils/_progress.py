"""The lines that a fit prints with ``verbose``: the time so far, and the step."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

_Result = TypeVar("_Result")


class Progress(NamedTuple):
    """Who is fitting, if it is to be heard, and since when. Workers can take it."""

    name: str | None = None
    start: float = 0.0

    @classmethod
    def of(cls, estimator: Any) -> Self:
        """Start the clock of a fit, which is silent without ``verbose``."""
        is_heard = getattr(estimator, "verbose", 0)
        return cls(type(estimator).__name__ if is_heard else None, time.time())

    def __call__(self, step: str) -> None:
        """Say what is starting."""
        if self.name:  # one write, so that the lines of threads stay whole
            seconds = time.time() - self.start
            print(f"[{self.name} {seconds:6.1f} s] {step}\n", end="", flush=True)

    def run(self, step: str, call: Callable[..., _Result], *arguments: Any) -> _Result:
        """Say what is starting, and do it."""
        self(step)
        return call(*arguments)
