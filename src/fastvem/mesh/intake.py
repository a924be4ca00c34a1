"""The one way from raw arrays to the parts of a mesh."""

from dataclasses import replace

from ..errors import MeshWarning, warn
from ..io.record import MeshRecord
from .bulging import check_stored
from .drawn import drawn_curves
from .parts import MeshParts
from .repair import draft_of, repair


def accept(record: MeshRecord, source: str = "") -> MeshParts:
    """Check and repair, with a warning for each repair that could matter. `source` names a file in them."""
    draft = draft_of(record)
    drawn = drawn_curves(draft.points, record.edge_nodes)
    parts = replace(repair(draft, record.conforming), drawn=drawn)
    if source:
        parts.warnings.extend(check_stored(parts, draft))
    for message in parts.warnings:
        warn(source + message, MeshWarning)
    return parts
