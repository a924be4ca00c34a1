"""The polygonal dual: a cell round each vertex.

Lines from a cell's centre to the midpoints of its edges cut it into kites, one at each corner, and the kites round
a vertex make a dual cell. That tiles the domain whenever each centre sees all of its cell.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Cells, Floats, Indices, Mask, owners_of, starts_of
from fastvem_kernels.mesh.chains import follow_chains
from fastvem_kernels.mesh.delaunay import flip_to_delaunay
from fastvem_kernels.mesh.plane import angle, cross
from fastvem_kernels.mesh.topology import match_half_edges

from ..io.record import Curves, MeshRecord
from .bulging import settle
from .cells import MOST_CORNERS
from .curves import FRACTIONS, partial_bulges
from .cutter import Cutter
from .interfaces import region_kinds
from .parts import MeshParts
from .topology import Topology, find_half_edges, following_corners, preceding_corners

# A dual edge skips the midpoint if it crosses the primal edge at least this far, in its length, from both ends.
_MARGIN = 0.1
# A centroid must be this far inside every edge's line, in units of area / perimeter. A convex cell's is 2/3 inside.
_LEAST_DEPTH = 0.05
# A cell that wrapped round the tip of a slit would touch itself.
_WIDEST_FAN = 1.75 * np.pi
# Each kite gives up to two corners, and closing the fan takes two more.
_MOST_KITES = MOST_CORNERS // 2 - 1
# A curve must face its cell's centre at least so squarely, compared with its chord.
_LEAST_VIEW, _MOST_HALVINGS = 0.1, 8


class _Primal(NamedTuple):
    """Cells that are star-shaped about their centroids."""

    connectivity: Indices
    offsets: Indices
    parents: Indices  # the cell of the mesh that each is, or is a part of


class _HalfEdges(NamedTuple):
    """Those of the primal cells. Kite h lies at the start of half-edge h, between it and the one before it."""

    vertices: Indices  # where each starts
    owners: Indices  # its primal cell
    following: Indices
    preceding: Indices
    twin: Indices  # −1 on the boundary
    start: Floats
    step: Floats  # from start to end


class _Fans(NamedTuple):
    """Counter-clockwise runs of kites round a vertex. Each becomes a dual cell."""

    kites: Indices
    offsets: Indices
    ends_fan: Mask  # by kite: whether it is the last of a fan that does not go all the way round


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
    points, connectivity, offsets, triangles = cells[:4]
    counts = np.diff(offsets)
    whole = _centroids(points, connectivity, offsets)[1] | (counts == 3)
    n_triangles = counts - 2
    parents = np.repeat(np.flatnonzero(~whole), n_triangles[~whole])
    corners_in_cell = triangles[np.repeat(~whole, n_triangles)]
    corners = (offsets[parents, None] + corners_in_cell).ravel()
    if len(corners):
        # Ear clipping leaves slivers. Numbered by corner, triangles have twins only within their own cell.
        next_corners = np.roll(corners.reshape(-1, 3), -1, axis=1).ravel()
        twin, _ = match_half_edges(corners, next_corners, len(connectivity))
        flip_to_delaunay(points[connectivity], corners, twin)
    return _Primal(
        np.concatenate((connectivity[np.repeat(whole, counts)], connectivity[corners])),
        starts_of(np.concatenate((counts[whole], np.full(len(parents), 3)))),
        np.concatenate((np.flatnonzero(whole), parents)),
    )


def _half_edges(points: Floats, primal: _Primal) -> _HalfEdges:
    vertices, offsets, _ = primal
    following = following_corners(offsets)
    twin, _ = match_half_edges(vertices, vertices[following], len(points))
    start = points[vertices]
    step = start[following] - start
    return _HalfEdges(vertices, owners_of(offsets), following, preceding_corners(offsets), twin, start, step)


def _joins(edges: _HalfEdges, kinds: Indices, tagged: Mapping[str, Indices]) -> Indices:
    """Each half-edge's twin, but −1 where fans end: at the boundary, at a tagged edge, and where `kinds` change."""
    joined_to = np.where((edges.twin >= 0) & (kinds == kinds[edges.twin]), edges.twin, -1)
    for half_edges in tagged.values():
        inner = half_edges[edges.twin[half_edges] >= 0]
        joined_to[inner] = joined_to[edges.twin[inner]] = -1
    return joined_to


def _fans(edges: _HalfEdges, joined_to: Indices) -> _Fans:
    """The fans, vertex by vertex."""
    successor = joined_to[edges.preceding]  # the next kite counter-clockwise
    is_successor = np.zeros(len(successor), bool)
    is_successor[successor[successor >= 0]] = True
    # An open fan must be entered at its first kite, so at each vertex those come before the others.
    entries = np.argsort(2 * edges.vertices + is_successor, kind="stable")
    kites, offsets = follow_chains(successor, entries)
    return _Fans(kites, offsets, successor < 0)


def _cut_fans(fans: _Fans, edges: _HalfEdges) -> _Fans:
    """Cut each fan that is too wide or too long for one cell into parts with about as many kites each."""
    kites, offsets = fans.kites, fans.offsets
    counts, fan_of = np.diff(offsets), owners_of(offsets)
    kite_angles = angle(edges.step, -edges.step[edges.preceding])
    is_open = fans.ends_fan[kites[offsets[1:] - 1]]
    too_wide = is_open & (np.add.reduceat(kite_angles[kites], offsets[:-1]) > _WIDEST_FAN)
    parts_for_length = (counts + _MOST_KITES - 1) // _MOST_KITES
    n_parts = np.maximum(parts_for_length, 1 + too_wide)

    place_in_fan = np.arange(len(kites)) - offsets[fan_of]
    part = place_in_fan * n_parts[fan_of] // counts[fan_of]
    ends_part = np.append((np.diff(part) != 0) | (np.diff(fan_of) != 0), True)
    lasts = np.flatnonzero(ends_part)
    was_cut = n_parts[fan_of[lasts]] > 1
    ends_fan = fans.ends_fan.copy()
    ends_fan[kites[lasts[was_cut]]] = True
    return _Fans(kites, np.append(0, lasts + 1), ends_fan)


def _needs_midpoint(edges: _HalfEdges, centres: Floats, ends_fan: Mask) -> Mask:
    """For each half-edge, whether the dual has a corner at its midpoint."""
    ours, theirs = centres[edges.owners], centres[edges.owners[edges.twin]]
    across = theirs - ours
    # The line between the centres meets the edge at the fraction cross(ours − start, across) / cross(step, across).
    # The divisor is negative. The twin tests the other end.
    needs = cross(ours - edges.start, across) > _MARGIN * cross(edges.step, across)
    needs[edges.preceding[ends_fan]] = True
    return np.asarray(needs | (needs[edges.twin] & (edges.twin >= 0)))


def _halves(half_edges: Indices, edges: _HalfEdges, midpoints: Indices) -> Indices:
    """(2 e, 2): the two halves of each of these edges, as pairs of candidates."""
    start, middle, end = edges.vertices[half_edges], midpoints[half_edges], edges.vertices[edges.following[half_edges]]
    return np.column_stack((start, middle, middle, end)).reshape(-1, 2)


def _curved(topology: Topology, edges: _HalfEdges) -> tuple[Indices, Indices]:
    """The primal half-edges that are curved, and the mesh's half-edges that they are."""
    cells = topology.cells
    ours = np.flatnonzero(cells.curve_of >= 0)
    keys = topology.vertices_of(ours) @ (len(cells.points), 1)
    primal_keys = edges.vertices * len(cells.points) + edges.vertices[edges.following] if len(ours) else keys
    _, curved, which = np.intersect1d(primal_keys, keys, assume_unique=True, return_indices=True)
    return curved, ours[which]


def with_curves_in_view(parts: MeshParts) -> MeshParts:
    """The mesh, with arcs and their cells halved until each centre sees all of its curves."""
    for _ in range(_MOST_HALVINGS if len(parts.cells.bulges) else 0):
        topology, points, primal = parts.topology, parts.cells.points, _star_shaped(parts.cells)
        edges = _half_edges(points, primal)
        curved, half_edges = _curved(topology, edges)
        centres = _centroids(points, primal.connectivity, primal.offsets)[0][edges.owners[curved]]
        rays = topology.edge_points(half_edges, FRACTIONS) - centres.T[:, :, None]
        facing = np.sum(rays * topology.edge_normals(half_edges, FRACTIONS), axis=0)
        hidden = facing.min(axis=1) < _LEAST_VIEW * cross(edges.start[curved] - centres, edges.step[curved])
        if not hidden.any():
            break
        cutter, cells = Cutter(parts), primal.parents[edges.owners[curved[hidden]]]
        cutter.halve(np.bincount(cells, minlength=len(parts.cell_ids)) > 0, half_edges[hidden])
        settle(cutter, everywhere=False)
        parts = cutter.finish()
    return parts


def dual(topology: Topology, groups: Mapping[str, Indices], regions: Mapping[str, Indices]) -> MeshRecord:
    """`groups` maps a name to the vertex pairs of its edges, and `regions` maps a name to cells."""
    points, primal = topology.cells.points, _star_shaped(topology.cells)
    edges = _half_edges(points, primal)
    centres = _centroids(points, primal.connectivity, primal.offsets)[0]
    kite_parents = primal.parents[edges.owners]
    kinds = region_kinds(regions, len(topology.areas))[kite_parents]
    tagged = find_half_edges(primal.connectivity, primal.offsets, groups, len(points))
    joined_to = _joins(edges, kinds, tagged)
    kites, fan_offsets, ends_fan = _cut_fans(_fans(edges, joined_to), edges)
    needs_midpoint, middles = _needs_midpoint(edges, centres, ends_fan), edges.start + edges.step / 2

    curved, originals = _curved(topology, edges)
    bulges = topology.cells.bulges[topology.cells.curve_of[originals]]
    middles[curved] += bulges[:, :, CURVE_DEGREE // 2]
    needs_midpoint[curved] = True
    stays = (joined_to[curved] < 0) & (edges.twin[curved] < curved)
    halves = np.tile([[0, 0.5], [0.5, 1]], (int(stays.sum()), 1))

    # The dual's points are chosen from these candidates. Twins share the midpoint of the later one.
    candidates = np.vstack((points, centres, middles))
    first_centre, first_midpoint = len(points), len(points) + len(centres)
    midpoints = first_midpoint + np.maximum(np.arange(len(edges.twin)), edges.twin)

    # A kite's four corners, counter-clockwise, and when each is a corner of the dual cell.
    kite_corners, wanted = zip(
        (midpoints, needs_midpoint),
        (first_centre + edges.owners, np.ones_like(ends_fan)),
        (midpoints[edges.preceding], ends_fan),
        (edges.vertices, ends_fan),
        strict=True,
    )
    kept = np.column_stack(wanted)[kites]
    corners = np.column_stack(kite_corners)[kites][kept]
    kite_offsets = starts_of(kept.sum(axis=1))

    used = np.zeros(len(candidates), bool)
    used[corners] = True
    new_numbers = np.cumsum(used) - 1
    fan_parents = kite_parents[kites[fan_offsets[:-1]]]
    return MeshRecord(
        candidates[used],
        new_numbers[corners],
        kite_offsets[fan_offsets],
        {name: new_numbers[_halves(half_edges, edges, midpoints)] for name, half_edges in tagged.items()},
        {name: np.flatnonzero(np.isin(fan_parents, members)) for name, members in regions.items()},
        conforming=True,
        curves=Curves(
            new_numbers[_halves(curved[stays], edges, midpoints)],
            partial_bulges(np.repeat(bulges[stays], 2, axis=0), halves),
        ),
    )
