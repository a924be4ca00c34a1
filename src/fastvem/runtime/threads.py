"""How many threads fastvem may use."""

import multiprocessing
import os
import sys
from typing import Any

import numba

from .cgroups import cpu_quotas
from .pools import most_blas_callers, users_limit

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


def _numbas_count() -> int:
    """What `numba.set_num_threads` or NUMBA_NUM_THREADS asks for; by default, every core."""
    api: Any = numba
    try:
        api.threading_layer()
    except ValueError:  # Nobody has called set_num_threads, and asking would start Numba's own threads.
        return int(api.config.NUMBA_NUM_THREADS)
    return int(api.get_num_threads())


def allowed_threads() -> int:
    """The lowest of the machine's limits and the user's."""
    limits = [_numbas_count(), _most_threads, *cpu_quotas().values()]
    # Whoever sets Numba's variable beside the others wants its threads round a serial BLAS.
    if "NUMBA_NUM_THREADS" not in os.environ:
        limits.append(users_limit())
        outermost = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        if outermost.isdecimal() and int(outermost):
            limits.append(int(outermost))
    return min(limits)


def thread_count() -> int:
    """How many threads of our own may run. Each of them calls BLAS."""
    return min(allowed_threads(), most_blas_callers())
