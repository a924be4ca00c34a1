"""Whether the cells along the boundary are too coarse for a flux or a drag to be trusted.

The error of either is about the energy of the flow's error over that of the flow. Both are judged from node values
alone, since the cells' polynomials would take a third of the solve's time. Inertia and thinning need all cells.
docs/method.md has the rules.
"""

from functools import cache, cached_property

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices
from fastvem_kernels.equations.materials import ADVECTION
from fastvem_kernels.equations.misfit import Traces, dissipations, misfits
from fastvem_kernels.equations.thinning import Laws
from fastvem_kernels.mesh.components import components
from fastvem_kernels.space.curves import bulge_weights
from fastvem_kernels.space.quadrature import lobatto

from ..discrete.constraints import EdgeKind
from ..discrete.solution import Solution
from ..inputs.laws import Curve
from ..mesh.curves import FRACTIONS, bulge_at, is_curved, lens_areas
from ..mesh.parts import MeshParts
from ..mesh.places import describe_place, describe_surroundings
from ..mesh.topology import Topology, cells_of_corners, corner_means
from .estimate import inner_errors

# These were fitted to converged flows past posts, baffles, slits, orifices and packs of discs.
_ALARM = 0.06  # the predicted error of a flux or a drag
_MISFIT = 5  # times k: from a cell's misfit to the energy of its error
_TOUCHED, _WRAPPED = 1.5, 3  # what a cell's error gains at a tip, and over √k if the cell goes round it
_POROUS = 3  # what the error of a cell gains where the resistance outweighs the viscosity
_BODY = 10  # a body in a stream dissipates about so many times ν U²
_REACH = 5  # the cells round a hole may cover a disc of so many times its radius
_STIRRED = 0.05  # of the top speed: slower fluid pulls too little to matter

# These were fitted to cavities, channels, steps and posts at Reynolds numbers from 10 to 1,000, and indices from 0.2.
_DAMPED = 0.4  # from the share of the dissipation that is the stabilisation's, to the error
_BEYOND_WALLS = 6  # All cells together count for at most so many times those at the walls.
_THINNED = 5  # times 1/n − 1: from the energy of the error to that of a flux
_SLOW = 0.3  # Below this ratio of that stabilisation to the viscosity, the other rules suffice.

_JUMP = 0.6  # of the top given speed, from one node to the next
_COMPACT = 0.55  # 4π area / perimeter², as of a 3 × 1 box
_TIGHT = 0.2  # a bend whose radius is less of its cell's width is a corner
_IN_LINE, _SLIGHT, _CORNER = 1e-3, np.radians(25), np.radians(46)
_REMEDY = (
    "Use order 3 or more, and either make the mesh with generate.graded, or refine this one with "
    "solve(tolerance=1e-2), after mesh.curved() if its walls are round."
)
_REMEDY_IN_TIME = "Use a higher order, or make the mesh with generate.graded and a smaller size there."


def coarseness(parts: MeshParts, solution: Solution) -> str | None:
    """What is too coarse, as a warning's message, or None."""
    is_plain, is_fast, laws = _is_plain(solution), _is_fast(solution), _driven_laws(solution)
    if is_plain and not (is_fast or laws):
        return None
    walls = _Walls(parts, solution)
    at_walls = None if is_plain else walls.small_hole() or walls.rough_flow() or walls.long_chords()
    return at_walls or (walls.damped_flow() if is_fast else None) or (walls.thinned_flow(laws) if laws else None)


def coarseness_for_inertia(parts: MeshParts, solution: Solution) -> str | None:
    return _Walls(parts, solution).damped_flow() if _is_fast(solution) else None


def _is_fast(solution: Solution) -> bool:
    """Whether inertia counts on the scale of some cell."""
    medium, about = solution.medium, solution.about
    return bool(about and np.any(ADVECTION * medium.advections > _SLOW * medium.viscosities))


def _driven_laws(solution: Solution) -> Laws | None:
    """The laws of a steady flow that thins, if stresses alone drive it."""
    about, given = solution.about, solution.nodes.of_boundary[solution.edge_kinds == EdgeKind.VELOCITY]
    if not about or about.rate or not (about.laws.table[:, 3] < 0).any() or solution.values[given, :2].any():
        return None
    return about.laws


def _is_plain(solution: Solution) -> bool:
    """A compact, convex domain has no narrow place, unless it has an opening in the middle of a side.

    A resistance makes thin layers along any wall.
    """
    if solution.medium.material and solution.medium.resistances.any():
        return False
    topology = solution.nodes.topology
    boundary = topology.boundary
    turns = np.abs(boundary.turns)
    if turns.sum() > 2.05 * np.pi or 4 * np.pi * topology.areas.sum() < _COMPACT * boundary.lengths.sum() ** 2:
        return False
    return not ((solution.edge_kinds != solution.edge_kinds[boundary.following]) & (turns < _CORNER)).any()


@cache
def _bulge_weights(order: int) -> Floats:
    return bulge_weights(order, lobatto(order)[0]).T


def _areas(topology: Topology, order: int) -> Floats:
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
        forces = np.column_stack((moments[:, :, 0], deviations)) / _areas(topology, order)[:, None]
    nodes, values = np.ascontiguousarray(solution.nodes.of_corners), np.ascontiguousarray(solution.values)
    return Traces(nodes, values, fractions, bulges, forces, solution.method.viscosity)


def _off_by(error: float) -> str:
    return "may be far off" if error > 0.5 else f"may be off by roughly {error:.0%}"


class _Walls:
    """The cells that touch the boundary, each listed once for each loop that it touches. Energies are over ν."""

    def __init__(self, parts: MeshParts, solution: Solution) -> None:
        self._parts, self._solution = parts, solution
        self._is_in_time = bool(solution.about and solution.about.rate)
        self._remedy = _REMEDY_IN_TIME if self._is_in_time else _REMEDY
        topology, boundary = parts.topology, parts.topology.boundary
        self._traces, self._energies = _traces(solution), np.empty(len(topology.areas))
        dissipations(topology.cells, topology.areas, self._traces, self._energies)
        self._porous = np.zeros(1)  # (cells,) the resistance's share of the stiffness
        if solution.medium.material and solution.medium.resistances.any():
            self._add_resistance()
        self._noise = (10 * solution.method.order * solution.velocity_noise) ** 2
        self._total = float(self._energies.sum()) + self._noise * len(self._energies)
        self._top_speed = float(np.hypot(np.ptp(solution.values[:, 0]), np.ptp(solution.values[:, 1])))

        leaving = np.full(topology.n_sites, -1)
        leaving[boundary.sites[:, 0]] = np.arange(len(boundary))
        corners = np.flatnonzero((leaving >= 0)[topology.sites])
        self._touching, self._touched = (
            cells_of_corners(topology.cells.offsets, corners),
            leaving[topology.sites[corners]],
        )
        cells, loops = self._touching, boundary.loops[self._touched]
        is_new = np.append(True, (cells[1:] != cells[:-1]) | (loops[1:] != loops[:-1]))
        self._cells, self._loops = cells[is_new], loops[is_new]
        self._is_hole = ~topology.outer_loops if len(boundary.loop_areas) > 1 else np.zeros(1, bool)

    def _add_resistance(self) -> None:
        medium, nodes, offsets = self._solution.medium, self._solution.nodes, self._parts.cells.offsets
        drag = medium.resistances * medium.areas / nodes.order**2
        self._porous = drag / (medium.viscosities + drag)
        squares = np.sum(self._solution.values[nodes.of_corners, :2] ** 2, axis=(1, 2))
        self._energies *= 1 - self._porous
        self._energies += nodes.order * self._porous * np.add.reduceat(squares, offsets[:-1]) / np.diff(offsets)

    @cached_property
    def _loop_energies(self) -> Floats:
        return np.asarray(np.bincount(self._loops, self._energies[self._cells]), np.float64)

    def small_hole(self) -> str | None:
        """The speed grows as the logarithm of the distance from a hole, which no order follows across one cell."""
        topology, boundary = self._parts.topology, self._parts.topology.boundary
        radii = np.bincount(boundary.loops, boundary.lengths) / (2 * np.pi)
        reaches = np.sqrt(np.bincount(self._loops, topology.areas[self._cells]) / np.pi) / radii
        reaches *= self._is_hole & (self._loop_energies > (_STIRRED * self._top_speed) ** 2 + self._noise)
        if reaches[hole := np.argmax(reaches)] < _REACH:
            return None
        edges = np.flatnonzero(boundary.loops == hole)
        place = describe_place(self._parts, edges[0], boundary.start[edges].mean(axis=0), radii[hole])
        return (
            f"the cells are too coarse for a small hole {place}: it is about {2 * radii[hole]:.2g} wide, and the cells "
            f"round it reach out {reaches[hole]:.0f} times its radius, where {_REACH} is the limit. Its drag "
            f"{_off_by(_ALARM * (reaches[hole] / _REACH) ** 0.4)}, at any order. {self._remedy}"
        )

    def _at_jumps(self) -> Indices:
        """The cells at a jump of the given velocity, as at a lid's ends. Its energy is infinite on any mesh."""
        solution, boundary = self._solution, self._parts.topology.boundary
        given = np.flatnonzero(solution.edge_kinds == EdgeKind.VELOCITY)
        nodes = solution.nodes.of_boundary.take(given, axis=0).T
        u, v = solution.values[:, 0][nodes], solution.values[:, 1][nodes]
        if not (u.any() or v.any()):
            return np.empty(0, np.int64)
        velocity = u + 1j * v
        has_jump = np.zeros(len(boundary), bool)
        has_jump[given] = np.abs(np.diff(velocity, axis=0)).max(axis=0) > _JUMP * np.abs(velocity).max(initial=0)
        has_jump[boundary.following[has_jump]] = True
        return np.asarray(self._touching[has_jump[self._touched]])

    def _errors(self) -> Floats:
        """(cells,): the energy of the error, in those that are judged."""
        topology, order = self._parts.topology, self._solution.method.order
        is_judged = np.zeros(len(topology.areas), bool)
        is_judged[self._cells] = True
        is_judged[self._at_jumps()] = False
        ids, errors = np.flatnonzero(is_judged), np.zeros(len(is_judged))
        if self._solution.medium.material:  # Its flows are not those that `misfits` knows.
            errors[ids] = inner_errors(self._solution, ids)
        else:
            table, out = (
                np.empty((4 * order + 3, 3 * order * np.diff(topology.cells.offsets).max())),
                np.empty(len(ids)),
            )
            misfits(topology.cells, topology.areas, self._traces, ids, table, out)
            errors[ids] = _MISFIT * order * out
        return errors * self._tip_factors() * (1 + _POROUS * self._porous)

    def _tip_factors(self) -> Floats:
        """(cells,): the flow is singular at a sharp re-entrant corner, so the nodes show only part of the error."""
        areas, boundary = self._parts.topology.areas, self._parts.topology.boundary
        turns, after, cells = np.maximum(-boundary.turns, 0), boundary.following, boundary.cells
        is_tight = np.maximum(boundary.lengths, boundary.lengths[after]) < _TIGHT * turns * np.sqrt(areas[cells])
        tips = turns / np.pi * ((turns > _CORNER) | is_tight)
        wrapped = np.bincount(cells, tips * (cells == cells[after]), len(areas))
        at_start = np.empty(len(tips))
        at_start[after] = tips
        touched = np.bincount(self._touching, at_start[self._touched], len(areas))
        order = self._solution.method.order
        return np.asarray(1 + _TOUCHED * np.minimum(touched, 1) + _WRAPPED / order**0.5 * np.minimum(wrapped, 1))

    def rough_flow(self) -> str | None:
        """The error against the whole flow's energy, and against one body's, which may be a small part of that."""
        errors = self._errors()
        if not errors.any():
            return None
        total = self._total + 1e-9 * errors.sum()  # No node may have been free to move.
        overall, listed, on_hole = errors.sum() / total, errors[self._cells], self._is_hole[self._loops]
        own = np.where(on_hole, np.bincount(self._loops, listed)[self._loops], 2 * listed)  # Two cells share a tip.
        around = np.where(on_hole, self._loop_energies[self._loops], self._energies[self._cells])
        local = own / (_BODY * self._top_speed**2 + 4 * around + 1e-9 * total + 100 * self._noise)
        if max(overall, local.max()) < _ALARM:
            return None
        what, error = ("Fluxes and forces", overall) if overall >= _ALARM else ("The force there", local.max())
        cell = self._cells[np.argmax(listed if overall >= _ALARM else listed * (local == error))]
        if len(self._porous) > 1 and self._porous[cell] > 0.5:
            return self._thin_layer(cell, error) if overall >= _ALARM else None
        surroundings = describe_surroundings(self._parts, cell, self._touched[self._touching == cell])
        order = self._solution.method.order
        return f"at order {order}, the cells are too coarse for {surroundings}. {what} {_off_by(error)}. {self._remedy}"

    @cached_property
    def _shares(self) -> Floats:
        """(cells,): times a viscosity, the energy of the error in any cell over that of the whole flow."""
        solution, medium = self._solution, self._solution.medium
        errors = inner_errors(solution, np.arange(len(medium.areas)))
        errors[self._at_jumps()] = 0
        stiffnesses = medium.stiffnesses(solution.method.order)
        return np.asarray(errors / (stiffnesses @ (self._energies + self._noise) or np.inf))

    def _too_coarse_for(self, what: str, errors: Floats, error: float) -> str | None:
        if error < _ALARM:
            return None
        x, y = corner_means(self._parts.cells)[np.argmax(errors)]
        return (
            f"at order {self._solution.method.order}, the cells are too coarse for {what}, most of all near "
            f"({x:.3g}, {y:.3g}). Fluxes and forces {_off_by(error)}. Use order 3 or more, and a finer mesh"
            + ("." if self._is_in_time else " or solve(tolerance=1e-2).")
        )

    def damped_flow(self) -> str | None:
        """Inertia's stabilisation acts as a viscosity on what the polynomials miss. A far wake changes no force."""
        errors = _DAMPED * ADVECTION * self._solution.medium.advections * self._shares
        at_walls = np.unique(self._touching[self._solution.edge_kinds[self._touched] == EdgeKind.VELOCITY])
        most = _BEYOND_WALLS * errors[at_walls].sum() if len(at_walls) else np.inf
        return self._too_coarse_for("the flow's inertia", errors, min(errors.sum(), most))

    def thinned_flow(self, laws: Laws) -> str | None:
        """At the index n, a flux goes as the stress to the power 1/n, which magnifies the error."""
        medium, ids = self._solution.medium, np.flatnonzero(laws.of_cells >= 0)
        rates, errors = np.sqrt(self._energies[ids] / medium.areas[ids]), np.zeros(len(medium.areas))
        indices = Curve(*laws.table[laws.of_cells[ids]].T).index_at(rates)
        errors[ids] = _THINNED * np.maximum(1 / indices - 1, 0) * medium.viscosities[ids] * self._shares[ids]
        return self._too_coarse_for("the fluid's thinning", errors, errors.sum())

    def _thin_layer(self, cell: int, error: float) -> str:
        medium, edge = self._solution.medium, self._touched[self._touching == cell][0]
        width, layer = np.sqrt(medium.areas[cell]), np.sqrt(medium.viscosities[cell] / medium.resistances[cell])
        place = describe_place(self._parts, edge, self._parts.topology.boundary.start[edge], width)
        return (
            f"at order {self._solution.method.order}, the cells {place} are too coarse: they are {width:.2g} wide, and "
            f"the resistance leaves a layer only {layer:.2g} thick along a wall. Fluxes and forces {_off_by(error)}. "
            "If that layer does not matter, make the walls Slip(), which gives Darcy's flow. Otherwise use order 3 or "
            "more, and solve(tolerance=3e-2)."
        )

    def long_chords(self) -> str | None:
        """Moving a wall by s changes the energy by ∮ |∇u|² s. An arc that turns by θ is θ ℓ / 12 from its chord."""
        topology, boundary = self._parts.topology, self._parts.topology.boundary
        turns, after = np.abs(boundary.turns), boundary.following
        slight = np.flatnonzero((turns > _IN_LINE) & (turns < _SLIGHT))
        if self._solution.method.order > 1:
            curved = is_curved(topology.cells, boundary.corners)
            slight = slight[~(curved[slight] | curved[after[slight]])]
        if not len(slight):
            return None
        in_line = np.flatnonzero(turns <= _IN_LINE)
        chords = components(in_line, after[in_line], len(boundary))
        lengths = np.bincount(chords, boundary.lengths)
        bends = np.zeros((2, len(lengths)))  # at each chord's start and end: an arc's chord has both
        bends[0, chords[after[slight]]] = bends[1, chords[slight]] = boundary.turns[slight]
        sense = np.sign(bends[0]) * (bends[0] * bends[1] > 0)
        # One such chord alone is a taper. An arc has several in a row, of about one length.
        pairs = chords[np.array((slight, after[slight]))]
        is_arc = (sense[pairs].prod(axis=0) > 0) & (lengths[pairs].max(axis=0) < 3 * lengths[pairs].min(axis=0))
        on_arc = np.bincount(pairs[:, is_arc].ravel(), minlength=len(lengths)) > 0
        depths = (np.abs(bends).min(axis=0) * on_arc * lengths / 12)[chords]
        changes = depths * boundary.lengths * (self._energies / topology.areas)[boundary.cells]
        if changes.sum() <= _ALARM * self._total:
            return None
        edge, error = int(np.argmax(changes)), changes.sum() / self._total
        place = describe_place(
            self._parts, edge, boundary.start[edge] + boundary.step[edge] / 2, boundary.lengths[edge]
        )
        return (
            f"the wall {place} is made of chords {lengths[chords[edge]]:.2g} long, which lie {1.5 * depths[edge]:.2g} "
            f"from a smooth curve. If it stands for one, fluxes and forces {_off_by(error)}. Use mesh.curved() or "
            "generate.graded, and an order of 2 or more."
        )
