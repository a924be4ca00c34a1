"""Markers of vertices give no names: a corner has only one, so a side would lose its last edge."""

import numpy as np

from fastvem_kernels.arrays import Indices

from ..parsing.elements import left_out
from ..record import MeshRecord


def outline(record: MeshRecord) -> Indices:
    """The points on the boundary."""
    corners, following = record.connectivity, np.arange(1, len(record.connectivity) + 1)
    filled = np.diff(record.offsets) > 0
    following[record.offsets[1:][filled] - 1] = record.offsets[:-1][filled]
    ends, count = corners[following], len(record.points)
    edges, uses = np.unique(np.minimum(corners, ends) * count + np.maximum(corners, ends), return_counts=True)
    return np.union1d(*np.divmod(edges[uses == 1], count))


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
