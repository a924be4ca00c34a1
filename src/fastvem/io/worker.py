"""Runs a library's reader in a process of its own. It is started as a script, and imports nothing of fastvem.

A pickled (job, arguments, seconds, bytes) comes on standard input; (succeeded, result) goes to standard output.
"""

import os
import pickle
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from io import StringIO
from typing import Any

import numpy as np


def _matlab(path: str, names: list[str]) -> dict[str, Any]:
    """A cell array comes back as (values, sizes), which pickles far faster."""
    from scipy.io import loadmat

    variables: dict[str, Any] = {}
    for name, array in loadmat(path, appendmat=False, variable_names=names).items():
        if name in names and isinstance(array, np.ndarray) and array.dtype == object:
            lists = list(array.ravel("F"))
            if any(not isinstance(item, np.ndarray) or item.size not in (0, max(item.shape)) for item in lists):
                raise ValueError(f"each entry of {name} must be one row or column of corners")
            values = np.concatenate([np.empty(0), *lists], axis=None)
            variables[name] = values, np.array([item.size for item in lists], np.int64)
        elif name in names:
            variables[name] = array if isinstance(array, np.ndarray) else array.toarray()
    return variables


def _hdf5(datasets: list[tuple[str, str]]) -> list[Any]:
    """The arrays, up to the first failure, whose message then ends the list."""
    import h5py

    arrays: list[Any] = []
    try:
        for path, name in datasets:
            with h5py.File(path, "r") as file:
                arrays.append(np.asarray(file[name][()]))
    except Exception as error:
        arrays.append(str(error))
    return arrays


def _meshio_reader(file_format: str) -> Any:
    """`meshio.read` prints its error and exits, so it is the second choice, after meshio's private table."""
    import meshio

    def read(path: str) -> Any:
        with redirect_stdout(StringIO()) as printed:
            try:
                return meshio.read(path, file_format)
            except SystemExit:
                raise ValueError(printed.getvalue().strip()) from None

    return getattr(getattr(meshio, "_helpers", None), "reader_map", {}).get(file_format, read)


def _meshio(path: str, file_format: str) -> tuple[Any, str]:
    """The mesh, and the warnings that meshio printed."""
    with redirect_stderr(StringIO()) as printed:
        mesh = _meshio_reader(file_format)(path)
    return mesh, " ".join(printed.getvalue().split())


def _limit(seconds: int, size: int) -> None:
    """Where the system can. The parent's clock covers the rest."""
    if sys.platform != "win32":
        import resource

        for limit, value in (resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, seconds), (resource.RLIMIT_DATA, size):
            with suppress(ValueError, OSError):
                resource.setrlimit(limit, (value, value))


def main() -> None:
    job, arguments, seconds, size = pickle.load(sys.stdin.buffer)
    with os.fdopen(os.dup(1), "wb") as answer:
        # Whatever a library prints must not get into the answer.
        os.dup2(2, 1)
        _limit(seconds, size)
        jobs: dict[str, Any] = {"matlab": _matlab, "hdf5": _hdf5, "meshio": _meshio}
        try:
            result = True, jobs[job](*arguments)
        except ImportError as error:
            result = False, ImportError(str(error), name=error.name)
        except (Exception, SystemExit) as error:
            result = False, f"{type(error).__name__}: {error}".removesuffix(": ")
        pickle.dump(result, answer)


if __name__ == "__main__":
    main()
