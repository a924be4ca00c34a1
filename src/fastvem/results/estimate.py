"""The error without an exact solution: how far each cell's polynomials U and P are from obeying the equations.

Every term is the square of a velocity, so the estimate is the same in any units. docs/method.md has the formula.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, owners_of
from fastvem_kernels.mesh.plane import cross, dot
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from ..discrete.constraints import EdgeKind
from ..discrete.recovery import Polynomials
from ..discrete.shapes import Shape, quadrature_points, shaped_batches
from ..discrete.solution import BY_X, BY_Y, VALUE, P, Solution, U, V
from ..mesh.topology import Topology
from ..runtime.parallel import run_parallel

# The weights of the traction's jumps and of the momentum residual, fitted to known flows.
_JUMP, _RESIDUAL = 1 / 64, 1 / 12


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """The estimated error of ∇u and p/ν over ‖∇u‖, and each cell's share. Their squares add up to its square."""

    relative: float
    cells: Floats

    def __repr__(self) -> str:
        return f"<Estimate: relative error {self.relative:.2g}>"


class Indicators(NamedTuple):
    """Squares, over that of ‖∇u‖."""

    cells: Floats
    misfits: Floats  # (cells,) the part that is due to given velocities which the nodes cannot hold
    gradients: Floats  # (cells,) ‖∇U‖² itself
    noise: float  # round-off leaves about so much in each cell

    @property
    def relative(self) -> float:
        return float(np.sqrt(self.cells.sum()))


def _scaled(solution: Solution, ids: Indices, unit: float) -> Polynomials:
    """U and P/ν of these cells, in a unit of speed in which no square overflows."""
    polynomials = solution.interior.polynomials.on(ids)
    polynomials.coefficients[:] /= unit * np.array([[1], [1], [solution.method.viscosity]])
    return polynomials


def _traction(fields: Floats, normals: Floats) -> Floats:
    """∂U/∂n − P n."""
    return np.asarray(fields[:P, BY_X] * normals[0] + fields[:P, BY_Y] * normals[1] - fields[P, VALUE] * normals)


def _inside(solution: Solution, shape: Shape, ids: Indices, polynomials: Polynomials, unit: float) -> Floats:
    """(3, cells): the error's terms inside the cells, ‖∇U‖², and the momentum's term if there were no flow."""
    topology, order = solution.nodes.topology, solution.method.order
    by_x, by_y = polynomials.derivative(0), polynomials.derivative(1)
    residual = (by_x.derivative(0).coefficients + by_y.derivative(1).coefficients)[:, :P]
    residual -= np.stack((by_x.coefficients[:, P], by_y.coefficients[:, P]), axis=1)
    force = solution.interior.given.coefficients[ids] / (unit * solution.method.viscosity)
    if force.size:
        residual += force
    scale = np.sqrt(_RESIDUAL * topology.areas[ids, None, None]) / order
    stacked = np.concatenate((polynomials.coefficients[:, :P], scale * residual), axis=1)
    points = quadrature_points(topology.cells, ids, shape, order, order + bool(force.size))
    fields = polynomials._replace(coefficients=stacked).at(np.arange(len(ids))[:, None], points[:2])
    errors = (fields[U, BY_X] + fields[V, BY_Y]) ** 2 + fields[2, VALUE] ** 2 + fields[3, VALUE] ** 2
    gradient = np.einsum("abcp,abcp,cp->c", fields[:P, BY_X:], fields[:P, BY_X:], points[2])
    load = topology.areas[ids] * np.sum((scale * force)[:, :, 0] ** 2, axis=1)
    return np.abs((np.sum(errors * points[2], axis=1), gradient, load))


def _round_cells(
    solution: Solution, ids: Indices, half_edges: Indices, polynomials: Polynomials, unit: float
) -> tuple[Floats, Floats]:
    """The terms at each cell's nodes, and the traction (2, half-edges, k + 1) there, weighted for ∫ · ds."""
    nodes, (fractions, weights) = solution.nodes, lobatto(solution.method.order)
    (count, corners), flat = half_edges.shape, half_edges.ravel()
    cells = np.repeat(np.arange(count), corners)[:, None]
    fields = polynomials.at(cells, nodes.topology.edge_points(flat, fractions, nodes.order))
    normals = nodes.topology.edge_normals(flat, fractions, nodes.order)
    apart = solution.values.T[:, nodes.of_corners[flat]] / unit
    apart[P] /= solution.method.viscosity
    apart = np.sum((apart - fields[:, VALUE, :, :-1]).reshape(3, count, -1) ** 2, axis=2)
    area_of_node = nodes.topology.areas[ids] / (corners * nodes.order)
    traction = _traction(fields, normals) * np.sqrt(weights / np.hypot(*normals))
    return apart[U] + apart[V] + area_of_node * apart[P], traction


def _on_boundary(solution: Solution, unit: float) -> tuple[Floats, Floats]:
    """For each boundary edge, ∫ |the traction that its condition leaves over|² ds, and the misfit of its velocity."""
    nodes, kinds, topology = solution.nodes, solution.edge_kinds, solution.nodes.topology
    (points, weights), edges = gauss(nodes.order + 2), np.arange(len(kinds))
    xy, normals = nodes.edge_points(edges, points), nodes.edge_normals(edges, points)
    fields = _scaled(solution, topology.boundary.cells, unit).at(edges[:, None], xy)
    trace = solution.values.T[:P, nodes.of_boundary] / unit @ lagrange(lobatto(nodes.order)[0], points)
    given, stretch = solution.edge_samples / unit, np.hypot(*normals)

    to_wall = topology.edge_points(topology.boundary.corners, points, CURVE_DEGREE) - xy
    at_wall = trace + fields[:P, BY_X] * to_wall[0] + fields[:P, BY_Y] * to_wall[1]
    misfits = nodes.order * np.sum((at_wall - given) ** 2, axis=0) @ weights * (kinds == EdgeKind.VELOCITY)

    left = _traction(fields, normals) - given / solution.method.viscosity
    is_full = np.isin(kinds, (EdgeKind.TRACTION, EdgeKind.SLIP))[:, None]
    left += is_full * (fields[U, BY_X:] * normals[0] + fields[V, BY_X:] * normals[1])
    left += solution.friction[:, None] * trace * stretch
    across = normals / stretch
    left -= (kinds == EdgeKind.SLIP)[:, None] * across * np.sum(left * across, axis=0)
    ours, theirs = solution.twin_edges
    left[:, ours] += left[:, theirs, ::-1]
    left[:, theirs] = left[:, ours, ::-1]
    return np.sum(left**2, axis=0) / stretch @ weights * (kinds != EdgeKind.VELOCITY), misfits


def _at_corners(topology: Topology) -> Floats:
    """(cells,): 1, or (ω/π)³ at a re-entrant corner of angle ω, where the residuals show less of the error."""
    boundary = topology.boundary
    starts, ends = topology.edge_normals(boundary.corners, np.array([0.0, 1.0])).T
    arriving = ends[boundary.preceding]
    turns = np.arctan2(cross(arriving, starts), dot(arriving, starts))
    factors = np.ones(topology.n_sites)
    # A turn right round is the tip of a thin wall, whichever way round-off has it.
    factors[boundary.sites[:, 0]] = np.where(turns > np.pi - 1e-9, 2, 1 - np.minimum(turns, 0) / np.pi) ** 3
    return np.maximum.reduceat(factors[topology.sites], topology.cells.offsets[:-1])


def indicators(solution: Solution) -> Indicators:
    topology, order = solution.nodes.topology, solution.method.order
    cells, count, _ = topology.cells, len(topology.areas), solution.interior  # Recovered before the threads ask.
    unit = max(np.abs(solution.values[:, :P]).max(), solution.velocity_noise) or 1.0
    terms, traction = np.empty((3, count)), np.empty((2, len(topology.twin), order + 1))

    def measure(batch: tuple[Shape, Indices]) -> None:
        shape, ids = batch
        polynomials, half_edges = _scaled(solution, ids, unit), cells.offsets[ids, None] + np.arange(shape.corners)
        terms[:, ids] = _inside(solution, shape, ids, polynomials, unit)
        apart, traction[:, half_edges.ravel()] = _round_cells(solution, ids, half_edges, polynomials, unit)
        terms[0, ids] += apart

    run_parallel(measure, shaped_batches(cells, order, lambda shape: 12 * shape.points(order + 1)), lambda _: None)
    jumps = np.sum((traction + traction[:, topology.twin, ::-1]) ** 2, axis=(0, 2))
    jumps[topology.boundary.corners], on_edges = _on_boundary(solution, unit)
    misfits = np.bincount(topology.boundary.cells, on_edges, count)
    errors = terms[0] + misfits + _JUMP * np.sqrt(topology.areas) * np.bincount(owners_of(cells.offsets), jumps)
    errors *= _at_corners(topology)

    (norm, load), noise = terms[1:].sum(axis=1), (solution.velocity_noise / unit) ** 2
    if norm <= count * noise:
        # The fluid is at rest or moves as a whole, unless it has no node to move by and leaves its load unbalanced.
        is_held = errors.sum() > 0.1 * load + 1e4 * count * noise
        norm = errors.sum() if is_held else np.inf
    return Indicators(errors / norm, misfits / norm, terms[1] / norm, noise / norm)
