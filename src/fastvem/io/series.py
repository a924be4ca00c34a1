"""ParaView's .pvd: a list of files and their times, which is whole after each new one."""

import re
from contextlib import suppress
from os import PathLike
from pathlib import Path
from xml.sax.saxutils import quoteattr

from ..errors import MeshError
from ..inputs.options import check_path
from .atomic import check_writable, replacing

_HEAD = b'<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
_TAIL = b"</Collection>\n</VTKFile>\n"


def is_series(path: str | PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".pvd"


class Series:
    """Making one raises what writing would, and changes nothing."""

    def __init__(self, path: str | PathLike[str]) -> None:
        check_path(path)
        self._path, self._count = Path(path).absolute(), 0  # The flows' own code may change the directory.
        if not is_series(path):
            raise MeshError(f"{self._path.name!r} cannot list a series: ParaView needs the ending .pvd. Use that.")
        if re.search("[\0-\x1f\ud800-\udfff\ufffe\uffff]", self._path.name):
            raise MeshError(f"{self._path.name!r} cannot name a series, since XML cannot hold it. Use printable text.")
        self.folder = self._path.with_name(f"{self._path.stem}_frames")
        check_writable(path)
        if self.folder.exists():
            check_writable(self._frame())

    def _frame(self) -> Path:
        return self.folder / f"{self._count:06d}.vtu"

    def _clear(self) -> None:
        """The list goes first, so that it never names a frame that is missing, or is of another run."""
        listed = b""
        with suppress(FileNotFoundError):
            listed = self._path.read_bytes()
        self.folder.mkdir(exist_ok=True)
        with replacing(self._path) as file:
            file.write(_HEAD + _TAIL)
        for name in re.findall(re.escape(self._quoted("")[:-1]) + rb"(\d{6,}\.vtu)", listed):
            (self.folder / name.decode()).unlink(missing_ok=True)

    def _quoted(self, name: str) -> bytes:
        return quoteattr(f"{self.folder.name}/{name}").encode()

    def next_frame(self) -> Path:
        """Where to write it. The first takes the place of an earlier series."""
        if not self._count:
            self._clear()
        return self._frame()

    def add(self, time: float) -> None:
        """List the frame that has just been written, in one write over the closing tags."""
        entry = b'<DataSet timestep="%r" part="0" file=%s/>\n' % (float(time), self._quoted(self._frame().name))
        with self._path.open("r+b", buffering=0) as file:
            end, left = file.seek(-len(_TAIL), 2), entry + _TAIL
            try:
                while left:
                    left = left[file.write(left) :]
            except OSError:  # A full disk still has room for what was there.
                file.seek(end)
                file.write(_TAIL)
                file.truncate()
                raise
        self._count += 1
