"""Wavefront OBJ: faces, lines and points, named by their groups, objects and materials."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Indices

from ..files import load
from ..parsing.elements import LINE, POINT, POLYGON, Elements, Group, in_three_dimensions, record_of_elements
from ..parsing.indices import from_base
from ..parsing.ragged import Ragged
from ..parsing.text import Rows, Text, decode, without_comments
from ..record import MeshRecord

_SPACE, _NEWLINE = ord(" "), ord("\n")
_NAMING = re.compile(rb"(?i)\n(g|o|usemtl)(?= |\n|$)([^\n]*)")
# What writers put where there is no group or material.
_NO_NAMES = ("", "default", "none", "(null)")
# Statements that add to the surface: free-form patches, old and new, faces in their old form, and other files.
_UNREAD = re.compile(rb"(?i)\n(surf|bsp|bzp|cdp|fo|call) ")


def _joined_lines(data: bytes) -> bytes:
    """A backslash continues a line. The line breaks move behind it, so that later lines keep their numbers."""
    if b"\\" not in data:
        return data
    pattern = rb"(?im)^[vflpg] (?:[^\n\\]*\\ *\n)+[^\n]*"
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


def _numbers(data: bytes, letter: str) -> tuple[Rows, Indices]:
    """The numbers of these statements, without those of textures and normals, and their lines."""
    if letter in "lp" and not re.search(rf"(?i)\n{letter}\s".encode(), data):
        return Text(b"").rows(0), np.empty(0, np.int64)
    kept, lines = _statements(data[1:], letter)
    text = Text(re.sub(rb"(?<=\d)/\S*", b"", kept) if letter != "v" and b"/" in kept else kept)
    if text.lines_left != len(lines):
        raise MeshError(f"a `{letter}` line has no numbers. The file may be cut short.")
    return text.rows(len(lines)), lines


def _corners(data: bytes, letter: str, vertex_lines: Indices) -> tuple[Ragged, Indices]:
    rows, lines = _numbers(data, letter)
    lists = rows.lists(0, rows.sizes)
    # A negative index counts back from the last vertex before it.
    known = np.repeat(vertex_lines.searchsorted(lines), rows.sizes)
    corners = np.where((lists.values < 0) & (lists.values >= -known), lists.values + known + 1, lists.values)
    return lists.with_values(from_base(corners, len(vertex_lines), 1)), lines


def _groups(data: bytes, lines: Indices) -> list[Group]:
    """A name holds from its line to the next of its kind. `lines` has that of each element."""
    order = np.argsort(lines, kind="stable")
    rising, groups, ends = lines[order], [], dict[bytes, int]()
    line, at = data.count(b"\n"), len(data)
    for found in reversed(list(_NAMING.finditer(data))):
        line, at = line - data.count(b"\n", found.start(), at), found.start()
        kind, start, rest = found[1].lower(), int(rising.searchsorted(line)), decode(found[2]).strip()
        members, ends[kind] = order[start : ends.get(kind)], start
        names = rest.split() if kind == b"g" else [rest]
        groups += [(name, members) for name in names if name.lower() not in _NO_NAMES and len(members)]
    return groups[::-1]


def read(path: Path) -> MeshRecord:
    data = without_comments(load(path), b"#").replace(b"\t", b" ")
    data = _joined_lines(re.sub(rb"\n +", b"\n", b"\n" + data))
    if found := _UNREAD.search(data):
        raise MeshError(f"it has `{decode(found[1])}` statements, which are not read. Export it as plain polygons.")
    vertices, vertex_lines = _numbers(data, "v")
    points = vertices.points()
    (cells, face_lines), (chains, chain_lines), (dots, dot_lines) = (_corners(data, c, vertex_lines) for c in "flp")
    firsts = Ragged.ranges(chains.offsets[:-1], chains.sizes - 1).values
    parts = (cells, POLYGON), (chains.values[firsts[:, None] + np.arange(2)], LINE), (dots.values[:, None], POINT)
    lines = np.r_[face_lines, chain_lines.repeat(chains.sizes - 1), dot_lines.repeat(dots.sizes)]
    record = record_of_elements(points, Elements.join([Elements.alike(*part) for part in parts]), _groups(data, lines))
    if re.search(rb"(?i)\ncurv ", data):
        record.warnings.append("its free-form curves were left out, with their groups. Export them as `l` lines.")
    return record


def write_obj(file: BinaryIO, mesh: MeshRecord) -> None:
    coordinates = in_three_dimensions(mesh.points).ravel().tolist()
    file.write(("v %r %r %r\n" * len(mesh.points) % tuple(coordinates)).encode())
    formats = np.full(len(mesh.connectivity), b"%d ", "S5")
    formats[mesh.offsets[:-1]], formats[mesh.offsets[1:] - 1] = b"f %d ", b"%d\n"
    file.write(formats.tobytes().replace(b"\0", b"") % tuple((mesh.connectivity + 1).tolist()))
