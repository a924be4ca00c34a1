"""From a drawing to a mesh: measure the gaps, space the vertices along the lines, fill in triangles, and join them."""

from collections.abc import Callable, Sequence

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, Mask
from fastvem_kernels.space.quadrature import lagrange, lobatto

from ...errors import MeshError
from ...io.record import Curves, MeshRecord
from ...mesh import Mesh, generated
from ...mesh.curves import FRACTIONS
from ...mesh.fitting.sides import Points, as_points, as_rows
from ..outline import THIN_REMEDY, resolution_of
from .bound import Bound, check_count
from .chains import Chains, Pieces
from .drawing import Drawing
from .polygons import polygons_of
from .sizes import ARC, Sizes, wanted_sizes
from .triangles import RADIUS, Blocked, Triangles, after, before, filled, triangulate

# From points (m, 2) to the regions that hold them: name → indices of points.
RegionTest = Callable[[Floats], dict[str, Indices]]

# Radians. Arcs that still cross when they turn by less than this do so in truth.
_SLIGHTEST_ARC = 3e-4
_MOST_PARTS, _MOST_ROUNDS, _MOST_RETREATS = 8, 40, 8
# In its length: how far an edge may be from the cubic that stands for it at order 3. An arc of 30° is 1e-4 off.
_WAVIEST = 5e-4
_FROM_CUBIC = np.eye(CURVE_DEGREE + 1) - lagrange(FRACTIONS, lobatto(3)[0]) @ lagrange(lobatto(3)[0], FRACTIONS)


def _turns(pieces: Pieces) -> Floats:
    return np.asarray(pieces.lengths * pieces.chains.curvatures[pieces.edges])


def _divided(pieces: Pieces, faulty: Mask, parts: int) -> Pieces:
    """Split the faulty arcs, unless that has been tried enough."""
    is_spent = (_turns(pieces) < _SLIGHTEST_ARC) | (pieces.lengths < pieces.chains.finest[pieces.owners])
    if not (to_split := faulty & ~is_spent).any():
        raise Blocked(pieces, faulty)
    return pieces.split(np.where(to_split, parts, 1))


def _survey(chains: Chains, bound: Bound) -> tuple[Pieces, Sizes]:
    """Split the drawing's edges until they are as short as the sizes that are measured on them."""
    pieces = Pieces(chains, chains.knots[:-1])
    usual = 4 * pieces.lengths.mean()
    pieces = pieces.split(np.ceil(np.maximum(pieces.lengths / usual, _turns(pieces) / (ARC / 2))))
    for _ in range(_MOST_ROUNDS):
        try:
            triangles = triangulate(pieces)
        except Blocked as error:
            pieces = _divided(pieces, error.faulty, _MOST_PARTS)
            continue
        bound.check(triangles.points[triangles.start.reshape(-1, 3)])
        sizes = wanted_sizes(triangles, pieces, bound.at(pieces.points) / (2 * RADIUS))
        if sizes.touching.any():
            raise Blocked(pieces, sizes.touching)
        longest = np.where(pieces.is_curved, 2.2, 1.5) * sizes.on_pieces
        parts = np.minimum(np.ceil(pieces.lengths / longest), _MOST_PARTS)
        if parts.max() == 1:
            return pieces, sizes
        fewest = (pieces.lengths / sizes.at_vertices[pieces.pairs].max(axis=1)).sum()
        check_count(fewest, "Widen the narrowest gaps, or ask for a larger size.")
        pieces = pieces.split(parts)
    raise Blocked(pieces, pieces.is_curved)


def _bulges(pieces: Pieces) -> Points:
    """(pieces, CURVE_DEGREE + 1)"""
    bulges, curved = np.zeros((len(pieces.pairs), CURVE_DEGREE + 1), complex), np.flatnonzero(pieces.is_curved)
    bulges[curved, 1:-1] = pieces.bulges(curved, FRACTIONS[1:-1])
    return bulges


def _misfits(pieces: Pieces, bulges: Points, triangles: Triangles) -> Mask:
    """The arcs that turn too far, are wavy, or come near another edge of their triangles."""
    heights = (bulges / pieces.chords[:, None]).imag
    slopes = heights[:, 1:-1] / (FRACTIONS * (1 - FRACTIONS))[1:-1]  # on an arc, about its angle to the chord
    noise = resolution_of(as_rows(pieces.points)) / pieces.lengths
    faulty = (abs(heights @ _FROM_CUBIC).max(axis=1) > _WAVIEST + noise) | (abs(slopes).max(axis=1) > 0.6 * ARC + noise)
    rim, which, is_forward = triangles.rim(pieces)
    inward = np.where(is_forward, slopes.max(axis=1)[which], -slopes.min(axis=1)[which])
    a, b, c = triangles.points[triangles.start[np.array((rim, after(rim), before(rim)))]]
    # Two arcs that meet in a cusp leave no room between them, however short they are.
    for angles, side in ((np.angle((c - a) / (b - a)), before(rim)), (np.angle((a - b) / (c - b)), after(rim))):
        faulty[which[(angles < 1.3 * inward) & (triangles.twin[side] >= 0)]] = True
    return np.asarray(faulty)


def _triangles(chains: Chains, bound: Bound) -> tuple[Pieces, Points, Triangles]:
    surveyed, sizes = _survey(chains, bound)
    pieces = surveyed.respaced(sizes.at_vertices)
    for _ in range(_MOST_ROUNDS):
        try:
            triangles = triangulate(pieces)
        except Blocked as error:
            pieces = _divided(pieces, error.faulty, 2)
            continue
        bulges, spacing = _bulges(pieces), np.zeros(len(pieces.points))
        np.maximum.at(spacing, pieces.pairs.ravel(), np.repeat(pieces.lengths, 2))
        triangles = filled(triangles, spacing, sizes.largest, bound)
        if not (faulty := _misfits(pieces, bulges, triangles)).any():
            return pieces, bulges, triangles
        pieces = _divided(pieces, faulty, 2)
    raise Blocked(pieces, pieces.is_curved)


def _mended(drawing: Drawing, bound: Bound) -> tuple[Drawing, Pieces, Points, Triangles]:
    """Curves can cross or touch where the given edges do not. Those edges then stay as they were given."""
    for retreat in range(_MOST_RETREATS + 2):
        try:
            return drawing, *_triangles(Chains(drawing), bound)
        except Blocked as error:
            pieces, faulty = error.pieces, error.faulty
        edges = pieces.chains.edges[pieces.edges[faulty]]
        changed = drawing.is_curved | (drawing.points != drawing.plain)[drawing.pairs].any(axis=(1, 2))
        if not changed.any():
            break
        is_local = retreat < _MOST_RETREATS and changed[edges].any()
        drawing = drawing.straightened(edges if is_local else np.flatnonzero(changed))
    place = pieces.points[pieces.pairs[faulty.argmax(), 0]]
    raise MeshError(
        f"the outline has a gap as thin as round-off, near ({place.real:.9g}, {place.imag:.9g}). {THIN_REMEDY}"
    )


def _inside_faces(drawing: Drawing, pieces: Pieces, triangles: Triangles, faces: Indices) -> Floats:
    """A point in each face as it was given: just beside the middle of its longest edge."""
    rim, which, is_forward = triangles.rim(pieces)
    start, end = as_points(drawing.plain)[drawing.pairs[pieces.chains.edges[pieces.edges[which]]].T]
    order = np.argsort(-abs(end - start))
    best = order[np.unique(faces[rim[order] // 3], return_index=True)[1]]
    inward = np.where(is_forward, 1j, -1j) * np.exp(1j * np.angle(end - start))
    return as_rows(((start + end) / 2 + inward * resolution_of(drawing.plain) * 2)[best])


def mesh_of(
    drawing: Drawing,
    names: Sequence[str],
    bound: Bound,
    regions_at: RegionTest | None = None,
    review: Callable[[Drawing], None] | None = None,
) -> Mesh:
    """The graded mesh of a drawing, whose walls' `rings` are places in `names`. `review` sees it as it is meshed."""
    drawing, pieces, bulges, triangles = _mended(drawing, bound)
    if review:
        review(drawing)
    polygons = polygons_of(triangles, len(pieces.points), bound.at)

    rings = pieces.chains.rings[pieces.owners]
    order = np.argsort(rings, kind="stable")
    walls = np.split(pieces.pairs[order], np.searchsorted(rings[order], np.arange(len(names))))[1:]
    regions = {}
    if regions_at:
        faces = triangles.faces()
        held = regions_at(_inside_faces(drawing, pieces, triangles, faces))
        cell_faces = faces[polygons.triangles]
        regions = {name: np.flatnonzero(np.isin(cell_faces, each)) for name, each in held.items()}
    arcs = bulges[pieces.is_curved]
    curves = Curves(pieces.pairs[pieces.is_curved], np.stack((arcs.real, arcs.imag), axis=1))
    cells = as_rows(polygons.points), polygons.connectivity, polygons.offsets
    return generated(MeshRecord(*cells, dict(zip(names, walls, strict=True)), regions, curves=curves))
