"""How far a cell's node values are from every polynomial Stokes flow. It needs neither projectors nor matrices."""

from typing import NamedTuple

import numpy as np

from ..arrays import Cells, Floats, Indices
from ..dense.rows import add_multiple, dot
from ..jit import kernel, step


class Traces(NamedTuple):
    """A flow along the cells' edges."""

    nodes: Indices  # (corners, k): each corner's node, then those of the edge that follows it
    values: Floats  # (nodes, 3) u, v and p
    fractions: Floats  # (k + 1,) where the nodes are along an edge
    bulges: Floats  # (curves, 2, k + 1) at those nodes
    forces: Floats  # (cells, 3) the body force's mean, and its standard deviation; empty if there is none
    viscosity: float


@kernel
def dissipations(cells: Cells, areas: Floats, traces: Traces, out: Floats) -> None:
    """About ∫ |∇u|² in each cell, from the slopes along its edges. All directions count alike, however thin it is."""
    points, nodes, values, order = cells.points, traces.nodes, traces.values, traces.nodes.shape[1]
    for cell in range(len(out)):
        first, last = cells.offsets[cell], cells.offsets[cell + 1]
        xx = xy = yy = slope_xx = slope_xy = slope_yy = 0.0
        corner = last - 1
        for following in range(first, last):
            start, end = cells.connectivity[corner], cells.connectivity[following]
            x, y = points[end, 0] - points[start, 0], points[end, 1] - points[start, 1]
            slopes = 0.0
            for i in range(order):
                a, b = nodes[corner, i], nodes[corner, i + 1] if i + 1 < order else nodes[following, 0]
                change = (values[b, 0] - values[a, 0]) ** 2 + (values[b, 1] - values[a, 1]) ** 2
                slopes += change / (traces.fractions[i + 1] - traces.fractions[i])
            slopes /= x * x + y * y
            xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
            slope_xx += slopes * x * x
            slope_xy += slopes * x * y
            slope_yy += slopes * y * y
            corner = following
        determinant = max(xx * yy - xy * xy, areas[cell] ** 2)
        out[cell] = areas[cell] * abs(yy * slope_xx - 2 * xy * slope_xy + xx * slope_yy) / determinant


@step
def _tabulate(cells: Cells, traces: Traces, cell: int, size: float, weight: float, table: Floats) -> int:
    """A row for each of the 4k + 2 Stokes flows and then ours, with u, v and the weighted p at each node.

    They are Goursat's: u + iv = φ − z conj(φ′) − conj(ψ) and p = −4ν Re φ′, for powers φ and ψ of z = x + iy.
    """
    points, order, at = cells.points, traces.nodes.shape[1], 0
    first, last = cells.offsets[cell], cells.offsets[cell + 1]
    origin, datum = cells.connectivity[first], traces.nodes[first, 0]
    for corner in range(first, last):
        start, end = cells.connectivity[corner], cells.connectivity[corner + 1 if corner + 1 < last else first]
        curve = cells.curve_of[corner] if len(cells.curve_of) else -1
        for i in range(order):
            x = points[start, 0] - points[origin, 0] + traces.fractions[i] * (points[end, 0] - points[start, 0])
            y = points[start, 1] - points[origin, 1] + traces.fractions[i] * (points[end, 1] - points[start, 1])
            if curve >= 0:
                x, y = x + traces.bulges[curve, 0, i], y + traces.bulges[curve, 1, i]
            node = traces.nodes[corner, i]
            pressure = traces.values[node, 2] - traces.values[datum, 2]
            if len(traces.forces):
                pressure -= traces.forces[cell, 0] * x + traces.forces[cell, 1] * y
            z, power, slope, row = complex(x / size, y / size), 1 + 0j, 0j, 0
            for degree in range(order + 1):
                for unit in (1 + 0j, 1j):
                    flow = (unit * power).conjugate()
                    table[row, at], table[row, at + 1], table[row, at + 2] = flow.real, flow.imag, 0.0
                    row += 1
                    if degree:
                        flow = unit * power - z * (unit * slope).conjugate()
                        table[row, at], table[row, at + 1] = flow.real, flow.imag
                        table[row, at + 2] = -4 * weight * (unit * slope).real
                        row += 1
                power, slope = power * z, (degree + 1) * power
            table[row, at] = traces.values[node, 0] - traces.values[datum, 0]
            table[row, at + 1] = traces.values[node, 1] - traces.values[datum, 1]
            table[row, at + 2] = weight * size * pressure / traces.viscosity
            at += 3
    return at


@step
def _leftover(table: Floats, length: int) -> float:
    """The squared distance of the last row from the span of the others, by modified Gram–Schmidt."""
    square = 0.0
    for row in range(len(table)):
        ours = table[row, :length]
        square = dot(ours, ours)
        if square > 0:
            for later in range(row + 1, len(table)):
                theirs = table[later, :length]
                add_multiple(-dot(ours, theirs) / square, ours, theirs)
    return square


@kernel
def misfits(cells: Cells, areas: Floats, traces: Traces, ids: Indices, table: Floats, out: Floats) -> None:
    """The mean square, over the nodes of each of the cells `ids`, of the distance from the nearest flow of degree k.

    A pressure counts as the speed p √|K| / (5 k ν), and less in a slender cell, across which it drives little.
    table (4k + 3, three times the most nodes of a cell) is scratch.
    """
    points, order = cells.points, traces.nodes.shape[1]
    for at in range(len(ids)):
        cell, perimeter = ids[at], 0.0
        start = cells.connectivity[cells.offsets[cell + 1] - 1]
        for corner in range(cells.offsets[cell], cells.offsets[cell + 1]):
            end = cells.connectivity[corner]
            perimeter += np.sqrt((points[end, 0] - points[start, 0]) ** 2 + (points[end, 1] - points[start, 1]) ** 2)
            start = end
        size, weight = np.sqrt(areas[cell]), 16 * areas[cell] / perimeter**2 / (5 * order)
        length = _tabulate(cells, traces, cell, size, weight, table)
        count = length // 3
        distance = np.sqrt(_leftover(table, length) / count)
        if len(traces.forces):  # These flows leave out what a varying force drives.
            distance = max(distance - weight * traces.forces[cell, 2] * perimeter * size / (4 * traces.viscosity), 0.0)
        out[at] = distance**2
