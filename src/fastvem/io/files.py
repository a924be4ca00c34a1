"""Opening a mesh file, and the files that it refers to."""

import errno
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import MeshError
from .packing import is_gzipped, unpack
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


_HEAD = 4096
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


def plain_name(path: Path) -> Path:
    """Without .gz."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def extension(path: Path) -> str:
    """The one that tells the format, in lower case."""
    return plain_name(path).suffix.lower()


def content(path: Path) -> bytes:
    """A file's bytes, unpacked if it is gzipped."""
    size = check_readable(path)
    return b"".join(unpack(path, size)) if is_gzipped(path) else path.read_bytes()


def head(path: Path) -> bytes:
    """The first bytes of the content, with text as UTF-8."""
    size = check_readable(path)
    with path.open("rb") as file:
        start = next(unpack(path, size), b"")[:_HEAD] if is_gzipped(path) else file.read(_HEAD)
    with suppress(MeshError):
        start = narrow(start)
    return re.sub(rb"\r+\n?", b"\n", start) if b"\0" not in start else start


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The file, or an unpacked copy of it, for a library that opens it by name."""
    size = check_readable(path)
    if path == plain_name(path) and not is_gzipped(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, plain_name(path).name)).open("wb") as file:
            file.writelines(unpack(path, size) if is_gzipped(path) else [path.read_bytes()])
        yield copy


def load(path: Path) -> bytes:
    """The content of a file that starts as text."""
    data = narrow(content(path))
    if not data or data.isspace():
        raise MeshError("the file is empty but for white space. Export the mesh again.")
    return data


def beside(path: Path, ending: str) -> Path:
    """The file with this ending in place of the extension, gzipped or not, in whichever letter case exists."""
    if extension(path) == ending:
        return path
    packings = ("", ".gz", ".GZ") if path == plain_name(path) else (".gz", ".GZ", "")
    endings = (ending, ending.upper(), ending.title())
    spellings = [path.with_name(plain_name(path).stem + end + packing) for packing in packings for end in endings]
    return next((other for other in spellings if os.path.exists(other)), spellings[0])


@contextmanager
def blaming(companion: Path, unless: Path | None = None) -> Iterator[None]:
    """Name this file in the errors raised inside, unless it is the one that the user named."""
    try:
        yield
    except MeshError as error:
        if companion != unless:
            error.args = (f"in {companion.name}: {error}",)
        raise
