"""The thread pools of BLAS and OpenMP: the limits that the user has put on them, and ours for a while.

threadpoolctl finds the libraries, but does not set them. From 3.8 it ignores all threads but the first to limit
OpenBLAS, and it restores MKL to a fixed count, which then hides the user's later settings.
"""

import ctypes
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # A child would wait for ever for a thread that it has not inherited.
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def _openblas(library: Any, name: str) -> Any:
    """Wheels rename OpenBLAS's symbols."""
    names = (f"{prefix}openblas_{name}{suffix}" for prefix in ("", "scipy_") for suffix in ("", "64_", "_64"))
    return next((library[symbol] for symbol in names if hasattr(library, symbol)), None)


class _Holds:
    """Our limits on a pool, the count that the user gave it, and the count that we left it with."""

    def __init__(self) -> None:
        self.limits: list[int] = []
        self.users = self.left = 0


class _ThreadsHolds(_Holds, threading.local):
    pass


class _Pool:
    """Its count belongs to the process, or under OpenMP to the thread that sets it."""

    def __init__(self, controller: Any) -> None:
        self.kind, self.most = controller.internal_api, sys.maxsize
        self._get, self._set = controller.get_num_threads, controller.set_num_threads
        layer, library = getattr(controller, "threading_layer", None), controller.dynlib
        self.is_threaded = layer != "disabled"
        self.is_local = self.kind == "openmp" and controller.prefix != "vcomp"
        if self.kind == "openblas":
            self._set = _openblas(library, "set_num_threads") or self._set
            if layer == "openmp" and sys.platform != "win32" and hasattr(library, "omp_set_num_threads"):
                self._get, self._set, self.is_local = library.omp_get_max_threads, library.omp_set_num_threads, True
            if describe := _openblas(library, "get_config"):
                describe.restype = ctypes.c_char_p
                if built_for := re.search(rb"MAX_THREADS=(\d+)", describe()):
                    self.most = int(built_for[1])
        self._holds = _ThreadsHolds() if self.is_local else _Holds()

    def users_count(self) -> int:
        with _lock:
            holds, now = self._holds, self._get() or 1
            if not holds.limits or now != holds.left:  # A count that we did not set is the user's.
                holds.users = holds.left = now
            return holds.users

    def _settle(self) -> None:
        holds = self._holds
        if (count := min([holds.users, *holds.limits])) != holds.left:
            self._set(count)
            holds.left = self._get() or 1

    @contextmanager
    def limit(self, count: int) -> Iterator[None]:
        with _lock:
            self.users_count()
            self._holds.limits.append(count)
            self._settle()
        try:
            yield
        finally:
            with _lock:
                self.users_count()
                self._holds.limits.remove(count)
                self._settle()


@contextmanager
def limit_mkl(library: Any, count: int) -> Iterator[None]:
    """For this thread, and never above what the user allows. MKL returns the thread's own count, or 0 for none."""
    before = library.MKL_Set_Num_Threads_Local(1 if count == 1 else min(count, library.MKL_Get_Max_Threads()))
    try:
        yield
    finally:
        library.MKL_Set_Num_Threads_Local(before)


class _MklPool:
    kind, most, is_local, is_threaded = "mkl", sys.maxsize, True, True

    def __init__(self, controller: Any) -> None:
        self._library = controller.dynlib

    def limit(self, count: int) -> AbstractContextManager[None]:
        return limit_mkl(self._library, count)


_known: dict[str, Any] = {}


@cache
def _pools() -> list[Any]:
    import scipy.linalg  # noqa: F401  (loads its BLAS, so that it is found)

    for controller in ThreadpoolController().lib_controllers:
        _known.setdefault(controller.filepath, (_MklPool if controller.internal_api == "mkl" else _Pool)(controller))
    return [pool for pool in _known.values() if pool.is_threaded]


def look_again() -> None:
    """Count the libraries that have been loaded since."""
    _pools.cache_clear()


def users_limit() -> int:
    """What `threadpool_limits` allows. It cannot reach a library that is loaded later, so the others speak for it.

    MKL is not asked, since it lowers its count unbidden, to the physical cores.
    """
    asked = [pool for pool in _pools() if pool.kind == "openblas"] or [p for p in _pools() if p.kind == "openmp"]
    return min((count for pool in asked if (count := pool.users_count()) < pool.most), default=sys.maxsize)


def most_blas_callers() -> int:
    """OpenBLAS has buffers only for the number of threads that it was built for: 64 in SciPy's wheels."""
    return min((pool.most for pool in _pools()), default=sys.maxsize)


@contextmanager
def limit_blas(count: int, openmp: bool = False) -> Iterator[None]:
    """Keep the BLAS calls of this thread to so many threads. Such blocks may overlap, on any threads."""
    with ExitStack() as limits:
        for pool in _pools():
            if openmp or pool.kind != "openmp":
                limits.enter_context(pool.limit(count))
        yield
