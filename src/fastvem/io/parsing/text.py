"""Text as people save it, read a word, a line or a whole block of numbers at a time."""

import codecs
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Floats, Indices

from .indices import is_whole
from .ragged import Ragged

CUT_SHORT = "The file is cut short, or a count in it is wrong."

# Work is done in pieces that fit the processor's cache.
_BYTES_AT_ONCE, _WORDS_AT_ONCE = 2**18, 2**14
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNMARKED = {rb"(?:[^\0]\0){4}": "utf-16-le", rb"(?:\0[^\0]){4}": "utf-16-be"}
_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")
_COMMENT_LINE = re.compile(rb"\n[ \t]*(?:[#%!]|//)[^\n]*")


def narrow(data: bytes) -> bytes:
    """UTF-16 and UTF-32 as UTF-8, without a byte-order mark. Other bytes stay as they are."""
    encodings = [encoding for mark, encoding in _WIDE_MARKS.items() if data.startswith(mark)]
    encodings += [encoding for pattern, encoding in _UNMARKED.items() if re.match(pattern, data)]
    if encodings:
        try:
            data = data.decode(encodings[0]).encode()
        except UnicodeDecodeError as error:
            raise MeshError(
                f"it starts as {encodings[0].upper()} text, but is damaged at byte {error.start}."
            ) from None
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    return data


def plain_lines(data: bytes) -> bytes:
    """Every line ends in LF, and the end-of-file mark of DOS is gone."""
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n").removesuffix(b"\x1a")


def decode(data: bytes) -> str:
    """UTF-8, or else the Windows superset of Latin-1."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeError:
            continue
    return data.decode("latin-1")


def shown(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:40] + "...")


def without_comments(data: bytes, marker: bytes = b"") -> bytes:
    """Empty the lines that start with #, %, ! or //, and cut the others at a `marker` that is not in quotes."""
    data = plain_lines(data)
    if any(sign in data for sign in (b"#", b"%", b"!", b"//")):
        data = _COMMENT_LINE.sub(b"\n", b"\n" + data)[1:]
    if marker and marker in data:
        data = re.sub(rb'("[^"\n]*")|' + re.escape(marker) + rb"[^\n]*", rb"\1", data)
    return data


def after_lines(data: bytes, at: int, count: int) -> int:
    for _ in range(count):
        if not (at := data.find(b"\n", at) + 1):
            return len(data)
    return at


def _word_starts(codes: NDArray[np.uint8]) -> Indices:
    """Where each word starts, and then the length of the text."""
    found, ink = [], np.zeros(1, bool)
    for start in range(0, len(codes), _BYTES_AT_ONCE):
        chunk = codes[start : start + _BYTES_AT_ONCE]
        # White space is the codes 32 and 9 to 13.
        ink = np.concatenate((ink[-1:], (chunk != 32) & (chunk - 9 > 4)))
        found.append(start + np.flatnonzero(ink[1:] > ink[:-1]))
    return np.concatenate([*found, np.array([len(codes)])])


def _parse(data: bytes, count: int) -> Floats | None:
    # Integers parse several times faster.
    dtype = np.float64 if data.translate(None, b"0123456789 \t\n") else np.int64
    try:
        values = np.fromstring(data.translate(_FORTRAN_EXPONENTS), dtype, sep=" ")
    except ValueError:
        return None
    return values.astype(np.float64, copy=False) if len(values) == count else None


class Text:
    """A cursor over words. Nothing is allocated for a count until the text is known to hold that much."""

    def __init__(self, data: bytes, comment: bytes = b"#", *, first_line: int = 1, place: str = "line {}") -> None:
        self.data = without_comments(data, comment)
        self.at = 0
        self._first_line, self._place = first_line, place
        self._codes = np.frombuffer(self.data, np.uint8)
        self._starts = _word_starts(self._codes)

    @cached_property
    def line_starts(self) -> Indices:
        """The first word of each line that has one, and then the number of words."""
        firsts = np.r_[0, np.searchsorted(self._starts, np.flatnonzero(self._codes == 10)), len(self._starts) - 1]
        return np.asarray(firsts[np.r_[True, firsts[1:] > firsts[:-1]]])

    @cached_property
    def _keywords(self) -> Indices:
        initials = self._codes[self._starts[:-1]] | 32
        return np.append(np.flatnonzero((initials >= ord("a")) & (initials <= ord("z"))), len(initials))

    @property
    def left(self) -> int:
        """The words still to come."""
        return len(self._starts) - 1 - self.at

    @property
    def lines_left(self) -> int:
        return len(self.line_starts) - int(self.line_starts.searchsorted(self.at, "right"))

    @property
    def left_on_line(self) -> int:
        """The words from the next one to the end of its line."""
        return int(self.line_starts[self.line_starts.searchsorted(self.at, "right")]) - self.at if self.left else 0

    def error(self, message: str, word: int | None = None) -> MeshError:
        """An error at this word, or at the last one read."""
        position = self._starts[max(self.at - 1, 0) if word is None else word]
        line = self._first_line + self.data.count(b"\n", 0, position)
        return MeshError(f"{self._place.replace('{}', str(line))}: {message}")

    def _between(self, first: int, last: int) -> bytes:
        return self.data[self._starts[first] : self._starts[last]]

    def _word(self, at: int) -> str:
        return decode(self._between(at, at + 1).strip())

    def peek(self) -> str:
        """The next word in lower case, or "" at the end."""
        return self._word(self.at).lower() if self.left else ""

    def word(self) -> str:
        word = self.peek()
        self.at += bool(word)
        return word

    def line(self) -> str:
        """From the next word to the end of its line, or "" at the end."""
        first, self.at = self.at, self.at + self.left_on_line
        return decode(self._between(first, self.at).strip())

    def skip_past(self, pattern: bytes) -> bool:
        """Move behind the next match, in any letter case, if there is one."""
        if found := re.compile(pattern, re.IGNORECASE).search(self.data, self._starts[self.at]):
            self.at = int(self._starts.searchsorted(found.end()))
        return bool(found)

    def next_is(self, word: str) -> bool:
        return self.peek() == word

    def skip_lines(self, count: int) -> None:
        """Pass `count` lines after the one just read. Blank ones count too."""
        self.at = int(self._starts.searchsorted(after_lines(self.data, int(self._starts[self.at - 1]), count + 1)))

    def before_keyword(self) -> int:
        """How many words come before the next one that starts with a letter."""
        return int(self._keywords[self._keywords.searchsorted(self.at)]) - self.at

    def expect_end(self) -> None:
        if self.left:
            raise self.error(f"{shown(self.peek())} follows the end of the mesh. Check the counts above it.", self.at)

    def _refuse_first_non_number(self, first: int, last: int) -> MeshError:
        while last - first > 1:
            middle = (first + last) // 2
            sound = _parse(self._between(first, middle), middle - first) is not None
            first, last = (middle, last) if sound else (first, middle)
        word = self._word(first)
        remedy = "Write decimal points, and spaces between numbers." if "," in word else "Check it, and the counts."
        return self.error(f"{shown(word)} stands where a number should. {remedy}", first)

    def floats(self, count: int) -> Floats:
        if not 0 <= count <= self.left:
            raise self.error(f"{count} numbers should follow, but {self.left} are left. {CUT_SHORT}")
        values = np.empty(count)
        for start in range(0, count, _WORDS_AT_ONCE):
            size = min(_WORDS_AT_ONCE, count - start)
            if (chunk := _parse(self._between(self.at, self.at + size), size)) is None:
                raise self._refuse_first_non_number(self.at, self.at + size)
            values[start : start + size] = chunk
            self.at += size
        return values

    def whole(self, values: Floats, words: Callable[[int], int]) -> Indices:
        """`values` as integers. `words` gives the word that stands at a flat index of them."""
        if not (sound := is_whole(values)).all():
            word = int(words(int(np.argmin(sound))))
            raise self.error(f"{shown(self._word(word))} stands where a whole number should. Check the counts.", word)
        return values.astype(np.int64)

    def integers(self, count: int) -> Indices:
        return self.whole(self.floats(count), lambda index: self.at - count + index)

    def count(self) -> int:
        if (count := int(self.integers(1)[0])) < 0:
            raise self.error(f"the count {count} is negative.")
        return count

    def take(self, dtype: str, count: int) -> NDArray[Any]:
        """What `Binary.take` gives for the same numbers."""
        return self.floats(count) if dtype[0] == "f" else self.integers(count)

    def records(self, count: int, fields: Sequence[tuple[str, int]]) -> list[NDArray[Any]]:
        """A (count, width) array for each (dtype, width) of a record."""
        first, stride = self.at, sum(width for _, width in fields)
        values = self.floats(count * stride).reshape(count, stride)
        starts = accumulate((width for _, width in fields), initial=0)

        def column(start: int, dtype: str, width: int) -> NDArray[Any]:
            part = values[:, start : start + width]
            return (
                part if dtype[0] == "f" else self.whole(part, lambda i: first + start + i // width * stride + i % width)
            )

        return [column(start, *field) for start, field in zip(starts, fields, strict=False)]

    def rows(self, count: int) -> "Rows":
        """The numbers on the next `count` lines."""
        if not 0 <= count <= self.lines_left:
            raise self.error(f"{count} lines should follow, but {self.lines_left} are left. {CUT_SHORT}")
        following = int(self.line_starts.searchsorted(self.at, "right"))
        words = np.r_[self.at, self.line_starts[following : following + count]]
        return Rows(self, words, self.floats(int(words[-1]) - self.at))


class Rows:
    """Lines of numbers, which remember where they stood."""

    def __init__(self, text: Text, words: Indices, values: Floats) -> None:
        self._text, self._first = text, int(words[0])
        self.values, self.starts, self.sizes = values, words[:-1] - words[0], np.diff(words)

    def require(self, sound: NDArray[np.bool_], expected: str) -> None:
        if not sound.all():
            row = np.argmin(sound)
            message = f"its {self.sizes[row]} numbers are not {expected}. Check this line, and the counts above it."
            raise self._text.error(message, self._first + int(self.starts[row]))

    def integers_at(self, positions: Indices) -> Indices:
        return self._text.whole(self.values[positions], lambda index: self._first + positions[index])

    def column(self, index: int) -> Indices:
        return self.integers_at(self.starts + index)

    def floats(self, first: int, width: int) -> Floats:
        return np.asarray(self.values[self.starts[:, None] + np.arange(first, first + width)])

    def lists(self, first: Indices | int, sizes: Indices) -> Ragged:
        """`sizes` integers of each row, from its column `first` on."""
        positions = Ragged.ranges(self.starts + first, sizes)
        return Ragged(self.integers_at(positions.values), positions.offsets)

    def points(self, first: int = 0) -> Floats:
        """Three coordinates from the column `first` on, or two if no line has more."""
        width = 3 if (self.sizes > first + 2).any() else 2
        self.require(self.sizes >= first + width, f"a point with {width} coordinates")
        return self.floats(first, width)


def count_in(word: str, source: Any) -> int:
    """A count that stands in the header line which `source`, a `Text` or a `Binary`, has just read."""
    if not re.fullmatch(r"\+?[0-9]{1,18}", word):
        raise source.error(f"{shown(word)} stands where a count should. Check this header.")
    return int(word)
