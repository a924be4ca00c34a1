"""Sums along chains and loops, in which each member knows only the one before it."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices


def sums_before(values: Floats, preceding: Indices, first: Indices) -> Floats:
    """For each member, the sum of the values from its chain's `first` up to it. Each step doubles the reach."""
    sums, back = values[preceding], preceding.copy()
    sums[first], back[first] = 0, first
    while (back != back[back]).any():
        sums, back = sums + sums[back], back[back]
    return np.asarray(sums)
