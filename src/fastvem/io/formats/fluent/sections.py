"""Fluent's syntax: (index (header) (body)), where a body is decimal, hexadecimal or binary."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.binary import widened
from fastvem.io.parsing.text import CUT_SHORT, Text, decode, plain_lines, shown, without_comments
from fastvem_kernels.arrays import Floats, Indices

NODES, CELLS, FACES, CELL_TREE, FACE_TREE, INTERSECTIONS, DIMENSION = 10, 12, 13, 58, 59, 61, 2
NAMES = (39, 45)

_GAP = rb"(?:[\s\x1a\0]++|(?:[#%!]|//)[^\r\n]*+)*+"
_BETWEEN, _START = re.compile(_GAP), re.compile(rb"\(\s*(\d{1,9})")
_HEADER, _BODY = re.compile(_GAP + rb"\(([^()]*)[()]"), re.compile(_GAP + rb"\(")
_BINARY_END = re.compile(rb"End of Binary Section[\s\d]*\)")
# Only the settings of a case are Scheme, with escapes. A comment may end in a path's backslash.
_IN_COMMENT, _IN_SCHEME = re.compile(rb'[()]|"[^"]*"'), re.compile(rb'(?s)[()]|#\\.|"(?:[^"\\]|\\.)*+"')
_LONGEST = 15  # hexadecimal digits that fit an integer
_DIGITS = np.array([int(chr(code), 16) if code in b"0123456789abcdefABCDEF" else 16 for code in range(256)], np.uint8)


@dataclass
class Section:
    data: bytes
    start: int
    index: int
    precision: int  # 0 for text; binary sections add 2000 to the index for single precision, and 3000 for double
    header: tuple[str, ...] = ()
    body: slice = field(default_factory=lambda: slice(0))

    def _line(self, at: int) -> int:
        return plain_lines(self.data[:at]).count(b"\n") + 1

    def error(self, message: str) -> MeshError:
        return MeshError(f"{f'byte {self.start}' if self.precision else f'line {self._line(self.start)}'}: {message}")

    def fields(self, least: int) -> list[int]:
        """The header's numbers, with zeros for those of five that it leaves out."""
        if len(self.header) < least or not all(re.fullmatch(r"(?i)[0-9a-f]{1,15}", word) for word in self.header):
            raise self.error(f"the header {shown(' '.join(self.header))} needs {least} hexadecimal numbers. Check it.")
        return [*(int(word, 16) for word in self.header), 0, 0, 0, 0, 0][:5]

    def _bytes(self, size: int) -> bytes:
        body = self.data[self.body]
        # meshio puts the bytes on a line of their own.
        for strip in (bytes.removeprefix, bytes.removesuffix):
            body = strip(body, b"\n") if len(body) % size else body
        if len(body) % size:
            raise self.error(f"its {len(body)} bytes are not numbers of {size} bytes each. Export the mesh again.")
        return body

    def floats(self) -> Floats:
        if self.precision:
            size = 4 if self.precision == 2 else 8
            return widened(np.frombuffer(self._bytes(size), f"<f{size}"))
        try:
            text = Text(self.data[self.body])
            return text.floats(text.left)
        except MeshError:
            # Counting the lines above every zone would take quadratic time.
            text = Text(self.data[self.body], first_line=self._line(self.body.start))
        return text.floats(text.left)

    def integers(self) -> Indices:
        if self.precision:
            words = np.frombuffer(self._bytes(4), "<i4")
            # Fluent's integers have 4 bytes in either precision, but meshio's may have 8.
            return widened(words if len(words) % 2 or words[1::2].any() else words[::2])
        body = without_comments(self.data[self.body], b"#")
        codes = np.frombuffer(body, np.uint8)
        ink, digits = (codes != 32) & (codes - 9 > 4), _DIGITS[codes]
        starts, ends = np.flatnonzero(np.diff(ink, prepend=False, append=False)).reshape(-1, 2).T
        sizes = ends - starts
        if len(wrong := np.r_[np.flatnonzero(ink & (digits == 16))[:1], starts[sizes > _LONGEST]]):
            at = starts.searchsorted(wrong[0], "right") - 1
            line = self._line(self.body.start) + body.count(b"\n", 0, starts[at])
            word = shown(decode(body[starts[at] : ends[at]]))
            raise MeshError(f"line {line}: {word} stands where a hexadecimal index should. Check it.")
        values = np.zeros(len(starts), np.int64)
        for place in range(sizes.max(initial=0), 0, -1):
            values <<= 4
            values += digits.take(ends - place, mode="clip") * (sizes >= place)
        return values


def _closed(section: Section, at: int, depth: int) -> int:
    """The place behind the parenthesis that closes `depth` open ones."""
    for token in (_IN_COMMENT if section.index < 2 else _IN_SCHEME).finditer(section.data, at):
        depth += (token[0] == b"(") - (token[0] == b")")
        if not depth:
            return token.end()
    raise section.error(f"section {section.index} is never closed. {CUT_SHORT}")


def _finish(section: Section, at: int) -> int:
    """Find the header and the body of a section, and give its end."""
    data = section.data
    if section.index == DIMENSION:
        end = _closed(section, at, 1)
        section.header = tuple(re.findall(r"\w+", decode(data[at:end]))[:1])
        return end
    if not (header := _HEADER.match(data, at)) or section.index < DIMENSION:
        return _closed(section, at, 1)
    if section.index in NAMES:
        # A name may hold parentheses.
        end = _closed(section, header.start(1), 1)
        section.header = tuple(re.findall(r'"[^"]*"|\S+', decode(data[header.start(1) : end - 1])))
        return _closed(section, end, 1)
    section.header = tuple(decode(header[1]).split())
    body = _BODY.match(data, header.end())
    if body and section.precision:
        if not (mark := _BINARY_END.search(data, body.end())):
            raise section.error("this binary section lacks its end mark, so the file is cut short. Export it again.")
        section.body = slice(body.end(), max(data.rfind(b")", body.end(), mark.start()), 0))
        return mark.end()
    if body and section.index in (NODES, CELLS, FACES) and (end := data.find(b")", body.end())) >= 0:
        section.body = slice(body.end(), end)
        return _closed(section, end + 1, 1)
    return _closed(section, at, 1)


def sections(data: bytes) -> Iterator[Section]:
    at = 0
    while (gap := _BETWEEN.match(data, at)) and (at := gap.end()) < len(data):
        if data[at] == ord(")"):
            at += 1
            continue
        if not (start := _START.match(data, at)):
            word = shown(decode(data[at : at + 50].split()[0]))
            raise Section(data, at, 0, 0).error(f"{word} stands where a section of a Fluent mesh should. Check it.")
        precision, index = divmod(int(start[1]), 1000)
        section = Section(data, at, index, precision) if precision in (2, 3) else Section(data, at, int(start[1]), 0)
        at = _finish(section, start.end())
        yield section
