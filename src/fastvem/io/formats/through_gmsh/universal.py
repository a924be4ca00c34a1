"""I-DEAS universal files. Gmsh reads the elements, but not the groups: it drops those of nodes, and all of Salome's."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.elements import by_dimension_and_tag, left_out, merged, record_of_elements
from fastvem.io.parsing.indices import IdLookup
from fastvem.io.parsing.text import CUT_SHORT, Text, decode
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Indices

from .library import imported

_DELIMITER = re.compile(rb"\n[ \t]{0,4}-1[ \t]*(?=\n)")
_UNITS, _NODES, _ELEMENTS = 164, 2411, 2412
_OLD_MESHES = (15, 71, 780, 781)
# The datasets of groups, with the numbers in a group's first line and in each of its members.
_GROUPS = {
    752: (6, 2),
    **dict.fromkeys((2417, 2429, 2430, 2432), (8, 2)),
    **dict.fromkeys((2435, 2452, 2467, 2477), (8, 4)),
}
_NODE, _ELEMENT = 7, 8
# Salome gives edges of three nodes the type 22, of which Gmsh would take an end and the middle.
_QUADRATIC_EDGE = re.compile(rb"(?m)^( *\d+ +)22((?: +\d+){3} +3 *\n(?: +\d+){3} *\n)")


def _datasets(data: bytes) -> Iterator[tuple[int, bytes]]:
    parts = _DELIMITER.split(b"\n" + data + b"\n")
    if len(parts) == 1:
        raise MeshError("it has no line of -1, so it is no I-DEAS universal (UNV) file. Check its extension.")
    if len(parts) % 2 == 0 or parts[-1].strip():
        raise MeshError("its last UNV dataset does not end in a line of -1, so it is cut short. Export it again.")
    for part in parts[1::2]:
        if not (number := re.match(rb"\s*([0-9]{1,9})[^\n]*", part)):
            raise MeshError("a UNV dataset does not start with its number. Check the lines of -1.")
        yield int(number[1]), part[number.end() :]


def _groups(number: int, body: bytes) -> Iterator[tuple[str, Indices]]:
    """Each group's name, and the kinds and numbers of its members."""
    (head, width), lines = _GROUPS[number], body.split(b"\n")
    at, place = 0, f"a group in dataset {number}"
    while at < len(lines):
        if not lines[at].strip():
            at += 1
            continue
        first = Text(lines[at], place=place).integers(head).tolist()
        end = at + 2 + -(-first[-1] * width // 8)
        if first[-1] < 0 or end > len(lines):
            raise MeshError(f"{place} should have {first[-1]} members. {CUT_SHORT}")
        members = Text(b"\n".join(lines[at + 2 : end]), place=place).integers(first[-1] * width)
        yield decode(lines[at + 1]).strip() or str(first[0]), members.reshape(-1, width)[:, :2]
        at = end


def _as_gmsh_needs(number: int, text: Text) -> bytes:
    return b"    -1\n%6d\n%b\n    -1\n" % (number, re.sub(rb"\n\s*\n", b"\n", text.data).strip(b"\n"))


def _unit_warnings(body: bytes) -> list[str]:
    """The second line starts with the file's units of length in a metre."""
    per_metre = Text(body.strip().partition(b"\n")[2], place=f"dataset {_UNITS}").floats(1)[0]
    return [f"its unit of length is 1/{per_metre:g} m. The coordinates stay in that unit."] if per_metre != 1 else []


def parse(data: bytes) -> MeshRecord:
    datasets = list(_datasets(data))
    if old := [number for number, _ in datasets if number in _OLD_MESHES]:
        raise MeshError(f"its UNV dataset {old[0]} is of an old kind. Export it with the datasets 2411 and 2412.")
    nodes, rows = (
        Text(b"".join(body for number, body in datasets if number == wanted), place=f"line {{}} of dataset {wanted}")
        for wanted in (_NODES, _ELEMENTS)
    )
    if not nodes.left or not rows.left:
        raise MeshError("this UNV file has no 2D cells: dataset 2411 or 2412 is missing. Export it after meshing.")
    ids, points = nodes.records(-(-nodes.left // 7), [("i4", 4), ("f8", 3)])
    places, n_numbers = IdLookup(ids[:, 0]), len(rows.integers(rows.left))
    text = _as_gmsh_needs(_NODES, nodes) + _QUADRATIC_EDGE.sub(rb"\g<1>24\2", _as_gmsh_needs(_ELEMENTS, rows))
    _, _, elements, element_ids, properties = imported(text, ".unv", "UNV")
    # Gmsh passes over what it does not know, so the numbers must add up.
    if n_numbers != 6 * len(elements) + len(elements.nodes.values) + 3 * np.count_nonzero(elements.dimensions == 1):
        raise MeshError(
            f"Gmsh reads {len(elements)} of the elements in this UNV file, but there is more. Export only edges, "
            "triangles and quadrilaterals of first or second order, in columns of 10 characters."
        )
    listed = merged(group for number, body in datasets if number in _GROUPS for group in _groups(number, body))
    element_places, groups, point_sets, lost = IdLookup(element_ids, "element"), [], {}, []
    for name, members in listed.items():
        of_nodes, of_elements = (members[members[:, 0] == kind, 1] for kind in (_NODE, _ELEMENT))
        # Gmsh lists the elements of a physical point without writing them.
        if (
            len(of_elements)
            and element_ids.take(element_ids.searchsorted(of_elements[0]), mode="clip") == of_elements[0]
        ):
            groups.append((name, element_places.find(of_elements)))
        elif len(of_nodes):
            point_sets[name] = places.find(of_nodes)
        else:
            lost.append(name)
    if not listed:
        numbered = list(by_dimension_and_tag(properties, elements.dimensions))
        counts = Counter(dimension for dimension, _, _ in numbered)
        groups = [(str(tag), members) for dimension, tag, members in numbered if counts[dimension] > 1]
    record = record_of_elements(points, elements.renumbered(places.find), groups)
    record.point_sets |= point_sets
    record.warnings += [text for number, body in datasets if number == _UNITS for text in _unit_warnings(body)]
    if lost:
        record.warnings.append(left_out("groups", lost, "They hold none of the file's nodes or elements."))
    return record
