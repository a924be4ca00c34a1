"""Whether what flows into a closed piece also flows out."""

import numpy as np

from fastvem_kernels.arrays import Floats, Mask

from ..discrete.constraints import Constraints
from ..discrete.nodes import Nodes
from ..errors import ProblemError
from .profiles import Profile


def is_real_flux(net: Floats, gross: Floats, speed: Floats) -> Mask:
    """Whether ∮ u · n is more than interpolation explains, beside ∮ |u · n| and ∮ |u|."""
    return np.asarray(np.abs(net) > np.maximum(0.01 * gross, 1e-5 * speed))


def check_balance(nodes: Nodes, given: Profile, constraints: Constraints) -> None:
    """Refuse a closed piece that the user's fields fill or drain. The solve absorbs what is left by interpolation."""
    boundary, closed = nodes.topology.boundary, constraints.closed
    pieces = constraints.pieces[boundary.sites[given.edges, 0]]
    passing = given.net * ~given.is_wall, given.gross, given.speed
    net, gross, speed = np.array([np.bincount(pieces, amount, len(closed)) for amount in passing])
    if not (refused := closed & is_real_flux(net, gross, speed)).any():
        return
    worst = int(np.argmax(refused))
    inflow, outflow = (
        round((gross[worst] + sign * net[worst]) / gross[worst], 9) * gross[worst] / 2 for sign in (-1, 1)
    )
    amounts = f"{inflow + 0:.4g} flows in and {outflow + 0:.4g} flows out"
    edge = boundary.describe(given.edges[np.argmax(given.gross * (pieces == worst))])
    if not closed.all():
        raise ProblemError(
            f"the inlet with {edge} is cut off from every open end: the mesh has {len(closed)} separate pieces, and "
            f"in this one {amounts}. Open a way through the obstacle that blocks it, or give this piece an outlet."
        )
    where = f" of the closed piece with {edge}" if len(closed) > 1 else ""
    raise ProblemError(
        f"{amounts}{where}, so no incompressible flow exists. Give the outlet a Pressure condition, or balance the "
        "velocities."
    )
