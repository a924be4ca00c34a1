"""Finding the MKL library that pypardiso brings."""

import os
import threading
from functools import cache
from importlib import metadata
from typing import Any

from ..runtime.parallel import is_forked, thread_count

_VARIABLE = "PYPARDISO_MKL_RT"
_loading = threading.Lock()


def _installed_library() -> str | None:
    """pypardiso's own search is slow, and fails under `pip install --target` and `uv run --with`."""
    try:
        files = metadata.files("mkl") or []
    except metadata.PackageNotFoundError:
        return None
    for file in files:
        if "mkl_rt" in file.name:
            # Under --target, the recorded path leads out of the folder that the library was moved into.
            moved = file.dist.locate_file("/".join(part for part in file.parts if part != ".."))
            for path in (str(file.locate()), str(moved)):
                if os.path.exists(path):
                    return path
    return None


@cache
def load() -> tuple[Any, str]:
    """The library and "", or None and the reason why it is missing."""
    with _loading:
        found = None if _VARIABLE in os.environ else _installed_library()
        try:
            if found:
                os.environ[_VARIABLE] = found
            import pypardiso

            return pypardiso.ps.libmkl, ""
        except (ImportError, OSError) as error:
            return None, str(error)
        finally:
            if found:
                del os.environ[_VARIABLE]


def threads() -> int:
    """OpenMP's threads do not survive a fork, and MKL would wait for them for ever."""
    return 1 if is_forked() else thread_count()
