"""Cells cut into small triangles, on which a picture or a file shows their polynomials."""

from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.space.quadrature import lagrange, lobatto

from ..discrete.nodes import Nodes
from ..discrete.recovery import Polynomials
from ..errors import ProblemError
from ..mesh.polylines import piece_counts
from ..mesh.topology import Topology, edge_keys, following_corners
from .bending import BentTriangles, unfolded
from .sampling import Pick, sample

MOST_TRIANGLES = 50_000_000
_SIDES = (0, 1), (1, 2), (2, 0)


class Subdivision:
    """Each cell is cut into large triangles, and each side of those into `parts`.

    Every large triangle has points of its own, so the jumps of Π0 show as they are. `joined` makes one mesh of them.
    Points on a curved edge lie on its curve. If it must be `smooth`, it gets as many as that takes.
    Along the half-edges of a `cut`, both sides have points in the same places, but `joined` keeps them apart.
    """

    def __init__(self, topology: Topology, parts: int, smooth: bool = False, cut: Indices | None = None) -> None:
        self._parts, cells = parts, topology.cells
        if (count := len(cells.triangles) * parts**2) > MOST_TRIANGLES:
            raise ProblemError(
                f"that would make {count:,} triangles, but the limit is {MOST_TRIANGLES:,}. Refine less."
            )
        i, j = np.tril_indices(parts + 1)
        self._steps = np.column_stack((parts - i, i - j, j))  # towards each corner of a large triangle
        node = np.flatnonzero(i < parts)
        below = node + i[node] + 1
        upright, inverted = np.column_stack((node, below, below + 1)), np.column_stack((node, below + 1, node + 1))
        pattern = np.vstack((upright, inverted[j[node] < i[node]]))

        if len(cells.curve_of):
            half_edges = np.arange(len(cells.curve_of))
            counts = -(-piece_counts(topology, half_edges) // parts) if smooth else np.ones_like(half_edges)
            self._large = unfolded(topology, counts, self._steps, pattern)
        else:
            self._large = BentTriangles(topology)
        self._topology, self._corners, owners = self._large.polygons, self._large.corners, self._large.cells
        if cut is not None:
            half_edges = self._large.origins(np.arange(len(self._topology.twin)))[0]
            self._topology = self._topology.parted(np.flatnonzero(np.isin(half_edges, cut)))
        self.points = self._large.points(self._steps).reshape(-1, 2)
        self.cells = np.repeat(owners, len(i))  # of each point
        self.triangles = (pattern + len(i) * np.arange(len(owners))[:, None, None]).reshape(-1, 3)

    def sample(self, polynomials: Polynomials, pick: Pick) -> Floats:
        return sample(polynomials, pick, self.cells, self.points)

    def _along(self, start: int, end: int) -> Indices:
        """A large triangle's points on one side, from the corner `start` to the corner `end`."""
        on_side = np.flatnonzero(self._steps[:, start] + self._steps[:, end] == self._parts)
        return on_side[np.argsort(self._steps[on_side, end])]

    @cached_property
    def _is_edge(self) -> Mask:
        """(large triangles, 3): whether each side is an edge of its cell."""
        following = following_corners(self._topology.cells.offsets)
        return np.asarray(following[self._corners] == np.roll(self._corners, -1, axis=1))

    @cached_property
    def _shared(self) -> Indices:
        """For each point, its number in `joined`. The faces of a slit stay apart."""
        sites, n_sites, inner = self._topology.sites[self._corners], self._topology.n_sites, self._parts - 1
        keys = edge_keys(sites[:, _SIDES].reshape(-1, 2), n_sites).reshape(-1, 3)
        is_outline = self._is_edge & (self._topology.twin[self._corners] < 0)
        keys[is_outline] = -1 - self._corners[is_outline]  # The faces of a short slit have the same ends.
        sides = np.unique(keys, return_inverse=True)[1].reshape(-1, 3)
        shared, places = np.empty((len(sites), len(self._steps)), np.int64), np.arange(inner)
        for side, (start, end) in enumerate(_SIDES):
            along, rising = self._along(start, end), sites[:, [start]] < sites[:, [end]]
            shared[:, along[0]] = sites[:, start]
            shared[:, along[1:-1]] = n_sites + inner * sides[:, [side]] + np.where(rising, places, places[::-1])
        inside = self._steps.all(axis=1)
        first_inside = n_sites + inner * (sides.max() + 1)
        shared[:, inside] = first_inside + np.arange(len(sites) * inside.sum()).reshape(len(sites), -1)
        return shared.ravel()

    def joined(self) -> tuple[Floats, Indices]:
        """Points, and triangles that share them with their neighbours."""
        points = np.empty((self._shared.max() + 1, 2))
        points[self._shared] = self.points
        return points, self._shared[self.triangles]

    def summed(self, values: Floats) -> Floats:
        """From values at `points` to their sums at the points of `joined`."""
        return np.asarray(np.bincount(self._shared, values))

    def joined_cells(self) -> Indices:
        """A cell that holds each point of `joined`."""
        cells = np.empty(self._shared.max() + 1, np.int64)
        cells[self._shared] = self.cells
        return cells

    def cell_pieces(self) -> Indices:
        """The connected piece of `joined` that each cell is in."""
        return self._topology.site_pieces[self._topology.cell_sites]

    def with_traces(self, inside: Floats, nodes: Nodes, at_nodes: Floats) -> Floats:
        """A scalar at the points of `joined`: its node values' polynomials on edges, and `inside` bent to fit."""
        values, shared = self.summed(inside) / np.bincount(self._shared), self._shared.reshape(len(self._corners), -1)
        is_free = np.ones(len(values), bool)
        places, fractions = lobatto(nodes.order)[0], np.linspace(0, 1, self._parts + 1)
        last_nodes = nodes.topology.sites[following_corners(nodes.topology.cells.offsets)]
        for start, end in _SIDES:
            is_edge = self._is_edge[:, start]
            half_edges, spans = self._large.origins(self._corners[is_edge, start])
            on_edges = at_nodes[np.column_stack((nodes.of_corners[half_edges], last_nodes[half_edges]))]
            traces, is_cut = on_edges @ lagrange(places, fractions), spans[:, 1] - spans[:, 0] < 1
            shapes = lagrange(places, spans[is_cut] @ (1 - fractions, fractions))
            traces[is_cut] = np.einsum("en,nep->ep", on_edges[is_cut], shapes)
            along = shared[is_edge][:, self._along(start, end)]
            values[along], is_free[along] = traces, False
        # Smoothing spreads the gap between the two over the cell, where it would else put kinks into contours.
        corners, wanted = self._shared[self.triangles], inside[self.triangles]
        uses = np.bincount(corners.ravel())
        for _ in range(2 * (self._parts - 1)):
            gaps = (values[corners] - wanted) @ np.full((3, 1), 1 / 3)
            values[is_free] = (np.bincount(corners.ravel(), (wanted + gaps).ravel()) / uses)[is_free]
        return values
