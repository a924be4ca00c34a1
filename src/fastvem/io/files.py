"""Opening a mesh file, and the files that it refers to."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import MeshError
from .parsing.text import narrow


class UnreadableFileError(MeshError, OSError):
    """The system refused to read a file."""

    def __str__(self) -> str:
        return str(self.args[0])


class MissingFileError(UnreadableFileError, FileNotFoundError):
    pass


class ForbiddenFileError(UnreadableFileError, PermissionError):
    pass


class FolderError(UnreadableFileError, IsADirectoryError):
    pass


_ERRORS = {errno.ENOENT: MissingFileError, errno.EACCES: ForbiddenFileError, errno.EISDIR: FolderError}


def check_readable(path: Path) -> int:
    """The size of a file that can be read and is not empty."""
    try:
        status = path.stat()
        # A pipe or a device may never end.
        if not stat.S_ISREG(status.st_mode) and not stat.S_ISDIR(status.st_mode):
            raise MeshError("it is not a regular file. Save the mesh to one.")
        path.open("rb").close()
    except OSError as cause:
        error = _ERRORS.get(cause.errno or 0, UnreadableFileError)(
            f"it cannot be opened ({cause.strerror}). Check the path, {os.path.abspath(path)}."
        )
        error.errno, error.strerror = cause.errno, cause.strerror
        raise error from None
    if not status.st_size:
        raise MeshError("the file is empty. Export the mesh again.")
    return status.st_size


def load(path: Path) -> bytes:
    check_readable(path)
    data = narrow(path.read_bytes())
    if not data or data.isspace():
        raise MeshError("the file is empty but for white space. Export the mesh again.")
    return data


def beside(path: Path, suffix: str) -> Path:
    """The file of the same name with another extension, in whichever letter case exists."""
    if path.suffix.lower() == suffix:
        return path
    spellings = [path.with_suffix(spelling) for spelling in (suffix, suffix.upper(), suffix.title())]
    return next((other for other in spellings if other.exists()), spellings[0])


@contextmanager
def blaming(companion: Path, unless: Path | None = None) -> Iterator[None]:
    """Name this file in the errors raised inside, unless it is the one that the user named."""
    try:
        yield
    except MeshError as error:
        if companion != unless:
            error.args = (f"in {companion.name}: {error}",)
        raise
