"""Writing a file so that a failure leaves the old one whole."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO


def _open_beside(path: str | PathLike[str]) -> tuple[Path, Path, BinaryIO]:
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".fastvem-{secrets.token_hex(6)}.tmp")
    try:
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        return target, temporary, temporary.open("xb")
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None


def check_writable(path: str | PathLike[str]) -> None:
    """Raise the OSError that writing `path` would, and change nothing."""
    _, temporary, file = _open_beside(path)
    file.close()
    temporary.unlink()


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A temporary file that takes the name `path` once it is complete."""
    target, temporary, file = _open_beside(path)
    try:
        with file:
            yield file
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
