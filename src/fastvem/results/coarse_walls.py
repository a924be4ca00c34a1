"""The rules for cells at a wall: small holes, gaps and tips, thin layers, and chords. Each gives a message or None."""

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.equations.misfit import misfits
from fastvem_kernels.mesh.components import components

from ..mesh.curves import is_curved
from ..mesh.places import describe_place, describe_surroundings
from .energies import ALARM, Energies, off_by
from .estimate import inner_errors

# These were fitted to converged flows past posts, baffles, slits, orifices and packs of discs.
_MISFIT = 5  # times k: from a cell's misfit to the energy of its error
_TOUCHED, _WRAPPED = 1.5, 3  # what a cell's error gains at a tip, and over √k if the cell goes round it
_POROUS = 3  # what the error of a cell gains where the resistance outweighs the viscosity
_BODY = 10  # a body in a stream dissipates about so many times ν U²
_REACH = 5  # the cells round a hole may cover a disc of so many times its radius
_STIRRED = 0.05  # of the top speed: slower fluid pulls too little to matter

_TIGHT = 0.2  # a bend whose radius is less of its cell's width is a corner
_IN_LINE, _SLIGHT, CORNER = 1e-3, np.radians(25), np.radians(46)


def _remedy(energies: Energies) -> str:
    if energies.is_in_time:
        return "Use a higher order, or make the mesh with generate.graded and a smaller size there."
    return (
        "Use order 3 or more, and either make the mesh with generate.graded, or refine this one with "
        "solve(tolerance=1e-2), after mesh.curved() if its walls are round."
    )


def small_hole(energies: Energies) -> str | None:
    """The speed grows as the logarithm of the distance from a hole, which no order follows across one cell."""
    topology, boundary = energies.parts.topology, energies.parts.topology.boundary
    radii = np.bincount(boundary.loops, boundary.lengths) / (2 * np.pi)
    reaches = np.sqrt(np.bincount(energies.loops, topology.areas[energies.cells]) / np.pi) / radii
    reaches *= energies.is_hole & (energies.loop_energies > (_STIRRED * energies.top_speed) ** 2 + energies.noise)
    if reaches[hole := np.argmax(reaches)] < _REACH:
        return None
    edges = np.flatnonzero(boundary.loops == hole)
    place = describe_place(energies.parts, edges[0], boundary.start[edges].mean(axis=0), radii[hole])
    return (
        f"the cells are too coarse for a small hole {place}: it is about {2 * radii[hole]:.2g} wide, and the cells "
        f"round it reach out {reaches[hole]:.0f} times its radius, where {_REACH} is the limit. Its drag "
        f"{off_by(ALARM * (reaches[hole] / _REACH) ** 0.4)}, at any order. {_remedy(energies)}"
    )


def _errors(energies: Energies) -> Floats:
    """(cells,): the energy of the error, in those that are judged."""
    topology, order = energies.parts.topology, energies.solution.method.order
    is_judged = np.zeros(len(topology.areas), bool)
    is_judged[energies.cells] = True
    is_judged[energies.at_jumps] = False
    ids, errors = np.flatnonzero(is_judged), np.zeros(len(is_judged))
    if energies.solution.medium.material:  # Its flows are not those that `misfits` knows.
        errors[ids] = inner_errors(energies.solution, ids)
    else:
        table = np.empty((4 * order + 3, 3 * order * np.diff(topology.cells.offsets).max()))
        out = np.empty(len(ids))
        misfits(topology.cells, topology.areas, energies.traces, ids, table, out)
        errors[ids] = _MISFIT * order * out
    return errors * _tip_factors(energies) * (1 + _POROUS * energies.porous)


def _tip_factors(energies: Energies) -> Floats:
    """(cells,): the flow is singular at a sharp re-entrant corner, so the nodes show only part of the error."""
    areas, boundary = energies.parts.topology.areas, energies.parts.topology.boundary
    turns, after, cells = np.maximum(-boundary.turns, 0), boundary.following, boundary.cells
    is_tight = np.maximum(boundary.lengths, boundary.lengths[after]) < _TIGHT * turns * np.sqrt(areas[cells])
    tips = turns / np.pi * ((turns > CORNER) | is_tight)
    wrapped = np.bincount(cells, tips * (cells == cells[after]), len(areas))
    at_start = np.empty(len(tips))
    at_start[after] = tips
    touched = np.bincount(energies.touching, at_start[energies.touched], len(areas))
    order = energies.solution.method.order
    return np.asarray(1 + _TOUCHED * np.minimum(touched, 1) + _WRAPPED / order**0.5 * np.minimum(wrapped, 1))


def rough_flow(energies: Energies) -> str | None:
    """The error against the whole flow's energy, and against one body's, which may be a small part of that."""
    errors = _errors(energies)
    if not errors.any():
        return None
    total = energies.total + 1e-9 * errors.sum()  # No node may have been free to move.
    overall, listed, on_hole = errors.sum() / total, errors[energies.cells], energies.is_hole[energies.loops]
    own = np.where(on_hole, np.bincount(energies.loops, listed)[energies.loops], 2 * listed)  # Two cells share a tip.
    around = np.where(on_hole, energies.loop_energies[energies.loops], energies.of_cells[energies.cells])
    local = own / (_BODY * energies.top_speed**2 + 4 * around + 1e-9 * total + 100 * energies.noise)
    if max(overall, local.max()) < ALARM:
        return None
    what, error = ("Fluxes and forces", overall) if overall >= ALARM else ("The force there", local.max())
    cell = energies.cells[np.argmax(listed if overall >= ALARM else listed * (local == error))]
    if len(energies.porous) > 1 and energies.porous[cell] > 0.5:
        return _thin_layer(energies, cell, error) if overall >= ALARM else None
    surroundings = describe_surroundings(energies.parts, cell, energies.touched[energies.touching == cell])
    order = energies.solution.method.order
    return f"at order {order}, the cells are too coarse for {surroundings}. {what} {off_by(error)}. {_remedy(energies)}"


def _thin_layer(energies: Energies, cell: int, error: float) -> str:
    medium, edge = energies.solution.medium, energies.touched[energies.touching == cell][0]
    width, layer = np.sqrt(medium.areas[cell]), np.sqrt(medium.viscosities[cell] / medium.resistances[cell])
    place = describe_place(energies.parts, edge, energies.parts.topology.boundary.start[edge], width)
    return (
        f"at order {energies.solution.method.order}, the cells {place} are too coarse: they are {width:.2g} wide, and "
        f"the resistance leaves a layer only {layer:.2g} thick along a wall. Fluxes and forces {off_by(error)}. "
        "If that layer does not matter, make the walls Slip(), which gives Darcy's flow. Otherwise use order 3 or "
        "more, and solve(tolerance=3e-2)."
    )


def long_chords(energies: Energies) -> str | None:
    """Moving a wall by s changes the energy by ∮ |∇u|² s. An arc that turns by θ is θ ℓ / 12 from its chord."""
    topology, boundary = energies.parts.topology, energies.parts.topology.boundary
    turns, after = np.abs(boundary.turns), boundary.following
    slight = np.flatnonzero((turns > _IN_LINE) & (turns < _SLIGHT))
    if energies.solution.method.order > 1:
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
    changes = depths * boundary.lengths * (energies.of_cells / topology.areas)[boundary.cells]
    if changes.sum() <= ALARM * energies.total:
        return None
    edge, error = int(np.argmax(changes)), changes.sum() / energies.total
    place = describe_place(energies.parts, edge, boundary.start[edge] + boundary.step[edge] / 2, boundary.lengths[edge])
    return (
        f"the wall {place} is made of chords {lengths[chords[edge]]:.2g} long, which lie {1.5 * depths[edge]:.2g} "
        f"from a smooth curve. If it stands for one, fluxes and forces {off_by(error)}. Use mesh.curved() or "
        "generate.graded, and an order of 2 or more."
    )
