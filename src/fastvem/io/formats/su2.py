"""SU2's native format, with the names of its markers."""

from pathlib import Path

import numpy as np

from fastvem.errors import MeshError

from ..files import load
from ..parsing.elements import Elements, kinds_of, record_of_elements
from ..parsing.text import CUT_SHORT, Text, count_in, shown
from ..record import MeshRecord
from .vtk.cells import KINDS

_KINDS = {code: KINDS[code] for code in (1, 3, 5, 9, 10, 12, 13, 14, 21, 22, 23, 28)}
# What follows these describes periodicity or shape design, not the mesh.
_TRAILERS = ("NPERIODIC", "FFD_NBOX")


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
    cells, markers = Elements.join([]), []
    while text.left:
        key, value = _entry(text)
        if key in seen or (key == "NZONE" and _count(text, value) != 1):
            raise text.error("it has several zones, or repeats a section. Save each zone to a file of its own.")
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
        elif key == "NMARK":
            for _ in range(_count(text, value)):
                name = _expect(text, "MARKER_TAG")
                markers.append((name, _elements(text, _count(text, _expect(text, "MARKER_ELEMS")))))
        elif key in _TRAILERS and seen >= {"NELEM", "NPOIN", "NMARK"}:
            break
        elif key not in ("NZONE", "IZONE", "AOA_OFFSET", "AOS_OFFSET"):
            raise text.error(f"the keyword {shown(key)} cannot come here. {CUT_SHORT}")
    if missing := [key for key in ("NELEM", "NPOIN", "NMARK") if key not in seen]:
        raise MeshError(f"it has no {missing[0]}= section. The file is cut short, or is no SU2 mesh.")
    groups, start = [], len(cells)
    for name, edges in markers:
        groups.append((name, start + np.flatnonzero(edges.dimensions == 1)))
        start += len(edges)
    return record_of_elements(points, Elements.join([cells, *(edges for _, edges in markers)]), groups)
