"""Finding the MKL library that pypardiso brings."""

import csv
import ctypes
import os
import threading
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from ..runtime.threads import allowed_threads, is_forked

_VARIABLE = "PYPARDISO_MKL_RT"
_loading = threading.Lock()
_LEFT_OUT = (
    "the package mkl is installed without its libraries, as `pip install --target` leaves it on Linux; install "
    f"fastvem in a virtual environment, or set {_VARIABLE} to the path of a libmkl_rt"
)


def _recorded_paths() -> list[str]:
    """pypardiso's own search is slow, and fails under `pip install --target` and `uv run --with`."""
    try:
        package = metadata.distribution("mkl")
    except metadata.PackageNotFoundError:
        return []
    # From Python 3.12, `package.files` omits those that are not where the record says.
    names = [row[0] for row in csv.reader((package.read_text("RECORD") or "").splitlines()) if row]
    # Under --target, the recorded path leads out of the folder that the library was moved into.
    return [
        str(package.locate_file(at)) for name in names if "mkl_rt" in name for at in (name, name.replace("../", ""))
    ]


@cache
def load() -> tuple[Any, str]:
    """The library and "", or None and the reason why it is missing."""
    with _loading:
        recorded = [] if _VARIABLE in os.environ else _recorded_paths()
        found = next(filter(os.path.exists, recorded), None)
        try:
            if found:
                os.environ[_VARIABLE] = found
            import pypardiso

            return pypardiso.ps.libmkl, ""
        except (ImportError, OSError) as error:
            return None, _LEFT_OUT if recorded and not found else str(error)
        finally:
            if found:
                del os.environ[_VARIABLE]


@cache
def integer_type() -> Any:
    """MKL_INTERFACE_LAYER, or another user of the library, may have chosen 64 bits. See how many bytes it writes."""
    version = np.full((3, 2), -1, np.int32)
    load()[0]["ilaver"](*(ctypes.c_void_p(part.ctypes.data) for part in version))
    return np.int32 if version[0, 1] == -1 else np.int64


def threads() -> int:
    """OpenMP's threads do not survive a fork, and MKL would wait for them for ever."""
    return 1 if is_forked() else allowed_threads()
