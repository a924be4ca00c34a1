"""Whether the cells are too coarse for a flux or a drag to be trusted.

The error of either is about the energy of the flow's error over that of the flow. Both are judged from node values
alone, since the cells' polynomials would take a third of the solve's time. Inertia and thinning need all cells.
docs/method.md has the rules.
"""

import numpy as np

from fastvem_kernels.equations.materials import ADVECTION
from fastvem_kernels.equations.thinning import Laws

from ..discrete.constraints import EdgeKind
from ..discrete.solution import Solution
from ..mesh.parts import MeshParts
from .coarse_cells import damped_flow, thinned_flow
from .coarse_walls import CORNER, long_chords, rough_flow, small_hole
from .energies import Energies

_SLOW = 0.3  # Below this ratio of inertia's stabilisation to the viscosity, the other rules suffice.
_COMPACT = 0.55  # 4π area / perimeter², as of a 3 × 1 box


def coarseness(parts: MeshParts, solution: Solution) -> str | None:
    """What is too coarse, as a warning's message, or None."""
    is_plain, is_fast, laws = _is_plain(solution), _is_fast(solution), _driven_laws(solution)
    if is_plain and not (is_fast or laws):
        return None
    energies = Energies(parts, solution)
    at_walls = None if is_plain else small_hole(energies) or rough_flow(energies) or long_chords(energies)
    return at_walls or (damped_flow(energies) if is_fast else None) or (thinned_flow(energies, laws) if laws else None)


def coarseness_for_inertia(parts: MeshParts, solution: Solution) -> str | None:
    return damped_flow(Energies(parts, solution)) if _is_fast(solution) else None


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
    return not ((solution.edge_kinds != solution.edge_kinds[boundary.following]) & (turns < CORNER)).any()
