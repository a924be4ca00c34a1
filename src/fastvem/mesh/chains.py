"""Counting and summing along chains, on whole arrays."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, owners_of, starts_of


def members_of(counts: Indices) -> tuple[Indices, Indices]:
    """For chains of so many members, in a row: each member's chain, and its place in that."""
    starts = starts_of(counts)
    chains = owners_of(starts)
    return chains, np.arange(len(chains)) - starts[chains]


def sums_before(values: Floats, preceding: Indices, first: Indices) -> Floats:
    """For each member, the sum of the values from its chain's `first` up to it. Each step doubles the reach."""
    sums, back = values[preceding], preceding.copy()
    sums[first], back[first] = 0, first
    while (back != back[back]).any():
        sums, back = sums + sums[back], back[back]
    return np.asarray(sums)
