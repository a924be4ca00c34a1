"""The coarse matrix Pᵀ A P. It is G + Gᵀ, where G takes only A's upper triangle and half its diagonal."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, SmallIndices
from ...dense.rows import add_multiple
from ...jit import kernel, step
from .triples import Values


class Rows(NamedTuple):
    """A scalar sparse matrix."""

    starts: SmallIndices
    columns: SmallIndices
    weights: Values


@kernel
def coarse_pairs(
    first: int,
    stop: int,
    starts: Indices,
    columns: SmallIndices,
    up: Rows,
    down: Rows,
    seen: SmallIndices,
    out: Indices,
) -> tuple[int, int]:
    """List G's places in out (room, 2). Returns the next row, for when the room runs out, and their count.

    `up` is P and `down` is Pᵀ. seen (coarse nodes,) starts as −1.
    """
    count = 0
    for a in range(first, stop):
        if count + len(seen) >= len(out):
            return a, count
        for r in range(down.starts[a], down.starts[a + 1]):
            for at in range(np.uint64(starts[down.columns[r]]), np.uint64(starts[down.columns[r] + 1])):
                j = np.uint64(columns[at])
                for place in range(np.uint64(up.starts[j]), np.uint64(up.starts[j + np.uint64(1)])):
                    b = np.uint64(up.columns[place])
                    out[np.uint64(count), 0], out[np.uint64(count), 1] = a, b
                    count += seen[b] != a
                    seen[b] = a
    return stop, count


@step
def _add_to_upper(
    a: int, b: int, values: Floats, starts: Indices, columns: SmallIndices, out: Floats, sums: Values
) -> None:
    """Add G's block at (a, b), and so its transpose at (b, a), to whichever is held. values (12,) are cleared."""
    at = starts[min(a, b)]
    while columns[at] != max(a, b):
        at += 1
    for i in range(3):
        for j in range(3):
            out[at, 3 * i + j] += (a <= b) * values[3 * i + j] + (b <= a) * values[3 * j + i]
    sums[at] += (1 + (a == b)) * values[9]
    values[:] = 0.0


@kernel
def coarse_blocks(
    first: int,
    stop: int,
    fine: tuple[Indices, SmallIndices, Floats, Values],
    units: Floats,
    up: Rows,
    down: Rows,
    coarse: tuple[Indices, SmallIndices, Floats, Values],
    slots: SmallIndices,
    listed: SmallIndices,
    row: Floats,
) -> None:
    """Add these rows of G to the coarse matrix. Each matrix has a scalar one beside it.

    The fine blocks count as multiplied by units (nodes, 2) on both sides. The rest is scratch: slots (coarse nodes,) of
    −1, listed (longest,), and row (longest + 1, 12) of zeros.
    """
    starts, columns, blocks, scalars = fine
    block = row[-1]
    for a in range(first, stop):
        count = 0
        for r in range(down.starts[a], down.starts[a + 1]):
            i = np.uint64(down.columns[r])
            for at in range(np.uint64(starts[i]), np.uint64(starts[i + np.uint64(1)])):
                j = np.uint64(columns[at])
                weight = np.float64(down.weights[r]) * (0.5 if i == j else 1.0)
                for m in range(3):
                    for n in range(3):
                        block[3 * m + n] = weight * units[i, m // 2] * units[j, n // 2] * blocks[at, 3 * m + n]
                block[9] = weight * scalars[at]
                for place in range(np.uint64(up.starts[j]), np.uint64(up.starts[j + np.uint64(1)])):
                    b = np.uint64(up.columns[place])
                    if slots[b] < 0:
                        slots[b], listed[count] = count, b
                        count += 1
                    add_multiple(np.float64(up.weights[place]), block, row[np.uint64(slots[b])])
        for slot in range(count):
            _add_to_upper(a, listed[slot], row[slot], *coarse)
            slots[listed[slot]] = -1


@kernel
def stabilise(starts: Indices, columns: SmallIndices, blocks: Floats, strength: float) -> None:
    """Take a graph Laplacian off the pressures, with the weights (B_ij² / A_jj + B_ji² / A_ii) times a strength."""
    for i in range(len(starts) - 1):
        ours = starts[i]
        for at in range(ours + 1, starts[i + 1]):
            theirs, weight = starts[columns[at]], 0.0
            for axis in range(2):
                weight += blocks[at, 6 + axis] ** 2 / blocks[theirs, 4 * axis]
                weight += blocks[at, 3 * axis + 2] ** 2 / blocks[ours, 4 * axis]
            weight *= strength
            blocks[at, 8] += weight
            blocks[ours, 8] -= weight
            blocks[theirs, 8] -= weight
