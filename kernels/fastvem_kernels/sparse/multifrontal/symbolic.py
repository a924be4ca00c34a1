"""Everything that the pattern decides: each front's nodes, the thread that takes it, and its place in memory."""

import heapq
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, SmallIndices, owners_of, starts_of
from ...jit import kernel
from ..graph import transposed
from ..scatter import BlockMatrix
from .tree import Tree, elimination_tree, gather_fronts

_IMBALANCE, _SUBTREES_PER_THREAD = 1.04, 16


class Fronts(NamedTuple):
    """Numbered so that children come before their parent. Each `*_at` has one entry more, for the end."""

    own: Indices  # the nodes that each front eliminates, sorted
    own_at: Indices
    border: SmallIndices  # sorted
    border_at: Indices
    in_parent: SmallIndices  # for each of `border`, its place among the parent's own nodes and then its border
    children: Indices
    children_at: Indices
    panel_at: Indices  # the front's columns of L
    update_at: Indices  # (fronts,) its Schur complement, until the parent has taken it


class Plan(NamedTuple):
    fronts: Fronts
    branches: list[Indices]  # for each thread, whole subtrees in postorder
    trunk: Indices  # the fronts above those
    update_size: int

    @property
    def bytes(self) -> int:
        return 8 * (int(self.fronts.panel_at[-1]) + self.update_size)


def matrix_tree(matrix: BlockMatrix) -> tuple[Tree, Indices, SmallIndices]:
    """The elimination tree, and each node's earlier neighbours."""
    count = len(matrix.starts) - 1
    starts, columns = matrix.starts, matrix.columns
    if not matrix.symmetric:
        is_upper = columns >= owners_of(starts)
        starts, columns = starts_of(is_upper.astype(np.int64))[starts], columns[is_upper]
    starts, earlier = transposed(starts, columns.astype(np.int64), count)
    return elimination_tree(starts, earlier, np.arange(count)), starts, earlier


@kernel
def _list_borders(
    starts: Indices, earlier: SmallIndices, front_of: Indices, parent: Indices, fronts: Fronts, scratch: Indices
) -> None:
    """A node is on the border of each front on the way up from an earlier neighbour. scratch (3, fronts) is zero."""
    seen, listed, eliminated = scratch[0], scratch[1], scratch[2]
    for node in range(len(front_of)):
        home = front_of[node]
        for at in range(starts[node], starts[node + 1]):
            front = front_of[earlier[at]]
            while front != home and seen[front] != node:
                above, place = parent[front], fronts.border_at[front] + listed[front]
                fronts.border[place], seen[front] = node, node
                listed[front] += 1
                if above == home:
                    fronts.in_parent[place] = eliminated[home]
                else:
                    fronts.in_parent[place] = fronts.own_at[above + 1] - fronts.own_at[above] + listed[above]
                    fronts.in_parent[place] -= seen[above] == node
                front = above
        eliminated[home] += 1


@kernel
def _postorder(parent: Indices, costs: Floats, sizes: Indices, free: Indices, ranks: Indices) -> None:
    """Sum `costs` and `sizes` over subtrees, and rank the fronts. The last entries stand for a root above all."""
    for front in range(len(parent)):
        costs[parent[front]] += costs[front]
        sizes[parent[front]] += sizes[front]
    for front in range(len(parent) - 1, -1, -1):
        free[front] = free[parent[front]]
        free[parent[front]] += sizes[front]
        ranks[front] = free[front] + sizes[front] - 1


def _share_out(roots: list[int], costs: Floats, fronts: Fronts, threads: int) -> list[list[int]]:
    """Split the costliest subtree until the threads' shares are nearly equal."""
    while True:
        roots.sort(key=costs.__getitem__, reverse=True)
        shares: list[tuple[float, int, list[int]]] = [(0.0, thread, []) for thread in range(threads)]
        for root in roots:
            load, thread, taken = shares[0]
            taken.append(root)
            heapq.heapreplace(shares, (load + costs[root], thread, taken))
        children = fronts.children[fronts.children_at[roots[0]] : fronts.children_at[roots[0] + 1]].tolist()
        is_even = max(shares)[0] <= _IMBALANCE * costs[roots].sum() / threads
        if is_even or not children or len(roots) >= _SUBTREES_PER_THREAD * threads:
            return [taken for _, _, taken in shares if taken]
        roots = roots[1:] + children


@kernel
def _stack_updates(group: Indices, base: int, parent: Indices, sizes: Indices, fronts: Fronts, side: Indices) -> int:
    """Place a group's updates on two stacks, a parent's opposite its children's, so that none is ever moved.

    The stacks grow towards each other from the ends of the group's room, whose size is returned.
    side (all fronts + 1,) comes in and leaves as −1.
    """
    for i in range(len(group) - 1, -1, -1):
        side[group[i]] = side[parent[group[i]]] == 0
    rising = falling = room = 0
    for front in group:
        rising, falling = rising + sizes[front] * (1 - side[front]), falling + sizes[front] * side[front]
        fronts.update_at[front] = -falling if side[front] else rising - sizes[front]
        room = max(room, rising + falling)
        for at in range(fronts.children_at[front], fronts.children_at[front + 1]):
            child = fronts.children[at]
            rising, falling = rising - sizes[child] * (side[child] == 0), falling - sizes[child] * (side[child] == 1)
    for front in group:
        fronts.update_at[front] += base + room * side[front]
        side[front] = -1
    return room


def analyse(matrix: BlockMatrix, threads: int) -> Plan:
    tree, starts, earlier = matrix_tree(matrix)
    top, costs = gather_fronts(tree)
    is_top = top == np.arange(len(top))
    front_of, tops = (np.cumsum(is_top) - 1)[top], np.flatnonzero(is_top)
    parent, count = np.where(tree.parent[tops] < 0, -1, front_of[tree.parent[tops]]), len(tops)

    own, border, size = np.bincount(front_of), tree.below[tops], matrix.blocks.shape[1]
    by_parent, roots = np.argsort(parent, kind="stable"), np.count_nonzero(parent < 0)
    fronts = Fronts(
        own=np.argsort(front_of, kind="stable"),
        own_at=starts_of(own),
        border=np.empty(border.sum(), np.int32),
        border_at=starts_of(border),
        in_parent=np.empty(border.sum(), np.int32),
        children=by_parent[roots:],
        children_at=starts_of(np.bincount(parent[parent >= 0], minlength=count)),
        panel_at=starts_of(size**2 * own * (own + border)),
        update_at=np.empty(count, np.int64),
    )
    _list_borders(starts, earlier, front_of, parent, fronts, np.zeros((3, count), np.int64))

    costs, sizes, ranks = np.append(costs[tops], 0), np.ones(count + 1, np.int64), np.empty(count, np.int64)
    _postorder(parent, costs, sizes, np.zeros(count + 1, np.int64), ranks)
    postorder = np.argsort(ranks)
    branches = [
        np.concatenate([postorder[ranks[root] + 1 - sizes[root] : ranks[root] + 1] for root in share])
        for share in _share_out(by_parent[:roots].tolist(), costs, fronts, threads)
    ]
    trunk = np.delete(postorder, ranks[np.concatenate(branches)])
    update_size, side = 0, np.full(count + 1, -1)
    for group in (*branches, trunk):
        update_size += _stack_updates(group, update_size, parent, (size * border) ** 2, fronts, side)
    return Plan(fronts, branches, trunk, update_size)
