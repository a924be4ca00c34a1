"""A file, as meshio reads it."""

import warnings
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from typing import Any


def _reader(file_format: str) -> Any:
    """`meshio.read` prints its error and exits, so it is the second choice, after meshio's private table."""
    import meshio

    def read(path: str) -> Any:
        with redirect_stdout(StringIO()) as printed:
            try:
                return meshio.read(path, file_format)
            except SystemExit:
                raise ValueError(printed.getvalue().strip()) from None

    return getattr(getattr(meshio, "_helpers", None), "reader_map", {}).get(file_format, read)


def _moab_sets(path: str) -> int:
    import h5py

    with h5py.File(path, "r") as file:
        return len(file.get("tstt/sets/list", ()))


def run(path: str, file_format: str) -> tuple[Any, str]:
    """The mesh, and the warnings that meshio printed."""
    # Python's warnings are about meshio's arithmetic, such as its test for binary STL, and not about the file.
    with redirect_stderr(StringIO()) as printed, warnings.catch_warnings(action="ignore"):
        mesh = _reader(file_format)(path)
        if file_format == "h5m" and (count := _moab_sets(path)):
            print(f"{count} entity sets are not read.", file=printed)
    return mesh, " ".join(printed.getvalue().split())
