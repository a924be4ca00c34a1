"""The large triangles of a `Subdivision`, which follow a mesh's curves."""

import numpy as np

from fastvem_kernels.arrays import Cells, Floats, Indices, Mask, owners_of, starts_of
from fastvem_kernels.mesh.plane import cross
from fastvem_kernels.mesh.triangulation import triangulate

from ..mesh.curves import is_curved
from ..mesh.polylines import even_pieces
from ..mesh.topology import Topology, following_corners
from .evening import flipped

_MOST_HALVINGS = 6  # In a cusp, no number is enough.
_SLIVER, _OVERTURNED = 1e-3, -1e-12  # a triangle's height over its longest side


def _cut(topology: Topology, counts: Indices) -> Topology:
    """The same cells as polygons, with each half-edge as so many straight pieces."""
    cells, twin, starts, (origins, spans) = topology.cells, topology.twin, starts_of(counts), even_pieces(counts)
    pieces = np.arange(len(origins))
    twins = np.where(twin[origins] < 0, -1, starts[twin[origins] + 1] - 1 - (pieces - starts[origins]))
    is_new = spans[:, 0] > 0
    leading, trailing = (np.flatnonzero(is_new & side) for side in (twins < pieces, twins > pieces))
    connectivity = cells.connectivity[origins]
    connectivity[leading] = len(cells.points) + np.arange(len(leading))
    connectivity[trailing] = connectivity[twins[trailing] + 1]
    points = np.vstack((cells.points, topology.edge_points(origins[leading], spans[leading, :1])[:, :, 0].T))
    offsets, triangles = starts[cells.offsets], np.empty((len(pieces) - 2 * len(topology.areas), 3), np.int32)
    points = np.ascontiguousarray(points)
    triangulate(points, connectivity, offsets, np.empty(np.diff(offsets).max(), np.int64), triangles)
    return Topology(Cells(points, connectivity, offsets, triangles), twins, topology.areas)


def _doubled_areas(vertices: Floats) -> Floats:
    """Of triangles (..., 3, 2)."""
    first, second = (vertices[..., i, :] - vertices[..., 0, :] for i in (1, 2))
    return cross(first.reshape(-1, 2), second.reshape(-1, 2)).reshape(first.shape[:-1])


class BentTriangles:
    """The triangles of `polygons`: the cells, with each half-edge cut into `counts` pieces, or none cut."""

    def __init__(self, topology: Topology, counts: Indices | None = None) -> None:
        self._topology, self._pieces = topology, None if counts is None else even_pieces(counts)
        self.polygons = topology if counts is None else _cut(topology, counts)
        cells = self.polygons.cells
        self.cells = owners_of(cells.offsets - 2 * np.arange(len(cells.offsets)))
        self.corners = cells.triangles + cells.offsets[self.cells, None]  # (triangles, 3)
        is_bent = np.zeros(len(topology.areas), bool)
        if counts is not None:
            is_bent = np.maximum.reduceat(topology.cells.curve_of, topology.cells.offsets[:-1]) >= 0
        self.curved = np.flatnonzero(is_bent[self.cells])  # the triangles of curved cells
        self._flip_slivers(is_bent)

    def _flip_slivers(self, is_bent: Mask) -> None:
        """A sliver has no room for a curve. And a flat one, as at a hanging vertex, breaks the contours through it."""
        cells, is_chosen = self.polygons.cells, is_bent.copy()
        places = cells.points[cells.connectivity]
        a, b, c = (places @ (1, 1j))[self.corners.T]
        heights = ((b - a).conj() * (c - a)).imag / np.abs((b - a, c - b, a - c)).max(axis=0) ** 2
        is_chosen[self.cells[heights < _SLIVER]] = True
        is_chosen[self.cells[heights < _OVERTURNED]] = False  # Flips need a simple polygon.
        self.corners[is_chosen[self.cells]] = flipped(places, self.corners[is_chosen[self.cells]])

    def origins(self, pieces: Indices) -> tuple[Indices, Floats]:
        """The mesh's half-edge that each of the polygons' is in, and (n, 2) between which fractions of it."""
        if self._pieces is None:
            return pieces, np.broadcast_to((0.0, 1.0), (len(pieces), 2))
        return self._pieces[0][pieces], self._pieces[1][pieces]

    def points(self, steps: Indices, ids: Indices | slice = slice(None)) -> Floats:
        """(ids, m, 2): a lattice in these triangles, from the steps (m, 3) towards each corner."""
        cells, corners, parts = self.polygons.cells, self.corners[ids], steps.max()
        points: Floats = steps / parts @ cells.points[cells.connectivity[corners]]
        if self._pieces is None:
            return points
        following, fractions = following_corners(cells.offsets), np.linspace(0, 1, parts + 1)
        for start, end in (0, 1), (1, 2), (2, 0):
            on_edge = np.flatnonzero(following[corners[:, start]] == corners[:, end])
            bent = on_edge[is_curved(self._topology.cells, self.origins(corners[on_edge, start])[0])]
            half_edges, spans = self.origins(corners[bent, start])
            curve = self._topology.edge_points(half_edges, spans @ (1 - fractions, fractions))
            curve -= curve[..., :1]
            bulges = np.moveaxis(curve - curve[..., -1:] * fractions, 0, -1)
            # Each point stays on its ray from the third corner.
            outward = steps[:, start] + steps[:, end]
            place = parts * steps[:, end] / np.maximum(outward, 1)
            before = np.minimum(place.astype(np.int64), parts - 1)
            between = bulges[:, before] + (place - before)[:, None] * np.diff(bulges, axis=1)[:, before]
            points[bent] += outward[:, None] / parts * between
        return points


def unfolded(topology: Topology, least_counts: Indices, steps: Indices, pattern: Indices) -> BentTriangles:
    """Curves are halved until none overturns the small triangles, which `pattern` picks from a lattice of `steps`."""
    counts, owners, twin = least_counts, owners_of(topology.cells.offsets), topology.twin
    for _ in range(_MOST_HALVINGS + 1):
        counts = np.where(twin < 0, counts, np.maximum(counts, counts[twin]))
        large, is_folded = BentTriangles(topology, counts), np.zeros(len(topology.areas), bool)
        areas = _doubled_areas(large.points(steps, large.curved)[:, pattern])
        is_folded[large.cells[large.curved[(areas < 0).any(axis=1)]]] = True
        if not is_folded.any():
            break
        counts = np.where(is_folded[owners] & (topology.cells.curve_of >= 0), 2 * counts, counts)
    return large
