"""Gmsh files: the sections that all versions share."""

import re
from itertools import pairwise

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.binary import Binary, Source
from fastvem.io.parsing.elements import Elements, left_out, record_of_elements, require_cells, stacked_points
from fastvem.io.parsing.indices import IdLookup
from fastvem.io.parsing.ragged import joined
from fastvem.io.parsing.tags import Names, group_name, physical_groups
from fastvem.io.parsing.text import CUT_SHORT, Text, count_in, shown
from fastvem.io.record import MeshRecord

from .version2 import Format2
from .version4 import Format4

_BINARY_HEADER = re.compile(rb"(?i)\$MeshFormat\s+(\S+)[ \t]+1[ \t]+([48])[ \t\r]*\n(\x01\0\0\0|\0\0\0\x01)")
_HEADER = re.compile(rb"\$MeshFormat\s+[0-9]")
_VERSION_REMEDY = "In Gmsh, set Mesh.MshFileVersion = 4.1 and save it again."


def _open(data: bytes) -> tuple[Source, Format2 | Format4]:
    source: Source
    if header := _BINARY_HEADER.search(data):
        source = Binary(data, "<" if header[3][0] else ">", header.end())
        version, size = header[1].decode("latin-1"), header[2].decode()
    else:
        source = Text(data)
        if not source.skip_past(rb"\$MeshFormat"):
            cause = "is in Gmsh's format 1" if source.skip_past(rb"\$NOD\b") else "lacks Gmsh's header, $MeshFormat"
            raise MeshError(f"it {cause}. {_VERSION_REMEDY}")
        version, is_binary, size = source.word(), source.count(), "8"
        source.count()
        if is_binary:
            raise source.error("it says that it is binary, but its data is not. Was the file copied as text?")
    _close(source, "MeshFormat")
    if re.fullmatch(r"2(\.[0-2]0*)?", version):
        return source, Format2(source)
    if re.fullmatch(r"4(\.[01]0*)?", version):
        return source, Format4(source, float(version) == 4, f"u{size}")
    raise MeshError(f"Gmsh's format version {shown(version)} is not supported. {_VERSION_REMEDY}")


def _close(source: Source, section: str) -> None:
    if (line := source.line()).lower() != f"$end{section.lower()}":
        found = shown(line) if line else "the end of the file"
        raise source.error(f"$End{section} should come here, not {found}. {CUT_SHORT}")


def _physical_names(source: Source) -> Names:
    names = {}
    for _ in range(count_in(source.line(), source)):
        line = source.line()
        if not (found := re.fullmatch(r'([0-3])\s+(-?[0-9]{1,18})\s+(?:"(.*)"|([^"\s]+))', line)):
            raise source.error(f"{shown(line)} is not a dimension, a tag and a name in quotes. {CUT_SHORT}")
        names[int(found[1]), int(found[2])] = found[3] or found[4] or ""
    return names


def _mesh(data: bytes) -> MeshRecord:
    source, body = _open(data)
    names: dict[tuple[int, int], str] = {}
    seen = set()
    while line := source.line():
        if line.lower().startswith("$end"):
            raise source.error(f"{shown(line)} closes a section that was not opened.")
        if not line.startswith("$"):
            continue
        section, key = line[1:], line[1:].lower()
        seen.add(key)
        if key == "physicalnames":
            names |= _physical_names(source)
        elif key in body.sections:
            body.sections[key]()
        elif key == "meshformat":
            raise source.error("a second mesh starts here. Save each mesh to a file of its own.")
        elif source.skip_past(re.escape(f"$End{section}".encode())):
            continue
        else:
            raise source.error(f"the section {shown(line)} never ends. The file is cut short or damaged.")
        _close(source, section)
    if "elements" not in seen:
        raise MeshError("it has no $Elements, so no 2D cells. The file is cut short, or was saved before meshing.")
    elements = Elements.join(body.blocks).renumbered(IdLookup(joined(body.ids)).find)
    tagged = [group for group in body.tagged(elements) if len(group[2])]
    record = record_of_elements(stacked_points(body.points), elements, physical_groups(tagged, names))
    require_cells(
        record,
        "Once there are physical groups, Gmsh saves only their elements, so the surface needs a physical group too: "
        'add Physical Surface("fluid") = {...}; and mesh in 2D.',
    )
    if held := body.partitions_held(elements):
        record.warnings.append(
            f"it holds only {held} partitions. For the whole mesh, set Mesh.PartitionSplitMeshFiles = 0 in Gmsh."
        )
    filled = {(dimension, abs(tag)) for dimension, tag, _ in tagged}
    if empty := sorted(key for key in {*names, *body.declared_groups()} if (key[0], abs(key[1])) not in filled):
        why = "No element in the file belongs to them."
        if isinstance(body, Format2) and not held:
            why += " Gmsh's format 2 loses groups with Mesh.SaveAll = 1: set it to 0, or save as version 4.1."
        record.warnings.append(left_out("physical groups", (names.get(key) or group_name(*key) for key in empty), why))
    return record


def parse(data: bytes) -> MeshRecord:
    """With each view that Gmsh appends to a file, it writes the header again, and mostly the mesh too."""
    starts = [0, *[header.start() for header in _HEADER.finditer(data)][1:], len(data)]
    record = _mesh(data[: starts[1]])
    for start, end in pairwise(starts[1:]):
        if b"$Elements" not in (part := data[start:end]):
            continue
        try:
            again = _mesh(part)
        except MeshError as error:
            raise MeshError(f"in a second mesh, which starts at byte {start}: {error}") from None
        if not np.array_equal(again.points[again.connectivity], record.points[record.connectivity]):
            raise MeshError(f"a second mesh starts at byte {start}. Save each mesh to a file of its own.")
        if lost := sorted({*again.boundaries, *again.regions} - {*record.boundaries, *record.regions}):
            record.warnings.append(left_out("physical groups", lost, "Only a later copy of the mesh has them."))
    return record
