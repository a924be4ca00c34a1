"""The FVCA 5 benchmark's .typ2, which lists polygons, and .typ1, which sorts them by their number of corners."""

from pathlib import Path

from ..files import load
from ..parsing.elements import left_out, polygon_record
from ..parsing.indices import from_base
from ..parsing.ragged import Ragged
from ..parsing.text import CUT_SHORT, Text, shown
from ..record import MeshRecord

_CORNERS = {"triangles": 3, "quadrangles": 4, "pentagons": 5, "hexagons": 6}
_EDGE_COLUMNS = {"edges of the boundary": 2, "all edges": 4, "edges": 4}
_LONGEST_NAME = len("edges of the boundary")


def read(path: Path) -> MeshRecord:
    text = Text(load(path))
    if text.word() != "vertices":
        raise text.error("an FVCA file starts with `Vertices`. Check the file's format and its extension.")
    (points,), parts = text.records(text.count(), [("f8", 2)]), []
    lost = []
    while section := text.word():
        while text.left and not text.before_keyword() and len(section) < _LONGEST_NAME:
            section += f" {text.word()}"
        if section in _CORNERS:
            parts.append(Ragged.of_table(text.records(text.count(), [("i4", _CORNERS[section])])[0]))
        elif section in ("cells", "control volumes"):
            count = text.count()
            parts.append(Ragged.of_counted(text.integers(text.before_keyword()), count, text.error))
        elif section == "centers":
            if len(text.floats(text.before_keyword())) // 2 != sum(map(len, parts)):
                raise text.error(f"the centers are not as many as the cells. {CUT_SHORT}")
        elif "edges" in section.split():
            # The benchmark's two lists, of the whole boundary and of all edges, tell no edges apart.
            numbers = text.floats(text.before_keyword())
            if len(numbers) > 1 and len(numbers) - 1 > numbers[0] * _EDGE_COLUMNS.get(section, 0):
                lost.append(section)
        else:
            raise text.error(f"{shown(section)} is not a section that is read here. Check it, and the count above.")
    cells = Ragged.join(parts)
    record = polygon_record(points, cells.with_values(from_base(cells.values, len(points), 1)))
    if lost:
        record.warnings.append(left_out("lists of edges", lost, "The format does not say what their numbers mean."))
    return record
