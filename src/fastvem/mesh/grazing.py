"""Inner edges that graze a wall. Given a vertex opposite each of the wall's, they can follow it as it curves."""

from dataclasses import replace

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.mesh.boxes import boxes_around
from fastvem_kernels.mesh.plane import cross, dot

from .nearest import overlapping
from .parts import MeshParts
from .repair import draft_of, repair


def with_grazing_edges_divided(parts: MeshParts, free: Indices, reach: Floats) -> MeshParts:
    """Divide the half-edges `free`, and their twins, wherever they pass a point within its `reach` (points,)."""
    topology, points, near = parts.topology, parts.cells.points, np.flatnonzero(reach)
    vertices, edges = overlapping(boxes_around(points[near], points[near], reach[near]), topology.edge_boxes(free))
    vertices, edges = near[vertices], free[edges]
    start, end = points[topology.vertices_of(edges).T]
    step, offset = end - start, points[vertices] - start
    squares = dot(step, step)
    along, aside = dot(offset, step) / squares, np.abs(cross(step, offset)) / squares
    grazes = (aside * np.sqrt(squares) < reach[vertices]) & (np.minimum(along, 1 - along) > 2 * aside + 1e-9)
    # Points on both sides of an edge may face each other.
    kept = np.flatnonzero(grazes)
    kept = kept[np.unique(np.column_stack((edges, np.round(along, 9)))[kept], axis=0, return_index=True)[1]]
    if not len(kept):
        return parts

    draft = draft_of(parts.record())
    draft.points = np.vstack((points, (start + along[:, None] * step)[kept]))
    faces = np.concatenate((edges[kept], topology.twin[edges[kept]]))
    order = np.lexsort((np.concatenate((along[kept], -along[kept])), faces))
    draft.split_edges(faces[order], np.tile(np.arange(len(points), len(draft.points)), 2)[order])
    point_ids = np.pad(parts.point_ids, (0, len(kept)), constant_values=-1)
    return replace(repair(draft, conforming=True), point_ids=point_ids, cell_ids=parts.cell_ids, drawn=parts.drawn)
