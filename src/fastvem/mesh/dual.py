"""The polygonal dual: a cell round each vertex.

Lines from a cell's centre to the midpoints of its edges cut it into kites, one at each corner, and the kites round
a vertex make a dual cell. That tiles the domain whenever each centre sees all of its cell.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Cells, Floats, Indices, Mask, owners_of, starts_of
from fastvem_kernels.mesh.chains import follow_chains
from fastvem_kernels.mesh.delaunay import flip_to_delaunay
from fastvem_kernels.mesh.plane import angle, cross
from fastvem_kernels.mesh.topology import match_half_edges

from ..io.record import MeshRecord
from .cells import MOST_CORNERS
from .topology import Topology, following_corners, preceding_corners

# A dual edge skips the midpoint if it crosses the primal edge at least this far, in its length, from both ends.
_MARGIN = 0.1
# A centroid must be this far inside every edge's line, in units of area / perimeter. A convex cell's is 2/3 inside.
_LEAST_DEPTH = 0.05
# A cell that wrapped round the tip of a slit would touch itself.
_WIDEST_FAN = 1.75 * np.pi
# Each kite gives up to two corners, and closing the fan takes two more.
_MOST_KITES = MOST_CORNERS // 2 - 1


class _Primal(NamedTuple):
    """Cells that are star-shaped about their centroids."""

    connectivity: Indices
    offsets: Indices
    parents: Indices  # the cell of the mesh that each is, or is a part of


def _centroids(points: Floats, connectivity: Indices, offsets: Indices) -> tuple[Floats, Mask]:
    """Each cell's centroid, and whether it sees the whole cell."""
    owners, following, firsts = owners_of(offsets), following_corners(offsets), offsets[:-1]
    origins = points[connectivity[firsts]]
    start = points[connectivity] - origins[owners]
    step = start[following] - start
    weights, lengths = cross(start, step), np.hypot(*step.T)
    areas = np.add.reduceat(weights, firsts) / 2
    centroids = np.add.reduceat(weights[:, None] * (2 * start + step), firsts) / (6 * areas[:, None])
    depths = np.minimum.reduceat(cross(start - centroids[owners], step) / lengths, firsts)
    return origins + centroids, depths > _LEAST_DEPTH * areas / np.add.reduceat(lengths, firsts)


def _star_shaped(cells: Cells) -> _Primal:
    """The mesh, with triangles in place of each cell that its centroid does not see."""
    points, connectivity, offsets, triangles = cells
    counts = np.diff(offsets)
    whole = _centroids(points, connectivity, offsets)[1] | (counts == 3)
    parents = np.repeat(np.flatnonzero(~whole), counts[~whole] - 2)
    corners = (triangles[np.repeat(~whole, counts - 2)] + offsets[parents, None]).ravel()
    if len(corners):
        # Ear clipping leaves slivers. Numbered by corner, triangles have twins only within their own cell.
        twin, _ = match_half_edges(corners, np.roll(corners.reshape(-1, 3), -1, axis=1).ravel(), len(connectivity))
        flip_to_delaunay(points[connectivity], corners, twin)
    return _Primal(
        np.concatenate((connectivity[np.repeat(whole, counts)], connectivity[corners])),
        starts_of(np.concatenate((counts[whole], np.full(len(parents), 3)))),
        np.concatenate((np.flatnonzero(whole), parents)),
    )


def _kinds(regions: Mapping[str, Indices], n_cells: int) -> Indices:
    """Labels that are equal for cells in just the same regions."""
    kinds, used = np.zeros(n_cells, np.int64), 1
    for members in regions.values():
        former, labels = np.unique(kinds[members], return_inverse=True)
        kinds[members] = used + labels
        used += len(former)
    return kinds


def _fans(vertices: Indices, successor: Indices) -> tuple[Indices, Indices]:
    """The kites in counter-clockwise runs, vertex by vertex, and the offsets of the runs."""
    is_successor = np.zeros(len(successor), bool)
    is_successor[successor[successor >= 0]] = True
    return follow_chains(successor, np.argsort(2 * vertices + is_successor, kind="stable"))


def _cut_fans(kites: Indices, offsets: Indices, angles: Floats, successor: Indices) -> Indices:
    """New offsets, which part the fans too wide or too long for one cell. `successor` is cut to match."""
    counts, owners = np.diff(offsets), owners_of(offsets)
    wraps = (successor[kites[offsets[1:] - 1]] < 0) & (np.add.reduceat(angles[kites], offsets[:-1]) > _WIDEST_FAN)
    parts = np.maximum(-(-counts // _MOST_KITES), 1 + wraps)[owners]
    part = (np.arange(len(kites)) - offsets[owners]) * parts // counts[owners]
    lasts = np.flatnonzero(np.append((np.diff(part) != 0) | (np.diff(owners) != 0), True))
    successor[kites[lasts[parts[lasts] > 1]]] = -1
    return np.append(0, lasts + 1)


def dual(topology: Topology, boundaries: Mapping[str, Indices], regions: Mapping[str, Indices]) -> MeshRecord:
    """`boundaries` maps a name to edges of `topology.boundary`, and `regions` maps a name to cells."""
    points, n_cells = topology.cells.points, len(topology.cells.offsets) - 1
    vertices, offsets, parents = _star_shaped(topology.cells)
    owners, following, preceding = owners_of(offsets), following_corners(offsets), preceding_corners(offsets)
    twin, _ = match_half_edges(vertices, vertices[following], len(points))
    centres = _centroids(points, vertices, offsets)[0]
    start = points[vertices]
    step = start[following] - start

    # Kite h lies at corner h, between half-edge h and the one before it.
    kinds = _kinds(regions, n_cells)[parents][owners]
    successor = np.where((twin >= 0) & (kinds == kinds[twin]), twin, -1)[preceding]
    kites, fan_offsets = _fans(vertices, successor)
    fan_offsets = _cut_fans(kites, fan_offsets, angle(step, -step[preceding]), successor)
    ends_fan = successor < 0

    across = centres[owners[twin]] - centres[owners]
    needs_midpoint = cross(centres[owners] - start, across) > _MARGIN * cross(step, across)
    needs_midpoint[preceding[ends_fan]] = True
    needs_midpoint |= needs_midpoint[twin] & (twin >= 0)
    midpoints = len(points) + len(centres) + np.maximum(np.arange(len(twin)), twin)

    corners = np.column_stack((midpoints, len(points) + owners, midpoints[preceding], vertices))[kites]
    kept = np.column_stack((needs_midpoint, np.ones_like(ends_fan), ends_fan, ends_fan))[kites]
    used = np.zeros(len(points) + len(centres) + len(twin), bool)
    used[corners[kept]] = True
    numbers = np.cumsum(used) - 1

    # Cutting cells renumbers the half-edges, so boundary edges are matched by their ends.
    outer = np.flatnonzero(twin < 0)
    ends = np.column_stack((vertices[outer], vertices[following[outer]]))
    outer_of = np.empty_like(outer)
    outer_of[np.lexsort(topology.boundary.vertices.T)] = np.lexsort(ends.T)
    halves = numbers[np.column_stack((ends[:, 0], midpoints[outer], midpoints[outer], ends[:, 1]))][outer_of]

    fan_parents = parents[owners[kites[fan_offsets[:-1]]]]
    return MeshRecord(
        np.vstack((points, centres, start + step / 2))[used],
        numbers[corners[kept]],
        starts_of(kept.sum(axis=1))[fan_offsets],
        {name: halves[edges].reshape(-1, 2) for name, edges in boundaries.items()},
        {name: np.flatnonzero(np.isin(fan_parents, members)) for name, members in regions.items()},
    )
