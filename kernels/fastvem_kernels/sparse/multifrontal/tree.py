"""The elimination tree, what its factors cost, and its nodes gathered into fronts."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, SmallIndices
from ...jit import exact_step, kernel

# In flops: the calls that one front takes, passing on one 3 × 3 block, and storing one.
_FRONT, _PASSED, _STORED = 1e5, 600.0, 2500.0


class Tree(NamedTuple):
    parent: Indices  # (nodes,) or −1
    below: Indices  # (nodes,) the blocks under the diagonal in each column of L

    @property
    def flops(self) -> float:
        """To factorise, with 3 × 3 blocks."""
        return 27 * float(np.sum(np.square(self.below + 0.5)))

    @property
    def blocks(self) -> int:
        return int(self.below.sum()) + len(self.below)


@kernel
def _grow(starts: Indices, neighbours: SmallIndices, order: Indices, ranks: Indices, seen: Indices, tree: Tree) -> None:
    """Row i of L has an entry on each path from an earlier neighbour up to i."""
    for i in range(len(order)):
        seen[i] = i
        for at in range(starts[order[i]], starts[order[i] + 1]):
            j = ranks[neighbours[at]]
            while j < i and seen[j] != i:
                seen[j] = i
                tree.below[j] += 1
                if tree.parent[j] < 0:
                    tree.parent[j] = i
                j = tree.parent[j]


def elimination_tree(starts: Indices, neighbours: SmallIndices, order: Indices) -> Tree:
    """The graph lists at least each node's earlier neighbours. The tree counts nodes by their rank in `order`."""
    ranks, tree = np.empty_like(order), Tree(np.full(len(order), -1), np.zeros_like(order))
    ranks[order] = np.arange(len(order))
    _grow(starts, neighbours, order, ranks, np.empty_like(order), tree)
    return tree


@exact_step
def front_cost(own: float, border: float) -> float:
    """In flops, for these counts of nodes."""
    flops = 27 * own * (own * own / 3 + own * border + border * border)
    return flops + _FRONT + _PASSED * border * border / 2 + _STORED * own * (own + border)


@kernel
def _gather(tree: Tree, own: Floats, top: Indices, costs: Floats) -> None:
    for node in range(len(top)):
        parent, costs[node] = tree.parent[node], front_cost(own[node], float(tree.below[node]))
        if parent >= 0:
            border = float(tree.below[parent])
            if front_cost(own[node] + own[parent], border) < costs[node] + front_cost(own[parent], border):
                own[parent] += own[node]
                top[node] = parent
    for node in range(len(top) - 1, -1, -1):
        top[node] = top[top[node]]


def gather_fronts(tree: Tree) -> tuple[Indices, Floats]:
    """Each node's top, the last node of its front; and at each top, that front's cost.

    A front joins its parent's if the zeros that this stores cost less than passing its border on.
    """
    top, costs = np.arange(len(tree.parent)), np.empty(len(tree.parent))
    _gather(tree, np.ones(len(top)), top, costs)
    return top, costs
