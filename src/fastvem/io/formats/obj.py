"""Wavefront OBJ: the `v` and `f` lines."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Indices

from ..files import load
from ..parsing.elements import in_three_dimensions, polygon_record
from ..parsing.indices import from_base
from ..parsing.text import Text, without_comments
from ..record import MeshRecord

_SPACE, _NEWLINE = ord(" "), ord("\n")


def _joined_lines(data: bytes) -> bytes:
    """A backslash continues a line. The line breaks move behind it, so that later lines keep their numbers."""
    if b"\\" not in data:
        return data
    pattern = rb"(?im)^[vf] (?:[^\n\\]*\\ *\n)+[^\n]*"
    return re.sub(pattern, lambda found: re.sub(rb"\\ *\n", b" ", found[0]) + b"\n" * found[0].count(b"\n"), data)


def _statements(data: bytes, letter: str) -> tuple[bytes, Indices]:
    """The text with only what follows this keyword left on its lines, and the numbers of those lines."""
    codes = np.frombuffer(data + b"\n\n", np.uint8)
    ends = np.flatnonzero(codes[:-1] == _NEWLINE)
    starts = np.r_[0, ends[:-1] + 1]
    chosen = (codes[starts] | 32 == ord(letter)) & (codes[starts + 1] <= _SPACE)
    kept = np.repeat(chosen, ends + 1 - starts)
    kept[starts], kept[ends] = False, True
    return codes[:-1][kept].tobytes(), np.flatnonzero(chosen)


def read(path: Path) -> MeshRecord:
    data = without_comments(load(path), b"#").replace(b"\t", b" ")
    data = _joined_lines(re.sub(rb"\n +", b"\n", data.lstrip(b" ")))
    (vertices, vertex_lines), (faces, face_lines) = _statements(data, "v"), _statements(data, "f")
    texts = Text(vertices), Text(re.sub(rb"(?<=\d)/\S*", b"", faces) if b"/" in faces else faces)
    if [text.lines_left for text in texts] != [len(vertex_lines), len(face_lines)]:
        raise MeshError("a `v` or `f` line has no numbers. The file may be cut short.")
    points, rows = texts[0].rows(len(vertex_lines)).points(), texts[1].rows(len(face_lines))
    cells = rows.lists(0, rows.sizes)
    # A negative index counts back from the last vertex before its face.
    known = np.repeat(vertex_lines.searchsorted(face_lines), rows.sizes)
    corners = np.where((cells.values < 0) & (cells.values >= -known), cells.values + known + 1, cells.values)
    return polygon_record(points, cells.with_values(from_base(corners, len(points), 1)))


def write_obj(file: BinaryIO, mesh: MeshRecord) -> None:
    coordinates = in_three_dimensions(mesh.points).ravel().tolist()
    file.write(("v %r %r %r\n" * len(mesh.points) % tuple(coordinates)).encode())
    formats = np.full(len(mesh.connectivity), b"%d ", "S5")
    formats[mesh.offsets[:-1]], formats[mesh.offsets[1:] - 1] = b"f %d ", b"%d\n"
    file.write(formats.tobytes().replace(b"\0", b"") % tuple((mesh.connectivity + 1).tolist()))
