"""The names by which a mesh from an image says where the sides of its box are closed. They last through any edit."""

import numpy as np

from fastvem_kernels.arrays import Indices

from .names import side_edges
from .parts import MeshParts

GRAINS = "grains"  # the walls between fluid and solid pixels
LEDGES = "ledges"  # the parts of a periodic image's sides that face solid pixels on the opposite side

_NONE = np.empty(0, np.int64)


def is_walled(parts: MeshParts, name: object) -> bool:
    """Whether this is a side that no fluid pixel reaches. What the bounding box has there is a wall."""
    if GRAINS not in parts.named or not isinstance(name, str) or name in parts.named or name in parts.interfaces:
        return False
    edges = side_edges(parts.topology.boundary, name)
    return edges is not None and bool(np.isin(edges, parts.named[GRAINS]).all())


def without_ledges(parts: MeshParts, edges: Indices) -> Indices:
    return np.setdiff1d(edges, parts.named.get(LEDGES, _NONE))


def passes_nothing(parts: MeshParts, *sides: object) -> bool:
    """Whether these sides are all walls if they are periodic."""
    return all(
        is_walled(parts, side)
        or (isinstance(side, str) and side in parts.named and not len(without_ledges(parts, parts.edges(side))))
        for side in sides
    )
