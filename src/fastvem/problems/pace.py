"""How long a step in time may be, for its stability and its accuracy."""

import numpy as np

from fastvem_kernels.arrays import Floats, Mask

from ..discrete.medium import Medium
from ..discrete.nodes import Nodes
from ..discrete.rates import node_widths
from .past import MOST_GROWTH

# Noise on a uniform stream U grows beyond a step of about _COURANT h / (k^_FALL U) + _DAMPED ν / (ρ U²).
_COURANT, _FALL, _DAMPED = 0.35, 1.1, 1.5
_VERY_COARSE, _MOST_DAMPING = 150, 16  # a cell's Reynolds number; and times the top speed

# The third difference of the velocity, over its largest size so far. At the aim, a period takes 170 steps.
_AIM, _REFUSED = 5e-5, 4e-4
_SAFETY, _RETREAT = 0.8, 0.65  # of the stable step; and of one that is falling
_WORTHWHILE = 1.3  # a gain that pays for a factorisation
_BRIEF, _CALM = 3 * MOST_GROWTH, 32  # steps before a far longer one, and before a longer one, at first
_SHORTEST = 2**-3  # of the first step. No step resolves a jump in the conditions.


class Stability:
    """Convection by the extrapolated flow is stable while a step crosses only part of a cell, or viscosity damps it."""

    def __init__(self, nodes: Nodes, medium: Medium, densities: Floats, fixed: Mask) -> None:
        counts, diffusivities = np.diff(nodes.topology.cells.offsets), np.full(nodes.count, np.inf)
        np.minimum.at(diffusivities, nodes.of_corners, np.repeat(medium.viscosities / densities, counts)[:, None])
        self.widths, self.diffusivities = node_widths(nodes), diffusivities
        self._reaches, self._dampings = _COURANT / nodes.order**_FALL * self.widths, _DAMPED * diffusivities
        self._dampings[fixed] = np.inf  # Nothing grows where the velocity is given.
        self._coarseness = float(np.max(self.widths / diffusivities))

    def rates(self, speeds: Floats) -> Floats:
        """(nodes,): one over the longest stable step."""
        return np.asarray(speeds * speeds / (self._reaches * speeds + self._dampings))

    def cell_reynolds(self, speed: float) -> float:
        return speed * self._coarseness

    def damping_speed(self, top: float) -> float:
        """For the stabilisations. On very coarse cells the top speed itself lets spikes grow at corners."""
        return top * min(max(self.cell_reynolds(top) / _VERY_COARSE, 1), _MOST_DAMPING)


class Pace:
    """The step that is `wanted`, where none is given. Each change costs a factorisation, so changes are rare."""

    def __init__(self, first: float, longest: float) -> None:
        self.wanted, self._shortest, self._longest = first, _SHORTEST * first, longest
        self._patience, self._has_grown = 1, False
        self._calm, self._best = 0, np.inf  # steps in a row that could all have been so long

    def keeps(self, step: float, stable: float, error: float) -> bool:
        """Judge a step by the longest `stable` one and by its third difference, and choose the next."""
        accurate = max(step * (_AIM / (error or 1e-30)) ** (1 / 3), self._shortest)
        best = min(_SAFETY * stable, accurate, MOST_GROWTH * step, self._longest)
        if step > stable or (error > _REFUSED and best < step / _WORTHWHILE):
            # The wait grows until it spans a period of the flow, which then keeps its shortest step.
            self._patience *= 4 if self._has_grown else 1
            self.wanted, self._has_grown = min(best, _RETREAT * stable), False
            self._calm, self._best = 0, np.inf
            return step <= 1.5 * stable and error <= _REFUSED
        if best <= _WORTHWHILE * self.wanted:
            self._calm, self._best = 0, np.inf
            return True
        self._calm, self._best = self._calm + 1, min(self._best, best)
        # A step that is far too short soon costs more than the factorisation.
        is_far = self._best >= MOST_GROWTH * step and self._calm >= _BRIEF * self._patience
        if is_far or self._calm >= _CALM * self._patience:
            self.wanted, self._has_grown, self._calm, self._best = self._best, True, 0, np.inf
        return True
