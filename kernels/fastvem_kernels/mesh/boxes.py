"""A spatial index: a binary tree of bounding boxes, each (x0, y0, x1, y1)."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Indices
from ..jit import kernel

_PAIRS_AT_ONCE = 500_000


def z_order(points: Floats) -> Indices:
    """The order of points (n, 2) along a Morton curve, on which most neighbours stay close."""
    keys = np.zeros(len(points), np.int64)
    for axis in range(2):
        values = points[:, axis] - points[:, axis].min(initial=np.inf)
        bits = (values / (values.max(initial=0) or 1) * (2**31 - 1)).astype(np.int64)
        for shift in (16, 8, 4, 2, 1):
            bits |= bits << shift
            bits &= (2**64 - 1) // (2**shift + 1)  # runs of `shift` ones and zeros
        keys |= bits << axis
    return np.argsort(keys)


@kernel
def _search(tree: Floats, boxes: Floats, first: int, out: Indices) -> tuple[int, int]:
    """List (box, leaf) pairs in out (2, room), from the box `first` on. Returns the next box and the pairs' count."""
    leaves, count = len(tree) // 2, 0
    for box in range(first, len(boxes)):
        if count + leaves > out.shape[1]:
            return box, count
        x0, y0, x1, y1 = boxes[box, 0], boxes[box, 1], boxes[box, 2], boxes[box, 3]
        node = 1
        while node:
            if (tree[node, 0] <= x1) & (tree[node, 1] <= y1) & (tree[node, 2] >= x0) & (tree[node, 3] >= y0):
                if node < leaves:
                    node *= 2
                    continue
                out[0, count], out[1, count] = box, node - leaves
                count += 1
            while node & 1:
                node >>= 1
            node += node > 0
    return len(boxes), count


class BoxTree:
    """Node i holds the nodes 2i and 2i + 1; the second half of the nodes are the boxes themselves."""

    def __init__(self, boxes: Floats) -> None:
        self._order = z_order(boxes[:, :2] + boxes[:, 2:])
        level = 1 << max(len(boxes) - 1, 0).bit_length()
        self._tree = np.empty((2 * level, 4))
        self._tree[level : level + len(boxes)] = np.take(boxes, self._order, axis=0)
        self._tree[level + len(boxes) :] = np.inf, np.inf, -np.inf, -np.inf
        while level > 1:
            children, parents = self._tree[level : 2 * level], self._tree[level // 2 : level]
            for side, widest in enumerate((np.minimum, np.minimum, np.maximum, np.maximum)):
                widest(children[::2, side], children[1::2, side], out=parents[:, side])
            level //= 2

    def overlaps(self, boxes: Floats) -> Iterator[tuple[Indices, Indices]]:
        """Batches of pairs that overlap or touch: one of `boxes`, in rising order, and one of the tree's."""
        first, pairs = 0, np.empty((2, len(self._tree) // 2 + _PAIRS_AT_ONCE), np.int64)
        boxes = np.ascontiguousarray(boxes)
        while first < len(boxes):
            first, count = _search(self._tree, boxes, first, pairs)
            yield pairs[0, :count].copy(), self._order[pairs[1, :count]]


def boxes_around(first: Floats, second: Floats, margin: Floats | float) -> Floats:
    """(n, 4): the boxes that hold the points first (n, 2) and second (n, 2), with a margin."""
    margin = np.reshape(margin, (-1, 1))
    return np.hstack((np.minimum(first, second) - margin, np.maximum(first, second) + margin))
