"""From linked lists to flat arrays."""

import numpy as np

from ..arrays import Indices, Mask, starts_of
from ..jit import kernel


@kernel
def _follow(successor: Indices, firsts: Indices, seen: Mask, counts: Indices, out: Indices) -> None:
    filled = 0
    for i in range(len(firsts)):
        item = firsts[i]
        while item >= 0 and not seen[item]:
            seen[item], out[filled] = True, item
            filled += 1
            counts[i] += 1
            item = successor[item]


def follow_chains(successor: Indices, firsts: Indices) -> tuple[Indices, Indices]:
    """The items of the chains that start at `firsts`, in a row, and the offsets of the chains.

    A chain ends at −1, or at an item already listed. So a loop is listed once, however many of its items are given.
    """
    counts, items = np.zeros(len(firsts), np.int64), np.empty(len(successor), np.int64)
    _follow(successor, firsts, np.zeros(len(successor), bool), counts, items)
    offsets = starts_of(counts[counts > 0])
    return items[: offsets[-1]], offsets
