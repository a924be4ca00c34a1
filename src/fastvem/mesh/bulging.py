"""Cells that their curves spoil, and their cure: inner edges bend out of the way, and arcs and cells are halved."""

from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, Mask
from fastvem_kernels.mesh.arcs import CROSSING, STRAINED, TANGLED, inspect_arcs
from fastvem_kernels.mesh.plane import cross, dot

from ..errors import MeshError
from ..io.record import Curves
from .curves import is_curved, partial_bulges
from .cutter import Cutter, outlines_of
from .draft import Draft
from .nearest import overlapping
from .parts import MeshParts
from .topology import Topology, cells_of_corners, describe_edge, find_half_edges

_MOST_PASSES = 24
_PASSES_FOR_STRAIN = 5  # Where two walls touch, it may never end.
_MOST_LAYERS = 200
_SQUEEZES = (1 / 3, 0.95)  # the share of its thickness that a layer gives up: at first, and if there is no room
_REMEDY = "Give the wall shorter edges there, or leave the mesh straight."


class _Arcs(NamedTuple):
    half_edges: Indices  # the curved ones
    bulges: Floats
    verdicts: Indices
    crossed: Indices  # for each half-edge of the mesh, an arc of its cell that crosses it, or −1


def _inspect(draft: Draft) -> _Arcs:
    curved, bulges, curve_of, samples, room = outlines_of(draft)
    verdicts, crossed = np.empty_like(curved), np.full_like(curve_of, -1)
    cells = np.unique(cells_of_corners(draft.offsets, curved))
    scratch = (np.empty((2, room)), np.empty((3, room), np.int64))
    inspect_arcs(draft.points, draft.connectivity, draft.offsets, curve_of, samples, cells, *scratch, verdicts, crossed)
    return _Arcs(curved, bulges, verdicts, crossed)


def _refusal(draft: Draft, half_edges: Indices) -> MeshError:
    edge = describe_edge(*draft.points[draft.vertices_of(half_edges[:1])[0]])
    cell = draft.cell_ids[cells_of_corners(draft.offsets, half_edges[:1])[0]]
    return MeshError(f"the curve on {edge} bulges through cell {cell}, which is too thin to hold it. {_REMEDY}")


def settle(cutter: Cutter, everywhere: bool) -> None:
    """Halve crowded cells, and spoilt ones with their arcs: all of them, or only those that the cutter has changed."""
    draft = cutter.draft
    for count in range(_MOST_PASSES + 1):
        cells, arcs = cutter.crowded(), np.empty(0, np.int64)
        if len(draft.curves.pairs):
            curved, _, verdicts, _ = _inspect(draft)
            if CROSSING in verdicts:  # An edge that is nearly a tangent crosses only short arcs visibly.
                _bend_layers(draft, _free_edges(cutter), _SQUEEZES[0])
                curved, _, verdicts, _ = _inspect(draft)
            owners = cells_of_corners(draft.offsets, curved)
            spoilt = verdicts >= (STRAINED if count < _PASSES_FOR_STRAIN else TANGLED)
            spoilt &= everywhere or cutter.changed()[owners]
            cells[owners[spoilt]], arcs = True, curved[spoilt]
            # In a very thin cell, samples can cross though the curves do not. Shorter arcs tell.
            crossing = spoilt & (verdicts == CROSSING)
            cells[owners[crossing]] = False
            if count >= _PASSES_FOR_STRAIN and crossing.any():
                raise _refusal(draft, curved[crossing])
        if count == _MOST_PASSES and len(arcs):
            raise _refusal(draft, arcs)
        if count == _MOST_PASSES or not (cells.any() or len(arcs)) or not cutter.halve(cells, arcs):
            return


def _free_edges(cutter: Cutter) -> Mask:
    """The half-edges that may bend: those inside the domain that have no name."""
    draft, is_free = cutter.draft, cutter.twin >= 0
    for half_edges in find_half_edges(draft.connectivity, draft.offsets, draft.boundaries, len(draft.points)).values():
        is_free[half_edges] = False
    return np.asarray(is_free & is_free[cutter.twin])


def _bend_layers(draft: Draft, is_free: Mask, squeeze: float) -> Indices:
    """Bend each free edge that an arc crosses like that arc, but less. Returns the arcs that still cross.

    The thin cells of a boundary layer need this: their edges lie inside the true wall, so no cut can mend them.
    """
    for _ in range(_MOST_LAYERS):
        curved, bulges, verdicts, crossed = _inspect(draft)
        crossed[curved] = -1
        if not len(edges := np.flatnonzero((crossed >= 0) & is_free)):
            break
        edges = edges[np.unique(np.sort(draft.vertices_of(edges)), axis=0, return_index=True)[1]]
        pairs, arcs = draft.vertices_of(edges), crossed[edges]
        chords, origins = draft.chords(curved[arcs]), draft.points[draft.connectivity[curved[arcs]]]
        start, end = draft.points[pairs.T] - origins
        spans = np.clip(np.column_stack((dot(start, chords), dot(end, chords))) / dot(chords, chords)[:, None], 0, 1)
        bends = partial_bulges(bulges[arcs], spans)
        # An edge that runs on past the arc must turn as much at their common end.
        covered = np.abs(spans[:, 1] - spans[:, 0]) * dot(chords, chords)
        bends *= (np.abs(dot(end - start, chords)) / np.where(covered > 0, covered, np.inf))[:, None, None]
        thickness, depth = cross(chords, start + end) / 2, cross(chords, bends[:, :, CURVE_DEGREE // 2])
        with np.errstate(divide="ignore", invalid="ignore"):
            bends *= np.where(depth > 0, np.clip(1 - squeeze * thickness / depth, 0, 1), 1)[:, None, None]
        draft.curves = Curves(np.vstack((draft.curves.pairs, pairs)), np.concatenate((draft.curves.bulges, bends)))
    return np.asarray(curved[verdicts == CROSSING])


def _close_walls(topology: Topology) -> Indices:
    """(2, p): boundary edges that come close, in both orders. One is curved, and neither goes on from the other."""
    boundary = topology.boundary
    boxes = topology.edge_boxes(boundary.corners)
    a, b = overlapping(boxes, boxes)
    curved = is_curved(topology.cells, boundary.corners)
    goes_on = ((boundary.following[a] == b) | (boundary.following[b] == a)) & (
        dot(boundary.step[a], boundary.step[b]) > 0
    )
    is_kept = (a != b) & (curved[a] | curved[b]) & ~goes_on
    return np.array((a[is_kept], b[is_kept]))


def _refuse_crossing_walls(topology: Topology) -> None:
    """Walls can cross through the solid, where no cell notices."""
    boundary, (a, b) = topology.boundary, _close_walls(topology)
    points = topology.edge_points(boundary.corners[a], np.linspace(0, 1, 33))
    along, aside = topology.project(boundary.corners[b], points)
    # Only points close beside an edge are clearly on one side of it.
    aside[(along == 0) | (along == 1) | (np.abs(aside) > boundary.lengths[b, None] / 8)] = 0
    slack = 1e-5 * boundary.lengths[b] + 8 * np.spacing(np.abs(boundary.start).max())
    if (crossing := (aside.max(axis=1) > slack) & (aside.min(axis=1) < -slack)).any():
        first, second = boundary.describe(a[crossing][0]), boundary.describe(b[crossing][0])
        raise MeshError(f"once they are curved, the walls cross on {first} and {second}. {_REMEDY}")


def mend_bulges(parts: MeshParts) -> MeshParts:
    """The mesh itself if its cells hold their curves well, else a finer one as from `refine`, or a `MeshError`."""
    if not len(parts.cells.bulges):
        return parts
    _refuse_crossing_walls(parts.topology)
    cutter = Cutter(parts)
    draft, curves = cutter.draft, cutter.draft.curves
    if not _inspect(draft).verdicts.any():
        return parts
    is_free = _free_edges(cutter)
    for squeeze in _SQUEEZES:
        draft.curves = curves
        if not len(crossing := _bend_layers(draft, is_free, squeeze)):
            settle(cutter, everywhere=True)
            return cutter.finish()
    raise _refusal(draft, crossing)


def check_stored(parts: MeshParts, draft: Draft) -> list[str]:
    """Refuse a file's curves if they turn a cell inside out. Samples can cross by mistake, so that is a warning."""
    if not len(draft.curves.pairs):
        return []
    curved, _, verdicts, _ = _inspect(draft)
    inside_out = parts.topology.areas[cells_of_corners(draft.offsets, curved)] <= 0
    if inside_out.any():
        raise _refusal(draft, curved[inside_out])
    return [str(_refusal(draft, curved[verdicts == CROSSING]))] if CROSSING in verdicts else []
