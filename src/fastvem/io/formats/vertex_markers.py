"""Markers of vertices give no names: a corner has only one, so a side would lose its last edge."""

import numpy as np

from fastvem_kernels.arrays import Indices

from ..parsing.elements import edge_keys, left_out
from ..record import MeshRecord


def outline(record: MeshRecord) -> Indices:
    """The points on the boundary."""
    edges, uses = np.unique(edge_keys(record), return_counts=True)
    return np.union1d(*np.divmod(edges[uses == 1], len(record.points)))


def with_markers_reported(record: MeshRecord, markers: Indices, remedy: str = "Mark the edges instead.") -> MeshRecord:
    """Warn of the markers that say more than the names do."""
    values, counts = np.unique(markers[markers != 0], return_counts=True)
    if record.boundaries:
        # Beside marked edges, a marker on one vertex is that of a corner.
        names = record.boundaries.keys() | record.regions.keys()
        lost = [name for name in map(str, values[counts > 1]) if name not in names]
    else:
        lost = list(map(str, values))
    if lost and not (len(values) == 1 and markers[outline(record)].all()):
        why = "A corner has only one marker, so they cannot tell where a side ends."
        record.warnings.append(left_out("vertex markers", lost, f"{why} {remedy}"))
    return record
