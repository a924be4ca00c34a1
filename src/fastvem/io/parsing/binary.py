"""Files that mix lines of text with binary numbers. The cursor reads like `Text`, so one reader serves both."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError

from .text import CUT_SHORT, Text, after_lines, decode

_LINE = re.compile(rb"\s*([^\n]*)\n?")


def widened(values: NDArray[Any]) -> NDArray[Any]:
    """A native float64 or int64 copy."""
    with np.errstate(invalid="ignore"):
        return values.astype(np.float64 if values.dtype.kind == "f" else np.int64)


class Binary:
    def __init__(self, data: bytes, order: str, at: int = 0) -> None:
        self.data, self.order, self.at = data, order, at

    @property
    def left(self) -> int:
        return len(self.data) - self.at

    def error(self, message: str) -> MeshError:
        return MeshError(f"byte {self.at}: {message}")

    def line(self) -> str:
        """The next line that is not blank, or "" at the end."""
        found = _LINE.match(self.data, self.at)
        assert found
        self.at = found.end()
        return decode(found[1].strip())

    def skip_past(self, pattern: bytes) -> bool:
        if found := re.compile(pattern, re.IGNORECASE).search(self.data, self.at):
            self.at = found.end()
        return bool(found)

    def next_is(self, word: str) -> bool:
        return bool(re.compile(rb"\s*%b\s" % word.encode(), re.IGNORECASE).match(self.data, self.at))

    def skip_lines(self, count: int) -> None:
        self.at = after_lines(self.data, self.at, count)

    def advance(self, size: int) -> int:
        """Pass `size` bytes, and give their start."""
        if not 0 <= size <= self.left:
            raise self.error(f"{size} bytes should follow, but {self.left} are left. {CUT_SHORT}")
        self.at += size
        return self.at - size

    def take(self, dtype: str, count: int) -> NDArray[Any]:
        kind = np.dtype(self.order + dtype)
        return widened(np.frombuffer(self.data, kind, count, self.advance(count * kind.itemsize)))

    def records(self, count: int, fields: Sequence[tuple[str, int]]) -> list[NDArray[Any]]:
        """A (count, width) array for each (dtype, width) of a record."""
        kind = np.dtype([(str(i), self.order + dtype, (width,)) for i, (dtype, width) in enumerate(fields)])
        table = np.frombuffer(self.data, kind, count, self.advance(count * kind.itemsize))
        return [widened(table[str(i)]) for i in range(len(fields))]


Source: TypeAlias = Text | Binary
