"""The energy of a flow in each cell, from its node values, which the rules of `resolution.py` judge errors by."""

from functools import cache, cached_property

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices
from fastvem_kernels.equations.misfit import Traces, dissipations
from fastvem_kernels.space.curves import bulge_weights
from fastvem_kernels.space.quadrature import lobatto

from ..discrete.constraints import EdgeKind
from ..discrete.rates import mean_squares
from ..discrete.solution import Solution
from ..mesh.curves import FRACTIONS, bulge_at, lens_areas
from ..mesh.parts import MeshParts
from ..mesh.topology import Topology, cells_of_corners
from .estimate import inner_errors

ALARM = 0.06  # the predicted error of a flux or a drag
_JUMP = 0.6  # of the top given speed, from one node to the next


@cache
def _bulge_weights(order: int) -> Floats:
    return bulge_weights(order, lobatto(order)[0]).T


def _areas_at_order(topology: Topology, order: int) -> Floats:
    """With the curves as this order has them. Any other would turn gravity into a force that moves fluid at rest."""
    cells, curved = topology.cells, np.flatnonzero(topology.cells.curve_of >= 0)
    chords = np.diff(cells.points[topology.vertices_of(curved)], axis=1)[:, 0]
    lenses = lens_areas(chords, bulge_at(cells, curved, FRACTIONS, order).swapaxes(0, 1))
    lenses -= lens_areas(chords, cells.bulges[cells.curve_of[curved]])
    return np.asarray(
        topology.areas + np.bincount(cells_of_corners(cells.offsets, curved), lenses, len(topology.areas))
    )


def _traces(solution: Solution) -> Traces:
    topology, order = solution.nodes.topology, solution.method.order
    fractions, forces = lobatto(order)[0], np.empty((0, 3))
    bulges = (topology.cells.bulges.reshape(-1, CURVE_DEGREE + 1) @ _bulge_weights(order)).reshape(-1, 2, order + 1)
    if (moments := solution.force) is not None:
        deviations = np.sqrt(np.einsum("cai,cai->c", moments[:, :, 1:], moments[:, :, 1:]))
        forces = np.column_stack((moments[:, :, 0], deviations)) / _areas_at_order(topology, order)[:, None]
    nodes, values = np.ascontiguousarray(solution.nodes.of_corners), np.ascontiguousarray(solution.values)
    return Traces(nodes, values, fractions, bulges, forces, solution.method.viscosity)


def off_by(error: float) -> str:
    return "may be far off" if error > 0.5 else f"may be off by roughly {error:.0%}"


class Energies:
    """Over ν. `cells` are those that touch the boundary, each listed once for each of the `loops` that it touches."""

    def __init__(self, parts: MeshParts, solution: Solution) -> None:
        self.parts, self.solution = parts, solution
        self.is_in_time = bool(solution.about and solution.about.rate)
        topology, boundary = parts.topology, parts.topology.boundary
        self.traces, self.of_cells = _traces(solution), np.empty(len(topology.areas))
        dissipations(topology.cells, topology.areas, self.traces, self.of_cells)
        self.porous = np.zeros(1)  # (cells,) the resistance's share of the stiffness
        if solution.medium.material and solution.medium.resistances.any():
            self._add_resistance()
        self.noise = (10 * solution.method.order * solution.velocity_noise) ** 2
        self.total = float(self.of_cells.sum()) + self.noise * len(self.of_cells)
        self.top_speed = float(np.hypot(np.ptp(solution.values[:, 0]), np.ptp(solution.values[:, 1])))

        leaving = np.full(topology.n_sites, -1)
        leaving[boundary.sites[:, 0]] = np.arange(len(boundary))
        corners = np.flatnonzero((leaving >= 0)[topology.sites])
        self.touching = cells_of_corners(topology.cells.offsets, corners)
        self.touched = leaving[topology.sites[corners]]
        cells, loops = self.touching, boundary.loops[self.touched]
        is_new = np.append(True, (cells[1:] != cells[:-1]) | (loops[1:] != loops[:-1]))
        self.cells, self.loops = cells[is_new], loops[is_new]
        self.is_hole = ~topology.outer_loops if len(boundary.loop_areas) > 1 else np.zeros(1, bool)

    def _add_resistance(self) -> None:
        medium, nodes = self.solution.medium, self.solution.nodes
        drag = medium.resistances * medium.areas / nodes.order**2
        self.porous = drag / (medium.viscosities + drag)
        self.of_cells *= 1 - self.porous
        self.of_cells += nodes.order**2 * self.porous * mean_squares(nodes, self.solution.values)

    @cached_property
    def loop_energies(self) -> Floats:
        return np.asarray(np.bincount(self.loops, self.of_cells[self.cells]), np.float64)

    @cached_property
    def at_jumps(self) -> Indices:
        """The cells at a jump of the given velocity, as at a lid's ends. Its energy is infinite on any mesh."""
        solution, boundary = self.solution, self.parts.topology.boundary
        given = np.flatnonzero(solution.edge_kinds == EdgeKind.VELOCITY)
        nodes = solution.nodes.of_boundary.take(given, axis=0).T
        u, v = solution.values[:, 0][nodes], solution.values[:, 1][nodes]
        if not (u.any() or v.any()):
            return np.empty(0, np.int64)
        velocity = u + 1j * v
        has_jump = np.zeros(len(boundary), bool)
        has_jump[given] = np.abs(np.diff(velocity, axis=0)).max(axis=0) > _JUMP * np.abs(velocity).max(initial=0)
        has_jump[boundary.following[has_jump]] = True
        return np.asarray(self.touching[has_jump[self.touched]])

    @cached_property
    def shares(self) -> Floats:
        """(cells,): times a viscosity, the energy of the error in any cell over that of the whole flow."""
        solution, medium = self.solution, self.solution.medium
        errors = inner_errors(solution, np.arange(len(medium.areas)))
        errors[self.at_jumps] = 0
        stiffnesses = medium.stiffnesses(solution.method.order)
        return np.asarray(errors / (stiffnesses @ (self.of_cells + self.noise) or np.inf))
