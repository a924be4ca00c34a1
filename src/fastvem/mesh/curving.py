"""Giving a mesh of straight edges the curves that its walls and interfaces stand for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, Mask, owners_of
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.plane import cross
from fastvem_kernels.space.curves import bulge_weights

from ..errors import MeshError
from ..io.record import Curves
from .bulging import mend_bulges
from .curves import lens_areas, partial_bulges
from .fitting import Fit, fit_chains
from .grazing import with_grazing_edges_divided
from .interfaces import directed, region_kinds
from .nearest import nearest_segments
from .parts import MeshParts
from .periodic import PERIODIC_TOLERANCE
from .repair import draft_of, repair
from .topology import BoundaryEdges, Topology

_ON_CHORD = 1e-6  # of its length
_CUSHION = 3  # vertices within so many times a wall's move go some of the way with it
_GRAZING = 6  # bulges. An arc's tangent is 4 of them from its other end.


class Bends(NamedTuple):
    half_edges: Indices  # one for each curved edge
    bulges: Floats
    points: Floats  # all of the mesh's, with those of the curves in their new places


def _from_file(parts: MeshParts) -> Bends:
    """Each edge that lies on the chord of a drawn curve becomes its part of that curve."""
    topology, drawn, points = parts.topology, parts.drawn, parts.cells.points.copy()
    once = np.flatnonzero(topology.twin < np.arange(len(topology.twin)))
    pairs = topology.vertices_of(once)
    reach = _ON_CHORD * np.hypot(*drawn.step.T) + 16 * np.spacing(np.abs(points).max())
    hosts = nearest_segments(drawn.start, drawn.step, points[pairs].mean(axis=1), reach)[0]
    once, pairs, hosts = (values[hosts >= 0] for values in (once, pairs, hosts))
    offsets, steps = points[pairs] - drawn.start[hosts, None], drawn.step[hosts, None]
    spans = np.clip(np.sum(offsets * steps, axis=2) / np.sum(steps**2, axis=2), 0, 1)
    is_on = np.linalg.norm(offsets - spans[:, :, None] * steps, axis=2).max(axis=1, initial=0) <= reach[hosts]
    once, pairs, spans, whole = once[is_on], pairs[is_on], spans[is_on], drawn.bulges[hosts[is_on]]
    divides = np.abs(spans - 0.5) < 0.5 - _ON_CHORD
    points[pairs[divides]] += (bulge_weights(CURVE_DEGREE, spans) @ whole.swapaxes(1, 2))[divides]
    return Bends(once, partial_bulges(whole, spans), points)


def _unmatched_moves(boundary: BoundaryEdges, fit: Fit) -> Mask:
    """The edges that start on a side of the bounding box, where the vertex opposite has moved another way."""
    from scipy.spatial import KDTree

    start, moves, unmatched = boundary.start, fit.start - boundary.start, np.zeros(len(boundary), bool)
    reach = PERIODIC_TOLERANCE * np.ptp(start, axis=0).max()
    ends_line = ~(fit.is_curved[fit.pieces] & fit.is_curved[fit.pieces[boundary.preceding]])
    for across, along in (start.T, start.T[::-1]):
        low, high = (np.flatnonzero(ends_line & (np.abs(across - end) <= reach)) for end in (min(across), max(across)))
        distances, opposite = KDTree(along[high, None]).query(along[low, None], distance_upper_bound=reach)
        pairs = np.array((low[distances <= reach], high[opposite[distances <= reach]]))
        unmatched[pairs[:, np.abs(moves[pairs[0]] - moves[pairs[1]]).max(axis=1, initial=0) > reach / 4]] = True
    return unmatched


def _fit_boundary(boundary: BoundaryEdges, points: Floats) -> Fit:
    start, end = points[boundary.vertices.T]
    fit = fit_chains(start, end, boundary.following)
    # A periodic side may cut so little off a disc that its circle shows only on the side opposite.
    if (unmatched := _unmatched_moves(boundary, fit)).any():
        fit = fit_chains(start, end, boundary.following, unmatched)
    return fit


def _inner_lines(parts: MeshParts) -> Indices:
    """A half-edge for each edge of an interface or between regions, directed along their chains."""
    twin, lines = parts.topology.twin, [np.empty(0, np.int64), *parts.interfaces.values()]
    if parts.regions:
        kinds = region_kinds(parts.regions, len(parts.cell_ids))[owners_of(parts.cells.offsets)]
        lines.append(np.flatnonzero((twin >= 0) & (kinds != kinds[twin])))
    return directed(parts.topology, np.concatenate(lines))


def _fit_inside(topology: Topology, lines: Indices) -> tuple[Fit, Mask]:
    """Also returns the edges whose fit is to be trusted. A ragged border may look smooth in places, by chance."""
    pairs, count = topology.vertices_of(lines), len(topology.cells.points)
    goes_on = np.bincount(pairs.ravel(), minlength=count) == 2
    goes_on[topology.boundary.vertices] = False
    leaving = np.full(count, -1)
    leaving[pairs[:, 0]] = np.arange(len(lines))
    following = np.where(goes_on, leaving, -1)[pairs[:, 1]]
    start, end = topology.cells.points[pairs.T]
    fit = fit_chains(start, end, following)
    chains = components(np.flatnonzero(following >= 0), following[following >= 0], len(lines))
    is_curved, starts_piece = fit.is_curved[fit.pieces], fit.spans[:, 0] == 0
    is_clear = np.bincount(chains, is_curved) >= 2 * np.bincount(chains, starts_piece & ~is_curved)
    return fit, is_clear[chains]


def _fitted(parts: MeshParts) -> Bends:
    topology, boundary, lines = parts.topology, parts.topology.boundary, _inner_lines(parts)
    found = [(boundary.corners, _fit_boundary(boundary, parts.cells.points), np.ones(len(boundary), bool))]
    if len(lines):
        found.append((lines, *_fit_inside(topology, lines)))
    points, curved, bulges = parts.cells.points.copy(), [], []
    for half_edges, fit, is_clear in found:
        vertices, is_curved = parts.cells.connectivity[half_edges], is_clear & fit.is_curved[fit.pieces]
        moves = is_clear & (fit.start != parts.cells.points[vertices]).any(axis=1)
        points[vertices[moves]] = fit.start[moves]
        curved.append(half_edges[is_curved])
        bulges.append(fit.bulges(fit.pieces[is_curved], fit.spans[is_curved]))
    return Bends(np.concatenate(curved), np.concatenate(bulges), points)


def find_bends(parts: MeshParts) -> Bends:
    """The curves that `curve` gives. A mesh that has curves gets no more."""
    if len(parts.cells.curve_of):
        return Bends(np.empty(0, np.int64), Curves().bulges, parts.cells.points)
    if len(parts.drawn.start) and len((bends := _from_file(parts)).half_edges):
        return bends
    return _fitted(parts)


def areas_to_curves(parts: MeshParts) -> tuple[Indices, Floats]:
    """The boundary's half-edges that `curve` would bend, and the area between each and its curve."""
    topology, bends = parts.topology, find_bends(parts)
    is_wall = topology.twin[bends.half_edges] < 0
    pairs = topology.vertices_of(bends.half_edges[is_wall])
    (start, end), (new_start, new_end) = parts.cells.points[pairs.T], bends.points[pairs.T]
    swept = cross(new_start - end, new_end - start) / 2
    return bends.half_edges[is_wall], np.abs(swept + lens_areas(new_end - new_start, bends.bulges[is_wall]))


def _make_way(parts: MeshParts, bends: Bends) -> Floats:
    """All points, with those that a curve would pass, or nearly, pushed ahead of it."""
    topology, old, new = parts.topology, parts.cells.points, bends.points.copy()
    straight = np.setdiff1d(np.concatenate((topology.boundary.corners, _inner_lines(parts))), bends.half_edges)
    pairs, is_free = topology.vertices_of(np.concatenate((bends.half_edges, straight))), np.ones(len(old), bool)
    is_free[pairs] = False
    bulges = np.pad(bends.bulges, ((0, len(straight)), (0, 0), (0, 0)))
    free, (start, end), moves = np.flatnonzero(is_free), old[pairs.T], (new - old)[pairs.T]
    farthest = np.linalg.norm(moves, axis=2).max(axis=0) + np.linalg.norm(bulges, axis=1).max(axis=1)
    hosts, fractions = nearest_segments(start, end - start, old[free], _CUSHION * farthest)
    free, along, hosts = free[hosts >= 0], fractions[hosts >= 0, None], hosts[hosts >= 0]
    push = (1 - along) * moves[0, hosts] + along * moves[1, hosts]
    push += (bulge_weights(CURVE_DEGREE, along) @ bulges[hosts].swapaxes(1, 2))[:, 0]
    distances = np.hypot(*(old[free] - start[hosts] - along * (end - start)[hosts]).T)
    depths = _CUSHION * np.hypot(*push.T)
    near = distances < depths
    new[free[near]] += push[near] * (1 - distances[near] / depths[near])[:, None]
    return new


def _bent(parts: MeshParts, bends: Bends) -> MeshParts:
    draft = draft_of(parts.record())
    draft.points, draft.cell_ids = _make_way(parts, bends), parts.cell_ids
    draft.curves = Curves(parts.topology.vertices_of(bends.half_edges), bends.bulges)
    try:
        curved = repair(draft, conforming=True)
    except MeshError as error:
        fault = str(error).split(". ")[0]
        raise MeshError(
            f"once the vertices have moved onto the curves, {fault}. Give the outline more and shorter sides there, "
            "or leave the mesh straight."
        ) from None
    return mend_bulges(replace(curved, point_ids=parts.point_ids))


def _with_room(parts: MeshParts, bends: Bends) -> MeshParts:
    """The straight mesh, with more vertices on the inner edges that the curves come near."""
    topology, old = parts.topology, parts.cells.points
    pairs, reach = topology.vertices_of(bends.half_edges), np.zeros(len(old))
    farthest = np.hypot(*(bends.points - old).T)[pairs].max(axis=1) + np.linalg.norm(bends.bulges, axis=1).max(axis=1)
    np.maximum.at(reach, pairs, _GRAZING * farthest[:, None])
    is_free, held = topology.twin > np.arange(len(topology.twin)), np.append(_inner_lines(parts), bends.half_edges)
    is_free[held] = is_free[topology.twin[held]] = False
    return with_grazing_edges_divided(parts, np.flatnonzero(is_free), reach) if is_free.any() else parts


def curve(parts: MeshParts) -> MeshParts:
    bends = find_bends(parts)
    if not len(bends.half_edges):
        return parts
    try:
        return _bent(parts, bends)
    except MeshError:
        if (divided := _with_room(parts, bends)) is parts:
            raise
    return _bent(divided, find_bends(divided))
