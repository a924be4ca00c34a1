"""A file, as meshio reads it."""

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


def run(path: str, file_format: str) -> tuple[Any, str]:
    """The mesh, and the warnings that meshio printed."""
    with redirect_stderr(StringIO()) as printed:
        mesh = _reader(file_format)(path)
    return mesh, " ".join(printed.getvalue().split())
