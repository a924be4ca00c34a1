"""Words for a place on the boundary, for messages."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from .names import UNTAGGED
from .parts import MeshParts
from .topology import BoundaryEdges

_MOST_EDGES = 8


def describe_place(parts: MeshParts, edge: int, point: Floats, size: float) -> str:
    """A point, to the digits that tell a feature of this size, and the name of a boundary edge there."""
    groups = list(parts.named.values())
    at = np.argmax(np.concatenate(groups) == edge)
    name = list(parts.named)[np.searchsorted(np.cumsum(list(map(len, groups))), at, side="right")]
    rounded = np.round(point, 1 - int(np.floor(np.log10(size)))) + 0.0
    return "at ({:.15g}, {:.15g})".format(*rounded) + ("" if name == UNTAGGED else f" on {name!r}")


def _facing(boundary: BoundaryEdges, edges: Indices, reach: float) -> tuple[Floats, Floats]:
    """From each of these edges, how far it is across the fluid and through the wall to an edge that faces it."""
    start, step = (xy.view(complex)[:, 0] for xy in map(np.ascontiguousarray, (boundary.start, boundary.step)))
    near = np.abs(start - start[edges[0]]) < 2 * reach + boundary.lengths
    # Each row has one of the edges along its real axis, with the fluid above. From its ends and its middle:
    turn = (boundary.lengths[edges] / step[edges])[:, None]
    origins = start[edges, None] + step[edges, None] * np.array((0.01, 0.5, 0.99))[:, None, None]
    start, step = (start[near] - origins) * turn, step[near] * turn
    nearest = start - step * np.clip((start / step).real, -1, 0)
    distances = np.abs(nearest)
    distances[distances < 1e-9 * reach] = 0
    is_opposite = (step.real < -0.5 * np.abs(step)) & (np.abs(nearest.imag) >= 0.5 * distances)
    is_across = (nearest.imag > 0) & (distances > 0)
    across, through = (np.where(is_opposite & side, distances, np.inf) for side in (is_across, ~is_across))
    return across.min(axis=(0, 2)), through.min(axis=(0, 2))


def describe_surroundings(parts: MeshParts, cell: int, edges: Indices) -> str:
    """The gap or the thin wall beside a cell, from the boundary edges that start at its corners."""
    boundary, cells = parts.topology.boundary, parts.cells
    corners = cells.points[cells.connectivity[cells.offsets[cell] : cells.offsets[cell + 1]]]
    size = 2 * float(np.hypot(*(corners - corners.mean(axis=0)).T).max())
    edges = np.concatenate((edges[:: 1 + len(edges) // _MOST_EDGES], boundary.preceding[edges[:1]]))
    gaps, walls = _facing(boundary, edges, 3 * size)
    what, edge = "the bend or the opening", edges[0]
    if walls.min() < min(size / 2, gaps.min()):
        what, edge = f"a wall {walls.min():.2g} thick" if walls.min() else "a thin wall", edges[np.argmin(walls)]
    elif gaps.min() < 3 * size:
        what, edge = f"a gap {gaps.min():.2g} wide", edges[np.argmin(gaps)]
    place = describe_place(parts, edge, boundary.start[edge] + boundary.step[edge] / 2, size / 2)
    return f"{what} {place}, where a cell is {size:.2g} long"
