"""Checks and repairs of single cells, and of the edges that cells share."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.mesh.polygons import CROSSED, FLAT, TOUCHING, inspect_cells
from fastvem_kernels.mesh.topology import match_half_edges

from ..errors import MeshError
from .draft import Draft
from .plane import SMALLEST_LENGTH
from .topology import cells_of_corners, edge_keys

MOST_CORNERS = 500

_FAULTS = {
    CROSSED: "is self-intersecting: two of its edges cross. List its corners in their order round the cell",
    FLAT: "has zero area: its corners lie on one line. Remove it, or merge it with a neighbour",
    TOUCHING: "is self-intersecting: its outline touches itself. Split it into simple polygons",
}


def _drop_repeated_corners(draft: Draft) -> None:
    """An edge without length joins two copies of one point."""
    ends, places = draft.ends(), draft.points.view(np.complex128).ravel()
    repeated = places[draft.connectivity] == places[ends]
    if repeated.any():
        draft.merge_points(draft.connectivity[repeated], ends[repeated])
        draft.keep_corners(~repeated)


def check_counts(draft: Draft) -> None:
    counts = np.diff(draft.offsets)
    if counts.min() < 3:
        cell = int(np.argmin(counts))
        raise MeshError(
            f"{draft.describe(cell)} has fewer than three distinct corners, so it is no polygon. Remove it."
        )
    if counts.max() > MOST_CORNERS:
        cell = int(np.argmax(counts))
        raise MeshError(
            f"{draft.describe(cell)} has {counts[cell]:,} corners, but the limit is {MOST_CORNERS}. Split it."
        )


def mend_cells(draft: Draft) -> Floats:
    """Make every cell a simple, counter-clockwise polygon, or refuse. Returns the areas."""
    if np.diff(draft.offsets).min() > 0:
        _drop_repeated_corners(draft)
    check_counts(draft)
    areas = np.empty(len(draft.cell_ids))
    cell, fault = inspect_cells(
        draft.points, draft.connectivity, draft.offsets, np.empty(MOST_CORNERS, np.int64), areas
    )
    if cell >= 0:
        raise MeshError(f"{draft.describe(cell)} {_FAULTS[fault]}.")
    if areas.min() < 0:
        draft.reverse_cells(areas < 0)
        areas = np.abs(areas)
    if areas.min() < SMALLEST_LENGTH**2:
        raise MeshError(
            f"{draft.describe(int(np.argmin(areas)))} has the area {areas.min():.3g}, but the least allowed is "
            f"{SMALLEST_LENGTH**2:g}. Use a smaller unit of length."
        )
    return areas


def _first_copies(draft: Draft) -> Indices:
    """For each cell, the first one with the same edges: the same least edge, and the same hash of them all."""
    edges = draft.connectivity * len(draft.points) + draft.ends()
    mixed = edges.astype(np.uint64)
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    keys = np.add.reduceat(mixed.view(np.int64), draft.offsets[:-1]), np.minimum.reduceat(edges, draft.offsets[:-1])
    order = np.lexsort(keys)
    is_new = np.r_[True, np.diff(np.array(keys)[:, order]).any(axis=0)]
    same_as = np.empty_like(order)
    same_as[order] = order[is_new][np.cumsum(is_new) - 1]
    return same_as


def _overlap(draft: Draft, half_edge: int) -> MeshError:
    pairs = np.column_stack((draft.connectivity, draft.ends()))
    keys = edge_keys(pairs, len(draft.points))
    cells = draft.cell_ids[cells_of_corners(draft.offsets, np.flatnonzero(keys == keys[half_edge]))]
    edge = "the edge from {} to {}".format(*map(draft.where, pairs[half_edge]))
    if len(cells) > 2:
        return MeshError(
            f"{edge} is in three cells or more ({', '.join(map(str, cells[:5]))}), but a plane mesh has at most two "
            "on an edge. Remove the cells that overlap."
        )
    return MeshError(
        f"cells {cells[0]} and {cells[1]} are folded over each other: they overlap, on the same side of {edge}. "
        "Move the vertex that has crossed an edge, or remove one of them."
    )


def join_cells(draft: Draft, areas: Floats) -> tuple[Indices, Floats]:
    """Drop the cells that are listed twice. Returns each half-edge's twin, and the areas of the cells that stay."""
    twin, fault = match_half_edges(draft.connectivity, draft.ends(), len(draft.points))
    if fault >= 0:
        same_as = _first_copies(draft)
        draft.merge_cells(same_as)
        areas = areas[same_as == np.arange(len(areas))]
        twin, fault = match_half_edges(draft.connectivity, draft.ends(), len(draft.points))
    if fault >= 0:
        raise _overlap(draft, fault)
    return twin, areas
