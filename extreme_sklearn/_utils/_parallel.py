"""Runs jobs on any backend of joblib, and keeps OpenMP from hanging after a fork."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import joblib
from joblib import delayed
from sklearn import config_context, get_config
from threadpoolctl import ThreadpoolController, threadpool_limits

from ._warnings import CATCHERS, Catcher, shared_filters

__all__ = [
    "Parallel",
    "delayed",
    "openmp_libraries",
    "openmp_safe_after_fork",
    "was_forked",
]

_PF_FORKNOEXEC = 0x40  # Linux's flag of a process that has forked and run no program
_PID_AT_IMPORT = os.getpid()


class Parallel(joblib.Parallel):
    """Gives each job the caller's scikit-learn settings and handling of warnings.

    scikit-learn's own class does so by resetting the filters for each job, which the
    threads of one process share.
    """

    @classmethod
    def as_they_come(cls, n_jobs: int | None) -> Self:
        """Yield each result when it is ready, in order, if the backend can."""
        try:
            return cls(n_jobs, return_as="generator")
        except ValueError:
            return cls(n_jobs)

    def __call__(self, jobs: Iterable[tuple[Callable, tuple, dict]]) -> Any:
        caller = _Caller(
            get_config(), os.getpid(), list(warnings.filters), CATCHERS.get()
        )
        results = self._results((_run, (caller, *job), {}) for job in jobs)
        return list(results) if self.return_as == "list" else results

    def _results(self, jobs: Iterable[tuple]) -> Iterator[Any]:
        with shared_filters():
            yield from super().__call__(jobs)


class _Caller(NamedTuple):
    config: dict[str, Any]
    pid: int
    filters: list[Any]
    catchers: tuple[Catcher, ...]


def _run(caller: _Caller, function: Callable, args: tuple, kwargs: dict) -> Any:
    with ExitStack() as stack:
        stack.enter_context(config_context(**caller.config))
        if os.getpid() != caller.pid:
            stack.enter_context(shared_filters())
            warnings.filters = list(caller.filters)
        stack.callback(CATCHERS.reset, CATCHERS.set(caller.catchers))
        return function(*args, **kwargs)


def was_forked() -> bool:
    """Tell whether this process is a fork, even one made before the import.

    GNU OpenMP's threads do not survive a fork, and a parallel loop waits for them for
    ever if the parent has run one, in any library.
    """
    return os.getpid() != _PID_AT_IMPORT or _was_forked_before_import()


@cache
def _was_forked_before_import() -> bool:
    try:
        fields = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()
        return bool(int(fields[6]) & _PF_FORKNOEXEC)
    except (OSError, IndexError, ValueError):  # elsewhere, OpenMP is not GNU's
        return False


@cache
def openmp_libraries() -> ThreadpoolController:
    """Return ours and scikit-learn's. They are found once, since that is slow."""
    return ThreadpoolController().select(user_api="openmp")


def openmp_safe_after_fork() -> AbstractContextManager:
    """Hold other libraries' OpenMP loops to one thread, in a forked process only."""
    return threadpool_limits(1, "openmp") if was_forked() else nullcontext()
