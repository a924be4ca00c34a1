"""Whether multigrid will be done sooner than a direct solver. The constants are fitted to `make bench`."""

from typing import NamedTuple

from .multigrid.tuning import MOST_SLENDER

_BREAK_EVEN = 8000  # nodes, for a square at a low order
_MOST_JUMP = 1e3


class Profile(NamedTuple):
    """What is known of a system before it is ordered."""

    nodes: int
    boundary_nodes: int
    holes: int
    cell_nodes: float  # round a cell, on average
    order: int
    slender: float  # the share of slender cells
    is_pinched: bool  # Multigrid will solve twice.
    is_usual: bool  # The basis and the stabilizations are about the defaults.
    is_reused: bool  # There will be many right-hand sides.
    jump: float = 1.0  # the largest viscosity over the least, if the pressure jumps anywhere


def favours_multigrid(profile: Profile) -> bool:
    """A factorisation's cost for each node grows with the width of its separators, and multigrid's with its steps."""
    if profile.is_reused or profile.jump > _MOST_JUMP:
        return False
    # A square with so many nodes has separators as wide. Those of a channel or of pores are narrow.
    as_square = min((profile.nodes / profile.boundary_nodes) ** 2 * (16 + 0.5 * profile.holes), 2 * profile.nodes)
    effort = max(1, profile.cell_nodes / 25) ** 3 * (30 * profile.order if profile.slender > MOST_SLENDER else 1)
    return as_square > _BREAK_EVEN * effort * (20 if profile.is_pinched or profile.jump > 1 else 1)
