"""Which cells to refine, and how often, from the squares of their errors."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

_BULK = 0.5  # of the squared error is always refined, which gives the optimal rate
_GROWTH = 0.2  # of the cells may be, so that all rounds cost only a few times the last
_MOST_CUTS = 3


def cells_needed(squares: Floats, goal: float, order: int) -> float:
    """How many cells would bring the error down to `goal`, if the flow were smooth and all had equal shares."""
    return float(np.sum(squares ** (1 / (order + 1))) ** (1 + 1 / order) / max(goal, 1e-100) ** (2 / order))


def cuts(squares: Floats, goal: float, order: int) -> Indices:
    """(cells,): how many times each is to be cut into four, on the way to an error of `goal`."""
    falling, gain = np.sort(squares)[::-1], 4.0**order
    total = np.cumsum(falling)
    bulk = np.searchsorted(total, _BULK * total[-1])
    enough = np.searchsorted(total * (1 - 1 / gain), total[-1] - goal**2)
    # These cells would have to be cut sooner or later.
    doomed = np.count_nonzero(squares > 2**order * goal**2 / cells_needed(squares, goal, order))
    last = max(bulk, min(doomed, enough, int(_GROWTH * len(squares))))
    # Cells that are equal by symmetry stay so.
    threshold = falling[last] * (1 - 1e-6)
    times = np.searchsorted(threshold * (4 * gain) ** np.arange(_MOST_CUTS), squares, side="right")
    # If a few cells hold the bulk, they lie at a singular corner, where one cut gains little.
    cheap = np.searchsorted(np.count_nonzero(times) * 4 ** np.arange(1, _MOST_CUTS + 1), _GROWTH * len(squares))
    return np.where(times, np.maximum(times, cheap), 0)
