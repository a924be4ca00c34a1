"""Running batches of cells on all cores.

Kernels release the GIL, so plain threads do. Unlike `prange`, they add nothing to compile time, survive a fork,
let Ctrl-C in between batches, and leave the calling thread free to evaluate the user's fields meanwhile.
"""

import multiprocessing
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from threadpoolctl import ThreadpoolController

from fastvem_kernels.arrays import Indices

Job = TypeVar("Job")
Result = TypeVar("Result")

_BATCH_VALUES = 500_000
_IMPORTED_BY = os.getpid()
_most_threads = sys.maxsize


def is_forked() -> bool:
    """Whether this process is a fork, made before or after fastvem was imported."""
    started_by_fork = multiprocessing.parent_process() and multiprocessing.get_start_method(allow_none=True) == "fork"
    return os.getpid() != _IMPORTED_BY or bool(started_by_fork)


def limit_threads(count: int) -> None:
    """Leave the other cores to other processes."""
    global _most_threads
    _most_threads = count


def thread_count() -> int:
    """What `numba.set_num_threads` or NUMBA_NUM_THREADS asks for; by default, every core."""
    api: Any = numba
    try:
        api.threading_layer()
    except ValueError:  # Nobody has called set_num_threads, and asking would start Numba's own threads.
        return min(int(api.config.NUMBA_NUM_THREADS), _most_threads)
    return min(int(api.get_num_threads()), _most_threads)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (loads the library, so that it is found)

    return ThreadpoolController().select(user_api="blas")


class _SerialBlas:
    """BLAS threads inside our own would oversubscribe the cores. The limit is global, so its users are counted."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_blas().limit(limits=1))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


serial_blas = _SerialBlas()


def run_parallel(
    work: Callable[[Job], Result],
    jobs: Iterable[Job],
    collect: Callable[[Result], object],
    on_failure: Callable[[], object] | None = None,
) -> None:
    """Call `work` on each job in worker threads. Jobs are drawn, and results collected in order, by the caller.

    `on_failure` can tell long jobs to stop, before an error or Ctrl-C waits for them.
    """
    threads = thread_count()
    with serial_blas():
        if threads == 1:
            for job in jobs:
                collect(work(job))
            return
        pool = ThreadPoolExecutor(threads, thread_name_prefix="fastvem")
        pending: deque[Future[Result]] = deque()
        try:
            for job in jobs:
                pending.append(pool.submit(work, job))
                if len(pending) > 2 * threads:
                    collect(pending.popleft().result())
            while pending:
                collect(pending.popleft().result())
        except BaseException:
            if on_failure:
                on_failure()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def batches(
    offsets: Indices, values_per_cell: Callable[[int], int], ids: Indices | None = None
) -> Iterator[tuple[int, Indices]]:
    """(corner count, cells) for all cells or for `ids`, in batches of a few megabytes."""
    counts = np.diff(offsets) if ids is None else offsets[ids + 1] - offsets[ids]
    for corners in np.flatnonzero(np.bincount(counts)).tolist():
        group = np.flatnonzero(counts == corners) if ids is None else ids[counts == corners]
        size = max(_BATCH_VALUES // values_per_cell(corners), 1)
        for start in range(0, len(group), size):
            yield corners, group[start : start + size]
