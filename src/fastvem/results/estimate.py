"""The error without an exact solution: how far each cell's polynomials U and P are from obeying the equations.

Every term is the square of a velocity, so the estimate is the same in any units: a stress counts over its cell's
stiffness μ, which is the viscosity unless there is a resistance. docs/method.md has the formula.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, owners_of
from fastvem_kernels.mesh.plane import cross, dot
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto

from ..discrete.constraints import EdgeKind
from ..discrete.recovery import Interior, Polynomials
from ..discrete.shapes import Shape, quadrature_points, shaped_batches
from ..discrete.solution import BY_X, BY_Y, VALUE, P, Solution, U, V
from ..discrete.twins import facing_half_edges
from ..mesh.topology import Topology
from ..runtime.parallel import run_parallel

# The weights of the traction's jumps and of the momentum residual, fitted to known flows.
_JUMP, _RESIDUAL = 1 / 64, 1 / 12
_INERTIA = 0.1  # for the check of coarse cells. The estimate takes none, or it would miss the error of a shear layer.
# A cell's terms: those of its error, ‖∇U‖², the momentum's if there were no flow, ‖U‖² and ∫ τ : ∇U.
_ERROR, _GRADIENT, _UNBALANCED, _SQUARE, _WORK = range(_TERMS := 5)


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


class _Units(NamedTuple):
    speed: float  # one in which no square overflows
    stiffnesses: Floats  # (cells,) μ


def _units(solution: Solution, inertia: float = 0.0) -> _Units:
    """`inertia` is the share of ρ U √|K| / k that counts as stiffness."""
    medium, order = solution.medium, solution.method.order
    stiffnesses = medium.stiffnesses(order) + inertia * medium.advections / order
    return _Units(max(np.abs(solution.values[:, :P]).max(), solution.velocity_noise) or 1.0, stiffnesses)


def _scaled(solution: Solution, interior: Interior, ids: Indices, units: _Units) -> Polynomials:
    """U, P/μ and, where materials vary, the viscous stress over μ. It overwrites these cells' `interior`."""
    polynomials = solution.stressed(interior)
    polynomials.coefficients[:, :P] /= units.speed
    polynomials.coefficients[:, P:] /= units.speed * units.stiffnesses[ids, None, None]
    return polynomials


def _traction(fields: Floats, normals: Floats) -> Floats:
    """σ n, if the fields have a viscous stress, and else ∂U/∂n − P n."""
    by_x, by_y = (fields[3:5, VALUE], fields[4:, VALUE]) if len(fields) > 3 else (fields[:P, BY_X], fields[:P, BY_Y])
    return np.asarray(by_x * normals[0] + by_y * normals[1] - fields[P, VALUE] * normals)


def _stress_divergence(polynomials: Polynomials) -> Floats:
    """(cells, 2, n_k), in the plane."""
    by_x, by_y = polynomials.derivative(0), polynomials.derivative(1)
    if polynomials.coefficients.shape[1] > 3:
        viscous = by_x.coefficients[:, 3:5] + by_y.coefficients[:, 4:]
    else:
        viscous = (by_x.derivative(0).coefficients + by_y.derivative(1).coefficients)[:, :P]
    return np.asarray(viscous - np.stack((by_x.coefficients[:, P], by_y.coefficients[:, P]), axis=1))


def _inside(solution: Solution, shape: Shape, ids: Indices, polynomials: Polynomials, force: Floats) -> Floats:
    """(terms, cells)."""
    nodes, order, own = solution.nodes, solution.method.order, polynomials.coefficients
    areas, each, residual = nodes.topology.areas[ids], np.arange(len(ids))[:, None], _stress_divergence(polynomials)
    x, _, weights = points = quadrature_points(nodes.topology.cells, ids, shape, order, order + bool(force.size))
    scale = np.sqrt(_RESIDUAL * areas[:, None, None]) / order
    if nodes.axisymmetric:  # Both equations are multiplied by x over its mean, which keeps them finite on the axis.
        radii = (nodes.volumes[ids] / areas / (2 * np.pi))[:, None, None]
        force, hoop = force / (2 * np.pi * radii), np.stack((2 * own[:, 3] + own[:, 5], own[:, 4]), axis=1) / radii
        parts = [residual, force + hoop]
    else:
        if force.size:
            residual += force
        parts = [residual]
    stacked = np.concatenate((own[:, :P], own[:, 3:], *(scale * part for part in parts)), axis=1)
    fields = polynomials._replace(coefficients=stacked).at(each, points[:2])
    divergence, momentum = fields[U, BY_X] + fields[V, BY_Y], fields[-2:, VALUE]
    if nodes.axisymmetric:
        divergence = (x * divergence + fields[U, VALUE]) / radii[:, 0]
        momentum = momentum + fields[-4:-2, VALUE] * x / radii[:, 0]
    terms = np.zeros((_TERMS, len(ids)))
    terms[_ERROR] = np.sum((divergence**2 + momentum[0] ** 2 + momentum[1] ** 2) * weights, axis=1)
    terms[_GRADIENT] = np.einsum("abcp,abcp,cp->c", fields[:P, BY_X:], fields[:P, BY_X:], weights)
    terms[_UNBALANCED] = areas * np.sum((scale * force)[:, :, 0] ** 2, axis=1)
    if solution.medium.material:
        terms[_SQUARE] = np.einsum("acp,acp,cp->c", fields[:P, VALUE], fields[:P, VALUE], weights)
        terms[_WORK] = np.einsum("abcp,abcp,cp->c", fields[[[2, 3], [3, 4]], VALUE], fields[:P, BY_X:], weights)
    return np.abs(terms)


def _round_cells(
    solution: Solution, ids: Indices, half_edges: Indices, polynomials: Polynomials, units: _Units
) -> tuple[Floats, Floats]:
    """The terms at each cell's nodes, and the traction (2, half-edges, k + 1) there, weighted for ∫ · ds."""
    nodes, (fractions, weights) = solution.nodes, lobatto(solution.method.order)
    (count, corners), flat = half_edges.shape, half_edges.ravel()
    cells = np.repeat(np.arange(count), corners)[:, None]
    fields = polynomials.at(cells, nodes.topology.edge_points(flat, fractions, nodes.order))
    normals = nodes.topology.edge_normals(flat, fractions, nodes.order)
    apart = solution.values.T[:, nodes.sided[flat]] / units.speed
    apart[P] /= units.stiffnesses[ids][cells]
    apart = np.sum((apart - fields[:3, VALUE, :, :-1]).reshape(3, count, -1) ** 2, axis=2)
    area_of_node = nodes.topology.areas[ids] / (corners * nodes.order)
    traction = _traction(fields, normals) * np.sqrt(weights / np.hypot(*normals))
    return apart[U] + apart[V] + area_of_node * apart[P], traction


def _in_cells(
    solution: Solution, shape: Shape, ids: Indices, interior: Interior, units: _Units
) -> tuple[Floats, Indices, Floats]:
    """The terms of `_inside` with those at the nodes, the cells' half-edges, and the traction on them."""
    force = interior.described.coefficients[:, :P] / (units.speed * units.stiffnesses[ids, None, None])
    polynomials = _scaled(solution, interior, ids, units)
    half_edges = solution.nodes.topology.cells.offsets[ids, None] + np.arange(shape.corners)
    terms = _inside(solution, shape, ids, polynomials, force)
    apart, traction = _round_cells(solution, ids, half_edges, polynomials, units)
    terms[_ERROR] += apart
    return terms, half_edges.ravel(), traction


def _on_boundary(solution: Solution, units: _Units) -> tuple[Floats, Floats]:
    """For each boundary edge, ∫ |the traction that its condition leaves over|² ds, and the misfit of its velocity."""
    nodes, kinds, topology = solution.nodes, solution.edge_kinds, solution.nodes.topology
    (points, weights), edges, cells = gauss(nodes.order + 2), np.arange(len(kinds)), topology.boundary.cells
    xy, normals = nodes.edge_points(edges, points), nodes.edge_normals(edges, points)
    fields = _scaled(solution, solution.interior.on(cells), cells, units).at(edges[:, None], xy)
    trace = solution.values.T[:P, nodes.of_boundary] / units.speed @ lagrange(lobatto(nodes.order)[0], points)
    given = solution.edge_samples / units.speed
    stretch = np.hypot(*normals)
    stiffnesses = units.stiffnesses[cells, None]

    to_wall = topology.edge_points(topology.boundary.corners, points, CURVE_DEGREE) - xy
    at_wall = trace + fields[:P, BY_X] * to_wall[0] + fields[:P, BY_Y] * to_wall[1]
    misfits = nodes.order * np.sum((at_wall - given) ** 2, axis=0) @ weights * (kinds == EdgeKind.VELOCITY)

    left, viscosities = _traction(fields, normals) - given / stiffnesses, solution.medium.on_edges / stiffnesses
    is_full = np.isin(kinds, (EdgeKind.TRACTION, EdgeKind.SLIP))
    lacks = -1.0 * (kinds == EdgeKind.PRESSURE) if solution.medium.material else is_full
    left += lacks[:, None] * viscosities * (fields[U, BY_X:] * normals[0] + fields[V, BY_X:] * normals[1])
    left += solution.friction[:, None] * viscosities * trace * stretch
    across = normals / stretch
    left -= (kinds == EdgeKind.SLIP)[:, None] * across * np.sum(left * across, axis=0)
    left = np.where((kinds == EdgeKind.SQUARE_END)[:, None], across * np.sum(left * across, axis=0), left)
    ours, theirs = solution.twin_edges
    left[:, ours] += left[:, theirs, ::-1] * (stiffnesses[theirs] / stiffnesses[ours])
    left[:, theirs] = left[:, ours, ::-1] * (stiffnesses[ours] / stiffnesses[theirs])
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


def _jumps(solution: Solution, traction: Floats, on_boundary: Floats, units: _Units) -> Floats:
    """(cells,): Σ ‖r‖². Between two materials, the stiffer one gives way to r."""
    topology, stiffnesses = solution.nodes.topology, units.stiffnesses
    owners, theirs, ratios = owners_of(topology.cells.offsets), traction[:, topology.twin, ::-1], np.ones(1)
    if solution.medium.material:
        facing = facing_half_edges(topology, solution.twin_edges)
        ratios = np.where(facing < 0, 1, stiffnesses[owners[facing]] / stiffnesses[owners])
        theirs *= ratios[:, None]
    jumps = np.sum((traction + theirs) ** 2, axis=(0, 2))
    jumps[topology.boundary.corners] = on_boundary
    return np.asarray(np.bincount(owners, jumps / np.maximum(ratios, 1)))


def _weights(solution: Solution, terms: Floats, units: _Units) -> tuple[Floats, Floats]:
    """Where materials vary: what each cell's error counts, and its share of the dissipation.

    Errors count half by their energy, which forces depend on, and half without the viscosity, so that a soft part is
    resolved beside a stiff one.
    """
    medium, volumes = solution.medium, solution.nodes.volumes / solution.medium.areas
    unit = units.stiffnesses.max()
    stiff, viscous, drag = (
        volumes * each / unit for each in (units.stiffnesses, medium.viscosities, medium.resistances)
    )
    energies, evenly = stiff * terms[_WORK] + drag * terms[_SQUARE], volumes / (viscous + drag * medium.areas.sum())
    sizes = viscous * terms[_GRADIENT] + drag * terms[_SQUARE]
    total = energies.sum() + 1e-12 * sizes.sum()  # A rigid motion dissipates nothing.
    return stiff * (1 / total + evenly / (evenly @ sizes)) / 2, energies / total


def _batches(solution: Solution, ids: Indices | None = None) -> Iterator[tuple[Shape, Indices]]:
    order = solution.method.order
    return shaped_batches(solution.nodes.topology.cells, order, lambda shape: 12 * shape.points(order + 1), ids)


def inner_errors(solution: Solution, ids: Indices) -> Floats:
    """For the sorted cells `ids`, the squared speed of the terms that need no neighbour. It recovers only those."""
    interior, units, errors = solution.recover(ids), _units(solution, _INERTIA), np.empty(len(ids))
    for shape, some in _batches(solution, ids):
        rows = np.searchsorted(ids, some)
        errors[rows] = _in_cells(solution, shape, some, interior.on(rows), units)[0][_ERROR] * units.speed**2
    return errors


def indicators(solution: Solution) -> Indicators:
    topology, order, units = solution.nodes.topology, solution.method.order, _units(solution)
    count, interior = len(topology.areas), solution.interior  # Recovered before the threads ask.
    terms, traction = np.empty((_TERMS, count)), np.empty((2, len(topology.twin), order + 1))

    def measure(batch: tuple[Shape, Indices]) -> None:
        shape, ids = batch
        terms[:, ids], half_edges, on_edges = _in_cells(solution, shape, ids, interior.on(ids), units)
        traction[:, half_edges] = on_edges

    run_parallel(measure, _batches(solution), lambda _: None)
    left_over, on_edges = _on_boundary(solution, units)
    misfits = np.bincount(topology.boundary.cells, on_edges, count)
    errors = terms[_ERROR] + misfits + _JUMP * np.sqrt(topology.areas) * _jumps(solution, traction, left_over, units)
    errors *= _at_corners(topology)

    norm = terms[_GRADIENT].sum() + terms[_SQUARE] @ (solution.medium.resistances / units.stiffnesses)
    noise = (solution.velocity_noise / units.speed) ** 2
    if norm <= count * noise:
        # The fluid is at rest or moves as a whole, unless it has no node to move by and leaves its load unbalanced.
        is_held = errors.sum() > 0.1 * terms[_UNBALANCED].sum() + 1e4 * count * noise
        norm = errors.sum() if is_held else np.inf
    elif solution.medium.material:
        weights, shares = _weights(solution, terms, units)
        return Indicators(errors * weights, misfits * weights, shares, noise * float(np.median(weights)))
    return Indicators(errors / norm, misfits / norm, terms[_GRADIENT] / norm, noise / norm)
