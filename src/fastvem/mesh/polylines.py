"""Edges as the straight pieces that a picture shows."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from .chains import members_of
from .curves import heights, is_curved
from .topology import Topology, following_corners

_UNSEEN_TURN = np.radians(3)  # The pieces then stray by 3e-4 of the radius.


def piece_counts(topology: Topology, half_edges: Indices) -> Indices:
    """Into how many pieces each half-edge must be cut to look smooth."""
    counts, curved = np.ones(len(half_edges), np.int64), is_curved(topology.cells, half_edges)
    start, end = topology.cells.points[topology.vertices_of(half_edges[curved]).T]
    turns = 8 * heights(topology.cells, half_edges[curved]) / np.hypot(*(end - start).T)
    counts[curved] += (turns / _UNSEEN_TURN).astype(np.int64)
    return counts


def even_pieces(counts: Indices) -> tuple[Indices, Floats]:
    """For each piece: its edge, and (pieces, 2) the fractions of that at which it starts and ends."""
    edges, places = members_of(counts)
    return edges, (places[:, None] + (0, 1)) / counts[edges, None]


def segments(topology: Topology, half_edges: Indices) -> Floats:
    """(pieces, 2, 2): both ends of each piece of these half-edges."""
    curved = is_curved(topology.cells, half_edges)
    straight, half_edges = topology.cells.points[topology.vertices_of(half_edges[~curved])], half_edges[curved]
    edges, spans = even_pieces(piece_counts(topology, half_edges))
    return np.concatenate((straight, np.moveaxis(topology.edge_points(half_edges[edges], spans), 0, -1)))


def outline(topology: Topology) -> Floats:
    return segments(topology, topology.boundary.corners)


def all_segments(topology: Topology) -> Floats:
    """The `segments` of every edge, once."""
    cells, once = topology.cells, np.flatnonzero(topology.twin < np.arange(len(topology.twin)))
    if len(cells.curve_of):
        return segments(topology, once)
    return cells.points[cells.connectivity[np.column_stack((once, following_corners(cells.offsets)[once]))]]
