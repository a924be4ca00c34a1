"""The curves that a file's high-order nodes draw. They are kept by their places, which no edit of the mesh changes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices

from .curves import FRACTIONS, bulges_of
from .fitting.arcs import Circles, along_arcs, half_angles
from .fitting.sides import Points, as_points, as_rows, noise_of

_CENTRED = 1e-4  # of the chord


class Drawn(NamedTuple):
    start: Floats = np.empty((0, 2))
    step: Floats = np.empty((0, 2))
    bulges: Floats = np.empty((0, 2, CURVE_DEGREE + 1))


def _through(ways: Points, noise: float) -> Points:
    """The curves at `FRACTIONS`, from (e, order + 1) even nodes: arcs where they can be, else polynomials."""
    order, chords = ways.shape[1] - 1, ways[:, -1]
    knots = np.linspace(-1, 1, order + 1)
    curves = ways @ np.linalg.solve(np.vander(knots).T, np.vander(2 * FRACTIONS - 1, order + 1).T)
    circles = Circles.through(ways[:, 0], ways[:, order // 2], chords)
    is_arc = np.abs(circles.distances(ways.T)).max(axis=0) <= 16 * noise
    if order == 2:  # Any three nodes lie on a circle, but a mesher puts the middle one halfway round.
        is_arc = np.abs((ways[:, 1] / chords).real - 0.5) <= _CENTRED + 4 * noise / np.abs(chords)
    is_arc &= (circles.tangent / chords).real > 0  # less than half a circle
    arcs = along_arcs(chords[:, None], half_angles(chords, circles.curvature)[:, None], FRACTIONS)
    return np.where(is_arc[:, None], arcs, curves)


def _of_one_order(points: Points, table: Indices) -> Drawn:
    nodes = points[table[((table >= 0) & (table < len(points))).all(axis=1)]]
    if not len(nodes := nodes[nodes[:, 0] != nodes[:, -1]]):
        return Drawn()
    lengths = np.abs(nodes[:, -1] - nodes[:, 0])
    noise = noise_of(nodes[:: 1 + len(nodes) // 1000].ravel(), float(np.median(lengths)))
    noise = max(noise, 16 * float(np.spacing(np.abs(nodes).max())))
    local = (nodes - nodes[:, :1]) / (nodes[:, -1:] - nodes[:, :1])
    is_bent = np.abs(local.imag).max(axis=1) > np.maximum(4 * noise / lengths, 1e-9)
    # Formats differ in which way an edge's nodes run. Nodes that are far from their places belong to no such edge.
    order = np.argsort(local[is_bent].real, axis=1)
    nodes, local = (np.take_along_axis(values[is_bent], order, axis=1) for values in (nodes, local))
    astray = np.abs(local.real - np.linspace(0, 1, table.shape[1])).max(axis=1) * (table.shape[1] - 1)
    nodes = nodes[(astray < 0.5) & (np.abs(local.imag).max(axis=1) < 1)]
    curves = _through(nodes - nodes[:, :1], noise)
    return Drawn(
        as_rows(nodes[:, 0]), as_rows(nodes[:, -1] - nodes[:, 0]), bulges_of(np.array((curves.real, curves.imag)))
    )


def drawn_curves(points: Floats, edge_nodes: Sequence[Indices]) -> Drawn:
    """The edges of `MeshRecord.edge_nodes` that are not straight."""
    parts = [Drawn(), *(_of_one_order(as_points(points), table) for table in edge_nodes)]
    return Drawn(*map(np.concatenate, zip(*parts, strict=True)))
