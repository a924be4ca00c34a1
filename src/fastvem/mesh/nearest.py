"""The edge that each of some points lies on, or nearest to."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.mesh.boxes import BoxTree, boxes_around

from .topology import Topology


def overlapping(boxes: Floats, others: Floats) -> Indices:
    """(2, p): the pairs of one of `boxes` and one of `others` that overlap or touch."""
    return np.hstack([np.empty((2, 0), np.int64), *map(np.array, BoxTree(others).overlaps(boxes))])


def _nearest(count: int, points: Indices, edges: Indices, along: Floats, distances: Floats) -> tuple[Indices, Floats]:
    """For so many points, the edge and the fraction of the best of these pairs, or −1 and 0."""
    nearest_last, hosts, fractions = np.argsort(-distances), np.full(count, -1), np.zeros(count)
    hosts[points[nearest_last]], fractions[points[nearest_last]] = edges[nearest_last], along[nearest_last]
    return hosts, fractions


def nearest_segments(start: Floats, step: Floats, points: Floats, reach: Floats | float) -> tuple[Indices, Floats]:
    """For each point, the nearest of the segments that reach it, or −1, and how far along it the point is."""
    which, near = overlapping(boxes_around(points, points, 0.0), boxes_around(start, start + step, reach))
    offset = points[which] - start[near]
    along = np.clip(np.sum(offset * step[near], axis=1) / np.sum(step[near] ** 2, axis=1), 0, 1)
    distances = np.hypot(*(offset - along[:, None] * step[near]).T)
    within = distances <= np.broadcast_to(reach, len(start))[near]
    return _nearest(len(points), which[within], near[within], along[within], distances[within])


def nearest_edges(topology: Topology, half_edges: Indices, points: Floats, reach: float) -> tuple[Indices, Floats]:
    """The same for a mesh's half-edges, which may be curved."""
    which, near = overlapping(boxes_around(points, points, reach), topology.edge_boxes(half_edges))
    along, aside = (each[:, 0] for each in topology.project(half_edges[near], points[which].T[:, :, None]))
    within = np.abs(aside) <= reach
    return _nearest(len(points), which[within], half_edges[near[within]], along[within], np.abs(aside[within]))
