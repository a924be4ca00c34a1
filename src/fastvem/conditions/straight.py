"""Cutting a boundary into straight pieces, for Slip and Inflow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.mesh.components import components, least_connected
from fastvem_kernels.mesh.plane import cross, dot

from ..errors import AccuracyWarning, ProblemError, warn
from ..mesh.curves import is_curved
from ..mesh.curving import find_bends
from ..mesh.fitting import ROUND
from ..mesh.parts import MeshParts
from ..mesh.topology import BoundaryEdges

_CORNER = np.cos(np.radians(20))
_IN_LINE = 1e-3  # radians
_STRAIGHT = 1e-4
_NEGLIGIBLE = 1e-6  # of the longest edge: so short an edge has no direction to speak of


class StraightPieces(NamedTuple):
    of_edges: Indices  # (e,) each edge's piece
    start: Floats  # (pieces, 2)
    chord: Floats  # (pieces, 2)

    @property
    def lengths(self) -> Floats:
        return np.hypot(*self.chord.T)  # type: ignore[no-any-return]

    @property
    def normals(self) -> Floats:
        """(pieces, 2): outward unit normals."""
        return np.column_stack((self.chord[:, 1], -self.chord[:, 0])) / self.lengths[:, None]


def _directions(boundary: BoundaryEdges, edges: Indices, before: Indices, after: Indices) -> Floats:
    """Unit tangents. A run of negligible edges takes that of the edge before it, or else of the edge after it."""
    lengths = boundary.lengths[edges]
    tangents = boundary.step[edges] / lengths[:, None]
    tiny = lengths < _NEGLIGIBLE * lengths.max()
    inner = tiny[before] & tiny[after]
    run = least_connected(before[inner], after[inner], len(edges))
    source = np.arange(len(edges))
    leaving, entering = tiny[before] & ~inner, tiny[after] & ~inner
    source[run[before[leaving]]] = after[leaving]
    source[run[after[entering]]] = before[entering]
    return tangents[source[run]]


def straight_pieces(
    boundary: BoundaryEdges, edges: Indices, what: str, remedy: str | Callable[[int], str]
) -> StraightPieces:
    """Cut the sorted `edges` where they turn by more than 20°, and refuse a piece that strays from its chord."""
    before, after = boundary.links(edges)
    tangents = _directions(boundary, edges, before, after)
    smooth = np.sum(tangents[before] * tangents[after], axis=1) >= _CORNER
    piece = components(before[smooth], after[smooth], len(edges))

    start, chord = np.zeros((2, piece.max() + 1, 2))
    np.add.at(chord, piece, boundary.step[edges])
    start[piece] = boundary.start[edges]  # for closed loops, which have no first edge
    first = np.delete(np.arange(len(edges)), after[smooth])
    start[piece[first]] = boundary.start[edges[first]]

    offset = boundary.start[edges] - start[piece]
    squared = np.sum(chord**2, axis=1)[piece]
    astray = np.abs(offset[:, 0] * chord[piece, 1] - offset[:, 1] * chord[piece, 0])
    curved = (astray >= _STRAIGHT * squared) | ~np.isin(piece, piece[first])
    if curved.any():
        worst = edges[np.argmax(np.where(curved, astray, -1))]
        advice = remedy if isinstance(remedy, str) else remedy(worst)
        raise ProblemError(
            f"{what} needs straight pieces, but the boundary is curved at {boundary.describe(worst)}: it strays from "
            f"its chord by more than {_STRAIGHT:g} of its length. {advice}."
        )
    return StraightPieces(piece, start, chord)


def curving_remedy(parts: MeshParts, edge: int) -> str:
    """Advice for a wall that turns slightly where this edge starts."""
    boundary = parts.topology.boundary
    if np.isin(boundary.corners[[boundary.preceding[edge], edge]], find_bends(parts).half_edges).any():
        return "If it stands for a curve, call mesh.curved() or pass --curved"
    return "If it stands for a curve, draw that with more and shorter sides, and then curve the mesh"


def warn_of_coarse_curves(parts: MeshParts, edges: Indices) -> None:
    """The fluid stops at each corner between Slip edges, so a polygon drags on it however like a circle it looks."""
    boundary = parts.topology.boundary
    edges = np.sort(edges[~is_curved(parts.cells, boundary.corners[edges])])
    if not len(edges):
        return
    before, after = boundary.links(edges)
    tangents = _directions(boundary, edges, before, after)
    turns = np.arctan2(cross(tangents[before], tangents[after]), dot(tangents[before], tangents[after]))
    slight = np.abs(turns) < ROUND
    stretches = components(before[slight], after[slight], len(edges))[before]
    stops = np.bincount(stretches, slight & (np.abs(turns) > _IN_LINE), 1)
    if stops.max() >= 3:
        edge = edges[after[np.argmax((stretches == np.argmax(stops)) & slight & (np.abs(turns) > _IN_LINE))]]
        warn(
            f"the Slip wall with {boundary.describe(edge)} is a polygon, and the fluid stops at {stops.max():.0f} "
            f"slight corners, which drag as a smooth wall would not. {curving_remedy(parts, edge)}.",
            AccuracyWarning,
        )
