"""Running batches of cells on all cores.

Kernels release the GIL, so plain threads do. Unlike `prange`, they add nothing to compile time, survive a fork,
let Ctrl-C in between batches, and leave the calling thread free to evaluate the user's fields meanwhile.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from fastvem_kernels.arrays import Indices

from .pools import limit_blas
from .threads import thread_count

Job = TypeVar("Job")
Result = TypeVar("Result")

_BATCH_VALUES = 500_000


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

    def work_on_one_core(job: Job) -> Result:
        with limit_blas(1):  # The caller's limit does not reach this thread under MKL or OpenMP.
            return work(job)

    with limit_blas(1):  # BLAS threads inside our own would oversubscribe the cores.
        if threads == 1:
            for job in jobs:
                collect(work(job))
            return
        pool = ThreadPoolExecutor(threads, thread_name_prefix="fastvem")
        pending: deque[Future[Result]] = deque()
        try:
            for job in jobs:
                pending.append(pool.submit(work_on_one_core, job))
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


class Turn:
    """A place in a queue, for the part of a job that must wait for the same part of the job before it."""

    def __init__(self, before: "Turn | None") -> None:
        self._over: threading.Event = threading.Event()
        self._ahead = before._over if before else None

    def wait(self) -> None:
        if self._ahead:
            self._ahead.wait()

    def end(self) -> None:
        """Call this even if the job has failed."""
        self._over.set()


def with_turns(jobs: Iterable[Job]) -> Iterator[tuple[Job, Turn]]:
    turn = None
    for job in jobs:
        yield job, (turn := Turn(turn))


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
