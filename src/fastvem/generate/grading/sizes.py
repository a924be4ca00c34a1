"""How long the edges along the lines may be: from their bends, their corners, and the gaps between them."""

from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.constrained import limit_growth

from ...mesh.fitting.sides import Points
from .chains import Pieces
from .triangles import Triangles, after, before

ARC = np.radians(30)
GROWTH = 0.6  # of the size, from one place on the lines to another
# The width of a throat doubles within about √(gap / curvature), so its cells can be far longer than they are wide.
_THROAT = 0.6
_MOST_STRETCH = 16
# In radii. Narrower throats get more cells, since very slender ones are less accurate.
_NARROW = 1e-3
# A line faces a wall if it leaves it this steeply. The two sides of a right angle then make no gap.
_STEEP = np.radians(50)
# A gap that is parallel, or that closes to a point, asks for at most so many edges along a chain.
_ALONG_A_SLIT, _ALONG_A_WEDGE = 256, 24
_AT_A_TIP = 0.015  # of the gap beside it
# Curves that are closer than this, in radii, touch.
_TOUCHING = 1e-7


class _Rim(NamedTuple):
    """The half-edges along pieces. Each also stands for the wedge of the domain at its start."""

    half_edges: Indices
    pieces: Indices
    chains: Indices
    start: Indices  # vertices
    end: Indices
    steps: Points
    preceding: Indices
    following: Indices
    openings: Floats  # the wedge's angle, between the chords
    is_node: Mask  # whether a chain starts or ends in the wedge
    turns: Floats  # from one tangent to the next at a node; negative at a re-entrant corner
    of_corners: Indices  # the wedge that each corner of the triangles is in


class _Gaps(NamedTuple):
    """Shortest lines from wedges to the half-edges of the rim that are next to them in the triangles."""

    wedges: Indices
    bases: Indices
    along: Floats  # the fraction of the base at which each line ends
    widths: Floats
    is_across: Mask  # whether it is steep at both ends


class Sizes(NamedTuple):
    at_vertices: Floats
    on_pieces: Floats  # the least on each
    touching: Mask  # the curved pieces that have next to no gap
    largest: float


def _rim(triangles: Triangles, pieces: Pieces) -> _Rim:
    points, start, twin = triangles
    half_edges, which, is_forward = triangles.rim(pieces)
    inner, count = np.flatnonzero(twin >= 0), len(half_edges)
    fans = components(inner, after(twin[inner]), len(twin))
    wedge_of_fan = np.empty(count, np.int64)
    wedge_of_fan[fans[half_edges]] = np.arange(count)
    wedges, chains = wedge_of_fan[fans], pieces.owners[which]
    following, preceding = wedges[after(half_edges)], np.empty(count, np.int64)
    preceding[following] = np.arange(count)
    first, second = start[half_edges], start[after(half_edges)]
    steps = points[second] - points[first]
    bends = np.angle(steps / steps[preceding])

    is_node = first < len(pieces.chains.nodes)
    nodes, turns = np.flatnonzero(is_node), np.zeros(count)
    tangents, earlier = pieces.chains.tangents, preceding[nodes]
    leaving = np.where(is_forward[nodes], tangents[0, chains[nodes]], -tangents[1, chains[nodes]])
    arriving = np.where(is_forward[earlier], tangents[1, chains[earlier]], -tangents[0, chains[earlier]])
    # Tangents alone cannot tell a cusp of the fluid from one of the solid.
    turns[nodes] = bends[nodes] + np.angle(leaving / steps[nodes]) + np.angle(steps[earlier] / arriving)
    return _Rim(
        half_edges, which, chains, first, second, steps, preceding, following, np.pi - bends, is_node, turns, wedges
    )


def _is_steep(rim: _Rim, wedges: Indices, directions: Points) -> Mask:
    angles = np.angle(directions / rim.steps[wedges]) % (2 * np.pi)
    return np.asarray((angles > _STEEP) & (angles < rim.openings[wedges] - _STEEP))


def _gaps(rim: _Rim, points: Points) -> _Gaps:
    """The apex over each half-edge of the rim, and each node with all its neighbours."""
    at_nodes = np.flatnonzero(rim.is_node[rim.of_corners])
    wedges = rim.of_corners[np.concatenate((before(rim.half_edges), at_nodes))]
    bases = np.concatenate((np.arange(len(rim.start)), rim.of_corners[after(at_nodes)]))
    offsets = points[rim.start[wedges]] - points[rim.start[bases]]
    along = np.clip((offsets / rim.steps[bases]).real, 0, 1)
    lines = offsets - along * rim.steps[bases]
    nearest = np.where(along < 1, bases, rim.following[bases])
    is_across = ((along > 0) & (along < 1)) | _is_steep(rim, nearest, lines)
    is_across &= _is_steep(rim, wedges, -lines) & ((lines / rim.steps[bases]).imag > 0)
    return _Gaps(wedges, bases, along, np.abs(lines), is_across)


def _in_gaps(rim: _Rim, gaps: _Gaps, pieces: Pieces) -> tuple[Floats, Mask]:
    """The size that each gap asks for, and whether it is too narrow to tell from none."""
    chains = pieces.chains
    curvatures = chains.curvatures[pieces.edges[rim.pieces]]
    curvatures = np.maximum(curvatures, curvatures[rim.preceding])[gaps.wedges] + curvatures[gaps.bases]
    ours, theirs = rim.chains[gaps.wedges], rim.chains[gaps.bases]
    shares = _THROAT * np.clip(gaps.widths * curvatures, _TOUCHING, _NARROW) ** 0.125 / _NARROW**0.125
    with np.errstate(divide="ignore", invalid="ignore"):
        in_throats = np.maximum(shares * np.sqrt(gaps.widths / curvatures), gaps.widths / 3)
    in_slits = np.maximum(chains.lengths[ours], chains.lengths[theirs]) / _ALONG_A_SLIT
    sizes = np.fmin(in_throats, np.maximum(_MOST_STRETCH * gaps.widths, in_slits))

    tips, count = np.flatnonzero(rim.is_node & (rim.turns > 2 * _STEEP)), len(chains.lengths)
    meeting = rim.chains[tips], rim.chains[rim.preceding[tips]]
    closes = np.isin(ours * count + theirs, (meeting[0] * count + meeting[1], meeting[1] * count + meeting[0]))
    least = closes * np.minimum(chains.lengths[ours], chains.lengths[theirs]) / _ALONG_A_WEDGE
    touches = gaps.is_across & (curvatures > 0) & (gaps.widths * curvatures < _TOUCHING) & ~closes
    return np.where(gaps.is_across, np.maximum(sizes, least), np.inf), touches


def _at_corners(rim: _Rim, gaps: _Gaps, pieces: Pieces) -> Floats:
    """For each wedge. A corner disturbs the flow as far as its sides or the nearest gap reach."""
    meeting, count = np.array((rim.chains, rim.chains[rim.preceding])), len(pieces.chains.lengths)
    sides = pieces.chains.lengths[meeting]
    longer = sides.max(axis=0)
    # A side this short is a flaw in the outline, or the end of a thin wall.
    shorter = np.maximum(sides.min(axis=0), 1e-3 * longer)
    # But the end of a long channel may be an inlet.
    is_square = rim.turns > _STEEP
    is_end = np.bincount(meeting[:, is_square].ravel(), minlength=count) > 1
    shorter = np.where(is_end[meeting], np.minimum(sides, shorter), shorter).min(axis=0)
    is_wall = pieces.chains.rings[rim.chains] >= 0
    is_singular, turns = is_wall & is_wall[rim.preceding] & (rim.turns < 0), np.maximum(abs(rim.turns), 0.02)
    reach = np.where(is_singular, longer, shorter)
    across = gaps.is_across
    np.minimum.at(reach, gaps.wedges[across], gaps.widths[across])
    for ends, share in ((gaps.bases, gaps.along), (rim.following[gaps.bases], 1 - gaps.along)):
        np.minimum.at(reach, ends[across], (gaps.widths + share * abs(rim.steps[gaps.bases]))[across])
    reach = np.where(rim.turns > 2 * _STEEP, shorter, reach)  # The gap beside a sharp tip is its own.
    # From cells that are wider than it, the blunt end of a thin wall is a single tip.
    is_tip = is_singular & (turns > _STEEP) & (sides.min(axis=0) < 0.02 * reach)
    shares = np.where(is_singular, np.maximum(0.5 / turns / (1 + (turns / 0.7) ** 2), _AT_A_TIP), 0.5 / turns)
    shares[is_tip] = _AT_A_TIP
    return np.where(rim.is_node, np.minimum(np.where(turns > 0.02, shares * reach, np.inf), 2 * shorter), np.inf)


def _in_the_open(rim: _Rim, triangles: Triangles) -> Floats:
    """For each half-edge of the rim: a share of its face's mean width, or of its length if it is long and thin."""
    faces = triangles.faces()
    a, b, c = triangles.points[triangles.start.reshape(-1, 3).T]
    areas, ours = np.bincount(faces, ((b - a).conj() * (c - a)).imag / 2), faces[rim.half_edges // 3]
    anchors = np.empty(len(areas), complex)
    anchors[faces] = a
    places, extents = triangles.points[rim.start] - anchors[ours], np.zeros(len(areas))
    for axis in (places.real, places.imag):
        low, high = np.zeros((2, len(areas)))
        np.minimum.at(low, ours, axis)
        np.maximum.at(high, ours, axis)
        extents = np.maximum(extents, high - low)
    return np.asarray(np.maximum(0.7 * areas / np.bincount(ours, abs(rim.steps)), extents / 24)[ours])


def wanted_sizes(triangles: Triangles, pieces: Pieces, bounds: Floats) -> Sizes:
    """`triangles` have no vertices but the pieces', and `bounds` are the largest sizes at those."""
    points, start, twin = triangles
    rim, sizes = _rim(triangles, pieces), bounds.copy()
    gaps, in_the_open = _gaps(rim, points), _in_the_open(rim, triangles)
    with np.errstate(divide="ignore"):
        on_rim = np.minimum(ARC / pieces.chains.curvatures[pieces.edges[rim.pieces]], in_the_open)
    np.minimum.at(sizes, rim.start, np.minimum(on_rim, _at_corners(rim, gaps, pieces)))
    np.minimum.at(sizes, rim.end, on_rim)
    in_gaps, touches = _in_gaps(rim, gaps, pieces)
    apexes, rises = rim.start[gaps.wedges], GROWTH * abs(rim.steps[gaps.bases])
    np.minimum.at(sizes, apexes, in_gaps)
    np.minimum.at(sizes, rim.start[gaps.bases], in_gaps + rises * gaps.along)
    np.minimum.at(sizes, rim.end[gaps.bases], in_gaps + rises * (1 - gaps.along))

    inner, (ours, theirs) = np.flatnonzero(twin > np.arange(len(twin))), pieces.pairs[pieces.twins]
    first, second = np.vstack((pieces.pairs, np.column_stack((start[inner], start[twin[inner]])))).T
    links = np.append(first, ours), np.append(second, theirs[:, ::-1])
    limit_growth(sizes, *links, np.append(GROWTH * abs(points[first] - points[second]), np.zeros(ours.size)))
    np.maximum.at(sizes, pieces.pairs[:, 0], pieces.chains.finest[pieces.owners])
    np.maximum.at(sizes, pieces.pairs[:, 1], pieces.chains.finest[pieces.owners])

    on_pieces, touching = np.minimum(*sizes[pieces.pairs.T]), np.zeros(len(pieces.pairs), bool)
    np.minimum.at(on_pieces, rim.pieces[gaps.bases], sizes[apexes] + GROWTH * gaps.widths)
    touching[rim.pieces[np.concatenate((gaps.wedges[touches], gaps.bases[touches]))]] = True
    on_pieces = np.maximum(on_pieces, pieces.chains.finest[pieces.owners])
    return Sizes(sizes, on_pieces, touching & pieces.is_curved, float(in_the_open.max()))
