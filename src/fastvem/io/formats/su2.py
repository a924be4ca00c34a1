"""SU2's native format, with the names of its markers."""

import re
from pathlib import Path

import numpy as np

from fastvem.errors import MeshError

from ..files import load
from ..parsing.elements import HEXAHEDRON, WEDGE, Elements, kinds_of, record_of_elements
from ..parsing.text import CUT_SHORT, Text, count_in, shown
from ..record import MeshRecord
from .vtk.cells import KINDS

_KINDS = {code: KINDS[code] for code in (1, 3, 5, 9, 10, 14, 21, 22, 23, 28)} | {12: HEXAHEDRON, 13: WEDGE}
# What follows these describes periodicity or shape design, not the mesh.
_TRAILERS = ("NPERIODIC", "FFD_NBOX")
_ZONES = "it has several zones, or repeats a section. Save each zone to a file of its own."


def _entry(text: Text) -> tuple[str, str]:
    line = text.line()
    key, equals, value = line.partition("=")
    if not equals:
        raise text.error(f"{shown(line)} stands where KEYWORD= should. {CUT_SHORT}")
    return key.strip().upper(), value.strip()


def _expect(text: Text, keyword: str) -> str:
    key, value = _entry(text)
    if key != keyword or not value:
        raise text.error(f"{keyword}= and its value should come here. {CUT_SHORT}")
    return value


def _count(text: Text, value: str) -> int:
    """NPOIN may give a second count, of the points that are not halos."""
    return count_in((value.split() or [""])[0], text)


def _elements(text: Text, count: int) -> Elements:
    rows = text.rows(count)
    kinds = kinds_of(rows.column(0), _KINDS, "SU2")
    extra = rows.sizes - 1 - kinds[:, 2]
    rows.require((extra >= 0) & (extra <= 2), "an element's type and its nodes")
    return Elements(rows.lists(1, kinds[:, 2]), kinds)


def read(path: Path) -> MeshRecord:
    text = Text(load(path), b"%")
    seen, dimension, points = set(), 0, np.empty((0, 2))
    cells, markers, warnings = Elements.join([]), [], []
    while text.left:
        key, value = _entry(text)
        if key in seen or (key == "NZONE" and _count(text, value) != 1):
            raise text.error(_ZONES)
        seen.add(key)
        if key == "NDIME":
            dimension = _count(text, value)
        elif key == "NELEM":
            cells = _elements(text, _count(text, value))
        elif key == "NPOIN":
            if dimension not in (2, 3):
                raise text.error("NDIME= 2 must come before the points.")
            rows = text.rows(_count(text, value))
            rows.require((rows.sizes >= dimension) & (rows.sizes <= dimension + 2), f"{dimension} coordinates")
            points = rows.floats(0, dimension)
            if len(counts := value.split()) > 1 and 0 < (own := _count(text, counts[1])) < len(points):
                warnings.append(
                    f"only {own} of its {len(points)} points are its own, so it is a part of a mesh or has periodic "
                    "copies. The cells of the halo are read like the others. Use the mesh that it was made from."
                )
        elif key == "NMARK":
            for _ in range(_count(text, value)):
                name = _expect(text, "MARKER_TAG")
                count = _count(text, _expect(text, "MARKER_ELEMS"))
                if text.peek().startswith("send_to"):
                    raise text.error("it has a halo of periodic or partitioned cells. Use the mesh it was made from.")
                markers.append((name, _elements(text, count)))
        elif key in _TRAILERS and seen >= {"NELEM", "NPOIN", "NMARK"}:
            if re.search(rb"(?i)NPERIODIC *= *0*([2-9]|1\d)", text.data):
                warnings.append("its periodic transformations were left out, so its markers are plain boundaries.")
            if text.skip_past(rb"\b(NELEM|NPOIN|NMARK)\s*="):
                raise text.error(_ZONES)
            break
        elif key not in ("NZONE", "IZONE", "AOA_OFFSET", "AOS_OFFSET"):
            raise text.error(f"the keyword {shown(key)} cannot come here, or is not known. Check it and the counts.")
    if missing := [key for key in ("NELEM", "NPOIN", "NMARK") if key not in seen]:
        raise MeshError(f"it has no {missing[0]}= section. The file is cut short, or is no SU2 mesh.")
    groups, start = [], len(cells)
    for name, edges in markers:
        groups.append((name, start + np.arange(len(edges))))
        start += len(edges)
    record = record_of_elements(points, Elements.join([cells, *(edges for _, edges in markers)]), groups)
    record.warnings += warnings
    return record
