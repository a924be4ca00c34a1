"""The control groups by which Linux limits a container, in both their versions."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_MEMBERSHIPS, _ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def groups(controller: str) -> Iterator[tuple[int, Path]]:
    """The version and the folder of this process's group, and of each one above it. A folder may not exist."""
    with suppress(OSError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                # Version 1 is mounted under the names of all its controllers, or under each alone.
                for mount in {controllers, controllers and controller}:
                    for level in (group, *group.parents):
                        yield 1 if controllers else 2, _ROOT / mount / level


@cache
def cpu_quotas() -> dict[Path, int]:
    """The cores' worth of time, rounded up, of each group that has a quota."""
    quotas = {}
    for version, folder in groups("cpu"):
        names = ("cpu.max",) if version == 2 else ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        with suppress(OSError, ValueError):  # No such file, or the quota "max".
            quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
            if quota > 0:
                quotas[folder] = -(-quota // period)
    return quotas
