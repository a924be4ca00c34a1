"""Nastran's bulk data, by meshio or else by Gmsh. Both pass over cards in silence, so the cards are checked here."""

import re
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

from fastvem.errors import MeshError
from fastvem.io.formats.meshio.files import read_with_meshio
from fastvem.io.parsing.elements import left_out, numbered_groups, record_of_elements
from fastvem.io.parsing.indices import IdLookup
from fastvem.io.parsing.text import decode
from fastvem.io.record import MeshRecord

from .library import imported

_CELLS = rb"CTRIA\w*|CTRAX\d|CQUAD\w*|CQPST[NS]\d*|CTPST[NS]\d*|CPLST[NS]\d|CSHEAR|CHEXA|CPENTA|CTETRA|CPYRAM?"
_LINES = rb"CBAR|CBEAM|CROD"
_OTHER_LINES = rb"CONROD|CTUBE|CBEND|CBEAM3|PLOTEL|CHBDY[PG]"
_LOST_SETS = "Neither meshio nor Gmsh reads them. Give each boundary CBAR or CROD elements with a property of its own."


def _cards(bulk: bytes, names: bytes) -> list[bytes]:
    """The first line of each card with one of these names."""
    return re.findall(rb"\n((?:%b)(?!\w)[^\n]*)" % names, bulk)


def _field(line: bytes, index: int) -> str:
    """Cards have free fields, or fields of 8 characters, or of 16 after a star."""
    if b"," in line:
        return decode(b"".join(line.split(b",")[index : index + 1])).strip()
    width = 16 if b"*" in line[:8] else 8
    return decode(line[8 + width * (index - 1) : 8 + width * index] if index else line[:8]).strip()


def _coordinate_warnings(bulk: bytes) -> list[str]:
    default = next((_field(line, 2) for line in _cards(bulk, b"GRDSET")), "")
    systems = {(_field(line, 2) or default).lstrip("0") for line in _cards(bulk, b"GRID")}
    if systems == {""}:
        return []
    if len(systems) == 1 and systems <= {_field(line, 1) for line in _cards(bulk, b"CORD[12]R")}:
        return [f"its points stay in Nastran's coordinate system {min(systems)}, and are not moved to the basic one."]
    raise MeshError(
        f"its Nastran GRID cards use the coordinate system {max(systems)}, which neither meshio nor Gmsh applies. "
        "Export the points in the basic system, with CP = 0."
    )


def _by_meshio(bulk: bytes) -> MeshRecord:
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "mesh.bdf")).write_bytes(b"BEGIN BULK" + bulk)
        return read_with_meshio(copy, "nastran")


def _plain(line: bytes) -> bytes:
    """Gmsh takes a leading plus for an exponent, and reads only the first 8 characters of a free field."""
    if b"," in line:
        return line.replace(b" ", b"").replace(b",+", b",")
    width = 16 if b"*" in line[:8] else 8
    fields = [re.sub(rb"^( *)\+", rb"\1 ", line[at : at + width]) for at in range(8, 72, width)]
    return b"".join([line[:8], *fields, line[72:]])


def _by_gmsh(bulk: bytes, cards: list[bytes]) -> MeshRecord:
    if blank := next((line for line in cards if not _field(line, 2)), None):
        raise MeshError(f"Nastran's element {_field(blank, 1)} has no property number. Give each element one.")
    # Gmsh takes a card for any other whose name starts alike.
    bulk = re.sub(rb"\n(?:GRID|CBAR|CBEAM)\w", b"\n$", bulk)
    bulk = re.sub(rb"(?m)^[^\n]*[,+][^\n]*", lambda line: _plain(line[0]), bulk)
    ids, points, elements, _, properties = imported(b"$ Bulk data" + bulk, ".bdf", "Nastran")
    if len(elements) != len(cards):
        kinds = ", ".join(f"{count} {name}" for name, count in Counter(_field(line, 0) for line in cards).items())
        raise MeshError(
            f"Gmsh reads {len(elements)} of its Nastran elements, which are {kinds}. "
            "Export CTRIA3, CTRIA6, CQUAD4 or CQUAD8 cards."
        )
    groups = numbered_groups(properties, elements.dimensions)
    return record_of_elements(points, elements.renumbered(IdLookup(ids).find), groups)


def parse(data: bytes) -> MeshRecord:
    text = re.sub(rb"\$[^\n]*", b"", b"\n" + data.upper().expandtabs(8))
    control, *sections = re.split(rb"\n *BEGIN +BULK[^\n]*", text, maxsplit=1)
    bulk, end, _ = re.sub(rb"\n *(?=\n)", b"", sections[0] if sections else control).partition(b"\nENDDATA")
    includes = [decode(name).strip(" '\"") for name in re.findall(rb"(?im)^ *INCLUDE\b([^\n]*)", data)]
    cells = _cards(bulk, _CELLS)
    if not cells or not _cards(bulk, b"GRID"):
        remedy = f"Put the text of {includes[0]!r} in place of its INCLUDE." if includes else "Check its extension."
        raise MeshError(f"it has no 2D cells or no GRID cards of Nastran's bulk data. {remedy}")
    if not end:
        raise MeshError(
            "its Nastran data has no ENDDATA, so it is cut short or part of a deck. If whole, add that line."
        )
    if found := re.search(rb"\n *(=|BEGIN\b)|\nGRID[^\n]*(=)", bulk):
        raise MeshError(
            f"Nastran's {decode(found[1] or found[2])!r} repeats cards or starts a further part, which is not read. "
            "Export one part, with every card written out."
        )
    warnings, bulk, lines = _coordinate_warnings(bulk), bulk + b"\nENDDATA\n", _cards(bulk, _LINES)
    record = None
    # meshio knows no elements in wide fields.
    if not any(b"*" in line[:8] for line in lines):
        with suppress(MeshError):
            record = _by_meshio(bulk)
    if record is None or len(record.offsets) - 1 != len(cells):
        record = _by_gmsh(bulk, cells + lines)
    sets = [f"SET {decode(number)}" for number in re.findall(rb"\n *SET +([0-9]+) *=", control)]
    sets += [f"{_field(line, 0)} {_field(line, 1)}" for line in _cards(bulk, rb"SET[1-4]?|BSURFS?|BLSEG|BEDGE")]
    for what, names, why in (
        ("sets", sets, _LOST_SETS),
        ("kinds of element", [_field(line, 0) for line in _cards(bulk, _OTHER_LINES)], _LOST_SETS),
        ("included files", includes, "If they hold part of the mesh, put their text in place of each INCLUDE."),
    ):
        warnings += [left_out(what, names, why)] if names else []
    record.warnings += warnings
    return record
