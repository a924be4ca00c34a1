"""Giving two sides matching vertices. Polygons can take extra corners, so no cell needs to be cut."""

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices
from fastvem_kernels.space.quadrature import lobatto

from ..errors import MeshError
from .curves import FRACTIONS, is_curved
from .draft import Draft
from .nearest import nearest_edges
from .topology import Topology

PERIODIC_TOLERANCE = 1e-6  # of the mesh's size


def _curved_shift(topology: Topology, sides: tuple[Indices, Indices]) -> tuple[Floats, list[float]]:
    """The shift between the sides' centroids, and their lengths. Their vertices' boxes need not be alike."""
    centroids, lengths = [], []
    for edges in sides:
        half_edges = topology.boundary.corners[edges]
        weights = np.hypot(*topology.edge_normals(half_edges, FRACTIONS)) * lobatto(CURVE_DEGREE)[1]
        lengths.append(weights.sum())
        centroids.append(np.sum(topology.edge_points(half_edges, FRACTIONS) * weights, axis=(1, 2)) / lengths[-1])
    return centroids[1] - centroids[0], lengths


def match_vertices(draft: Draft, topology: Topology, sides: tuple[Indices, Indices], names: str) -> None:
    """Copy each side's vertices to the other, unless it has one there already, which then moves into line."""
    from scipy.spatial import KDTree

    boundary = topology.boundary
    reach = PERIODIC_TOLERANCE * float(np.ptp(boundary.start, axis=0).max())
    vertices = [np.unique(boundary.vertices[edges]) for edges in sides]
    points = [draft.points[ids] for ids in vertices]
    shift = (points[1].min(axis=0) - points[0].min(axis=0) + points[1].max(axis=0) - points[0].max(axis=0)) / 2
    lengths = [boundary.lengths[edges].sum() for edges in sides]
    if curved := is_curved(topology.cells, boundary.corners[np.concatenate(sides)]).any():
        shift, lengths = _curved_shift(topology, sides)
    copies = points[0] + shift, points[1] - shift
    nearest = [KDTree(points[1 - i]).query(copies[i]) for i in range(2)]

    def mismatch(cause: str) -> MeshError:
        hint = " Curves that are fitted to different vertices differ: give both sides the same ones." if curved else ""
        return MeshError(
            f"{names} cannot be periodic: {cause}. One must be a shifted copy of the other, facing it.{hint}"
        )

    if np.isin(*sides).any():
        raise mismatch("they share edges")
    if abs(lengths[0] - lengths[1]) > reach * (len(sides[0]) + len(sides[1])):
        raise mismatch("their lengths are {:.9g} and {:.9g}".format(*lengths))
    if np.abs(boundary.normals[np.concatenate(sides)].sum(axis=0)).max() > reach * sum(map(len, sides)):
        raise mismatch("they do not face each other")

    if curved:
        between = topology.edge_points(boundary.corners[sides[0]], np.array((0.3, 0.7))).reshape(2, -1).T
        if (hosts := nearest_edges(topology, boundary.corners[sides[1]], between + shift, reach)[0]).min() < 0:
            raise mismatch("nothing lies opposite ({:.9g}, {:.9g})".format(*between[np.argmin(hosts)]))

    draft.points, added = draft.points.copy(), []
    for i, (distance, twin) in enumerate(nearest):
        hosts, fractions = nearest_edges(topology, boundary.corners[sides[1 - i]], copies[i], reach)
        if hosts.min() < 0:
            raise mismatch(f"nothing lies opposite {draft.where(vertices[i][np.argmin(hosts)])}")
        # Places are compared, since a side has two vertices in one where a slit meets it.
        matched = (distance <= reach) & (points[i][nearest[1 - i][1][twin]] == points[i]).all(axis=1)
        if i == 1:
            astray = matched & (distance > 8 * np.spacing(np.abs(draft.points).max()))
            draft.points[vertices[1][astray]] = copies[0][twin[astray]]
        added.append((hosts[~matched], fractions[~matched], copies[i][~matched]))
    half_edges, fractions, new = (np.concatenate(part) for part in zip(*added, strict=True))
    order, count = np.lexsort((fractions, half_edges)), len(draft.points)
    draft.points = np.vstack((draft.points, new[order]))
    draft.split_edges(half_edges[order], count + np.arange(len(new)), fractions[order])
