"""Refusing work that the memory at hand cannot hold, before the system has to kill the process for it."""

import sys
from collections.abc import Iterator
from contextlib import suppress

import psutil

from ..errors import SolverError
from .cgroups import groups

_UNCHECKED = 50e6  # bytes
# For each version of cgroups: the files of the limit and of the use, and the statistics of cache and shared memory.
_NAMES = {
    1: ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache", "total_shmem"),
    2: ("memory.max", "memory.current", "file", "shmem"),
}


def _left_in_containers() -> Iterator[int]:
    """File cache gives way, so it counts as free, but for the tmpfs and shared memory that Linux lists with it."""
    for version, folder in groups("memory"):
        limit, used, cache, shared = _NAMES[version]
        with suppress(OSError, ValueError):  # No such file, or the limit "max".
            left = int((folder / limit).read_text()) - int((folder / used).read_text())
            with suppress(OSError):
                statistics = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                left += max(int(statistics.get(cache, 0)) - int(statistics.get(shared, 0)), 0)
            yield left


def _left_in_process() -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        held = psutil.Process().memory_info()
        for kind, used in ((resource.RLIMIT_AS, held.vms), (resource.RLIMIT_DATA, held.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - used


def available_memory() -> tuple[int, str]:
    """The bytes that this process can still take, and what limits them."""
    machine = psutil.virtual_memory()
    # macOS makes room by compressing, which its figure of available memory leaves out.
    free = machine.total - psutil.Process().memory_info().rss if sys.platform == "darwin" else machine.available
    limits = (
        (int(free), "on this machine"),
        *((left, "under the container's limit") for left in _left_in_containers()),
        *((left, "under the process's limit (ulimit)") for left in _left_in_process()),
    )
    return min(limits)


class NoRoom(SolverError):
    """The task does not fit, where a leaner solver may."""


def require_memory(needed: float, task: str, at_least: bool = False) -> None:
    if needed <= _UNCHECKED:
        return
    left, where = available_memory()
    if needed > left:
        raise NoRoom(
            f"{task} needs {'at least' if at_least else 'about'} {needed / 1e9:,.2f} GB more memory, but "
            f"{max(left, 0) / 1e9:,.2f} GB is left {where}. Use fewer cells or a lower order, or several machines "
            "with solver='petsc'."
        )
