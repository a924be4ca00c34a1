"""One cell's frame, and the points and weights of its rules in that frame."""

import math

import numpy as np

from ..arrays import Cells, Floats, SmallIndices
from ..dense.rows import dot, set_multiple
from ..jit import step
from .curves import place_lens
from .frame import AREA, principal_frame
from .workspace import Geometry, Rule


@step
def _place_inside(triangles: SmallIndices, rule: Floats, geometry: Geometry) -> None:
    """The quadrature points, and q_1 = 1 times the square roots of their weights."""
    corners, frame = geometry.corners, geometry.frame
    twice_area = 2 * frame[AREA] * (frame[2] * frame[5] - frame[3] * frame[4])
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        ax, ay = corners[a, 0], corners[a, 1]
        bx, by, cx, cy = corners[b, 0] - ax, corners[b, 1] - ay, corners[c, 0] - ax, corners[c, 1] - ay
        share = max(bx * cy - by * cx, 0.0) / twice_area
        start = t * rule.shape[1]
        xi, eta, root = geometry.points[0, start:], geometry.points[1, start:], geometry.roots[start:]
        for p in range(rule.shape[1]):
            xi[p] = ax + rule[0, p] * bx + rule[1, p] * cx
            eta[p] = ay + rule[0, p] * by + rule[1, p] * cy
            root[p] = math.sqrt(share * rule[2, p])


@step
def _place_ring(edge: Floats, geometry: Geometry) -> None:
    """The ring points and their weights. A corner is one point, which gathers the weights of both its edges."""
    corners, frame, ring = geometry.corners, geometry.frame, geometry.ring
    inside, per_edge = geometry.points.shape[1] - ring.shape[1], edge.shape[1] - 1
    determinant = frame[2] * frame[5] - frame[3] * frame[4]
    ring[:] = 0.0
    perimeter = 0.0
    for i in range(len(corners)):
        following = i + 1 if i + 1 < len(corners) else 0
        d_xi, d_eta = corners[following, 0] - corners[i, 0], corners[following, 1] - corners[i, 1]
        dx = (frame[5] * d_xi - frame[3] * d_eta) / determinant
        dy = (frame[2] * d_eta - frame[4] * d_xi) / determinant
        length = math.sqrt(dx * dx + dy * dy)
        perimeter += length
        for j in range(per_edge + 1):
            r = i * per_edge + j if j < per_edge else following * per_edge
            ring[0, r] += edge[1, j] * dy
            ring[1, r] -= edge[1, j] * dx
            ring[2, r] += edge[1, j] * length
            if j < per_edge:
                geometry.points[0, inside + r] = corners[i, 0] + edge[0, j] * d_xi
                geometry.points[1, inside + r] = corners[i, 1] + edge[0, j] * d_eta
                geometry.roots[inside + r] = 1.0
    set_multiple(1.0 / perimeter, ring[2], ring[2])


@step
def _add_lenses(cells: Cells, first: int, rule: Rule, geometry: Geometry) -> None:
    """Add the lenses' area to the frame, and place their points as `_place_inside` does the others'."""
    corners, frame, lens, at = geometry.corners, geometry.frame, geometry.lens, 0
    for i in range(len(corners)):
        if cells.curve_of[first + i] >= 0:
            bulge = cells.bulges[cells.curve_of[first + i]]
            at = place_lens(corners[i], corners[i + 1 - len(corners)], frame[2:], bulge, rule.lens, lens, at)
    determinant = frame[2] * frame[5] - frame[3] * frame[4]
    for p in range(at):
        frame[AREA] += lens[2, p] / determinant
    start = geometry.points.shape[1] - geometry.ring.shape[1] - at
    for p in range(at):
        geometry.points[0, start + p], geometry.points[1, start + p] = lens[0, p], lens[1, p]
        geometry.roots[start + p] = np.sqrt(abs(lens[2, p]) / (determinant * frame[AREA]))
        geometry.flips[p] = -2.0 if lens[2, p] < 0 else 0.0


@step
def _bend_ring(cells: Cells, first: int, rule: Rule, geometry: Geometry) -> None:
    """Move the ring points onto the curves, and turn their normals. The mean keeps its weights."""
    frame, ring, per_edge = geometry.frame, geometry.ring, rule.edge.shape[1] - 1
    inside = geometry.points.shape[1] - ring.shape[1]
    for i in range(len(geometry.corners)):
        for j in range(per_edge + 1 if cells.curve_of[first + i] >= 0 else 0):
            bulge, r = cells.bulges[cells.curve_of[first + i]], (i * per_edge + j) % ring.shape[1]
            x, y = dot(bulge[0], rule.bulge[0, j]), dot(bulge[1], rule.bulge[0, j])
            geometry.points[0, inside + r] += frame[2] * x + frame[3] * y
            geometry.points[1, inside + r] += frame[4] * x + frame[5] * y
            ring[0, r] += rule.edge[1, j] * dot(bulge[1], rule.bulge[1, j])
            ring[1, r] -= rule.edge[1, j] * dot(bulge[0], rule.bulge[1, j])


@step
def build_geometry(cells: Cells, cell: int, rule: Rule, geometry: Geometry) -> None:
    start, stop = cells.offsets[cell], cells.offsets[cell + 1]
    principal_frame(cells.points, cells.connectivity[start:stop], geometry.frame, geometry.corners)
    if len(geometry.flips):
        _add_lenses(cells, start, rule, geometry)
    _place_inside(cells.triangles[start - 2 * cell : stop - 2 * cell - 2], rule.triangle, geometry)
    _place_ring(rule.edge, geometry)
    if len(geometry.flips):
        _bend_ring(cells, start, rule, geometry)
