"""The one way from raw arrays to the parts of a mesh."""

from dataclasses import replace

from ..errors import MeshWarning, warn
from ..io.parsing.elements import left_out
from ..io.record import MeshRecord
from .bulging import check_stored
from .drawn import drawn_curves
from .names import UNTAGGED
from .parts import MeshParts
from .repair import draft_of, repair


def _lost_names(record: MeshRecord, parts: MeshParts) -> list[str]:
    """A file's inlet must not become a wall without a word."""
    kept = {*parts.named, *parts.interfaces, *parts.regions, UNTAGGED}
    lost = [name for name in (*record.boundaries, *record.point_sets, *record.regions) if name not in kept]
    why = "They hold no cell, no edge, and no two ends of a boundary edge. Name edges with Mesh.with_boundary."
    return [left_out("groups", lost, why)] if lost else []


def accept(record: MeshRecord, source: str | None = None) -> MeshParts:
    """Check and repair, with a warning for each repair that could matter.

    A mesh that another program made has a `source`, which leads the warnings.
    """
    draft = draft_of(record)
    drawn = drawn_curves(draft.points, record.edge_nodes)
    parts = replace(repair(draft, record.conforming), drawn=drawn)
    if source is not None:
        parts.warnings.extend([*check_stored(parts, draft), *_lost_names(record, parts)])
    for message in parts.warnings:
        warn((source or "") + message, MeshWarning)
    return parts
