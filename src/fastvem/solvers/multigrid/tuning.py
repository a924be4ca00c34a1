"""The constants of coarsening and smoothing. They are fitted to `benchmarks/speed/systems.py`."""

from typing import NamedTuple


class Tuning(NamedTuple):
    strong: float  # Nodes are aggregated along couplings of this share of their strongest.
    least: float  # The prolongator is smoothed only along couplings of this share.
    stabilization: float  # of the coarse pressures
    # How much of a dropped entry goes to the diagonal: between velocities, a velocity and a pressure, and pressures.
    compensation: tuple[float, float, float]


MOST_SLENDER = 0.03  # of the cells, in a mesh that counts as even

_EVEN = Tuning(strong=0.25, least=-1e9, stabilization=0.2, compensation=(0.3, 0.3, 0))
_HIGH_ORDER = _EVEN._replace(compensation=(0.1, 0.15, 0))
_SLENDER = Tuning(strong=0.6, least=0.6, stabilization=0, compensation=(0.3, 0.7, 0.2))  # coarsens only across
_SAFE = _SLENDER._replace(compensation=(0.6, 1, 0.6))


def tunings(is_high_order: bool, slender: float) -> list[Tuning]:
    """The one that should be quickest, and those to try after a stall."""
    return [_HIGH_ORDER if is_high_order else _EVEN] * (slender <= MOST_SLENDER) + [_SLENDER, _SAFE]
