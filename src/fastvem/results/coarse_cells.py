"""The rules for inertia and for thinning, which judge all cells. Each gives a message or None."""

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.equations.materials import ADVECTION
from fastvem_kernels.equations.thinning import Laws

from ..discrete.constraints import EdgeKind
from ..inputs.laws import Curve
from ..mesh.topology import corner_means
from .energies import ALARM, Energies, off_by

# These were fitted to cavities, channels, steps and posts at Reynolds numbers from 10 to 1,000, and indices from 0.2.
_DAMPED = 0.4  # from the share of the dissipation that is the stabilisation's, to the error
_BEYOND_WALLS = 6  # All cells together count for at most so many times those at the walls.
_THINNED = 5  # times 1/n − 1: from the energy of the error to that of a flux


def _too_coarse_for(energies: Energies, what: str, errors: Floats, error: float) -> str | None:
    if error < ALARM:
        return None
    x, y = corner_means(energies.parts.cells)[np.argmax(errors)]
    return (
        f"at order {energies.solution.method.order}, the cells are too coarse for {what}, most of all near "
        f"({x:.3g}, {y:.3g}). Fluxes and forces {off_by(error)}. Use order 3 or more, and a finer mesh"
        + ("." if energies.is_in_time else " or solve(tolerance=1e-2).")
    )


def damped_flow(energies: Energies) -> str | None:
    """Inertia's stabilisation acts as a viscosity on what the polynomials miss. A far wake changes no force."""
    errors = _DAMPED * ADVECTION * energies.solution.medium.advections * energies.shares
    at_walls = np.unique(energies.touching[energies.solution.edge_kinds[energies.touched] == EdgeKind.VELOCITY])
    most = _BEYOND_WALLS * errors[at_walls].sum() if len(at_walls) else np.inf
    return _too_coarse_for(energies, "the flow's inertia", errors, min(errors.sum(), most))


def thinned_flow(energies: Energies, laws: Laws) -> str | None:
    """At the index n, a flux goes as the stress to the power 1/n, which magnifies the error."""
    medium, ids = energies.solution.medium, np.flatnonzero(laws.of_cells >= 0)
    rates, errors = np.sqrt(energies.of_cells[ids] / medium.areas[ids]), np.zeros(len(medium.areas))
    indices = Curve(*laws.table[laws.of_cells[ids]].T).index_at(rates)
    errors[ids] = _THINNED * np.maximum(1 / indices - 1, 0) * medium.viscosities[ids] * energies.shares[ids]
    return _too_coarse_for(energies, "the fluid's thinning", errors, errors.sum())
