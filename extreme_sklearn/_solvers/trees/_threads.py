"""Threads for work that releases the GIL.

They are plain threads that end with the call. So they sleep rather than spin while
cores are busy, and a forked process inherits none. Nested calls share one count of idle
cores, so a long job takes over those that short ones leave.
"""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Semaphore
from typing import TypeVar

from joblib import cpu_count

from ..._utils import openmp_libraries

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# On a smaller table, threads would mostly wait for each other's turn at the GIL.
_LEAST_CELLS = 50_000
_IDLE_CORES: ContextVar[Semaphore | None] = ContextVar("idle_cores", default=None)
_cpu_count = cache(cpu_count)


def n_threads() -> int:
    """Return the cores, within the limits that are set for OpenMP.

    joblib sets OMP_NUM_THREADS in its workers, and threadpoolctl asks the library.
    """
    stated = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    count = int(stated) if stated.isdecimal() else _cpu_count()
    libraries = openmp_libraries().lib_controllers
    return min([count, *(each.num_threads for each in libraries)])


def in_threads(
    function: Callable[[_Item], _Result], items: Sequence[_Item], n_cells: int
) -> list[_Result]:
    """Map a function, with the help of idle cores if its table has enough cells."""
    if n_cells < _LEAST_CELLS:
        return [function(item) for item in items]
    idle = _IDLE_CORES.get() or Semaphore(max(n_threads() - 1, 0))
    waiting, results = deque(enumerate(items)), {}

    def work() -> None:
        _IDLE_CORES.set(idle)
        try:
            while True:
                try:
                    k, item = waiting.popleft()
                except IndexError:
                    return
                results[k] = function(item)
        finally:
            waiting.clear()
            idle.release()

    # Contexts carry NumPy's error state, and the catchers of warnings.
    with ThreadPoolExecutor(max(len(items), 1)) as pool:
        helpers = [
            pool.submit(copy_context().run, work)
            for _ in items[1:]
            if idle.acquire(blocking=False)
        ]
        copy_context().run(work)
    idle.acquire()
    for helper in helpers:
        helper.result()
    return [results[k] for k in range(len(items))]
