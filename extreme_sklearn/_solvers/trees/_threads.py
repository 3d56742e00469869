"""Threads for work that releases the GIL.

They are plain threads that end with the call. So they sleep rather than spin while
cores are busy, and a forked process inherits none.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# On a smaller table, threads would mostly wait for each other's turn at the GIL.
_LEAST_CELLS = 50_000
_cpu_count = cache(cpu_count)


def n_threads() -> int:
    """Return the cores, within the limits that are set for OpenMP.

    joblib sets OMP_NUM_THREADS in its workers, and threadpoolctl asks the library.
    """
    stated = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    count = int(stated) if stated.isdecimal() else _cpu_count()
    return min([count, *(each.num_threads for each in _openmp().lib_controllers)])


@cache
def _openmp() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="openmp")


def in_threads(
    function: Callable[[_Item], _Result], items: Sequence[_Item], n_cells: int
) -> list[_Result]:
    """Map a function, in threads if its table has enough cells."""
    if n_cells < _LEAST_CELLS or (count := min(n_threads(), len(items))) < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(count)
    try:  # NumPy keeps its error state in the context
        tasks = [pool.submit(copy_context().run, function, item) for item in items]
        return [task.result() for task in tasks]
    finally:
        pool.shutdown(cancel_futures=True)
