"""An incomplete factorisation Uᵀ D U in the matrix's own pattern."""

from typing import Any

import numpy as np

from ...arrays import Floats, Indices, SmallIndices
from ...dense.lanes import Lane
from ...jit import kernel, step
from .triples import Values, block_rows, get, parts, put, sums, transposed_times


@step
def _invert_pivot(blocks: Values, at: Any) -> bool:
    """Returns whether it had two positive eigenvalues and a negative one, as a quasi-definite matrix's pivots do."""
    a, b, c = np.float64(blocks[at, 0]), np.float64(blocks[at, 1]), np.float64(blocks[at, 2])
    d, e, f = np.float64(blocks[at, 4]), np.float64(blocks[at, 5]), np.float64(blocks[at, 8])
    minor, determinant = a * d - b * b, a * (d * f - e * e) + b * (c * e - b * f) + c * (b * e - c * d)
    scale = 1 / determinant
    blocks[at, 0], blocks[at, 4], blocks[at, 8] = (d * f - e * e) * scale, (a * f - c * c) * scale, minor * scale
    blocks[at, 1] = blocks[at, 3] = (c * e - b * f) * scale
    blocks[at, 2] = blocks[at, 6] = (b * e - c * d) * scale
    blocks[at, 5] = blocks[at, 7] = (b * c - a * e) * scale
    return bool(a > 0 and minor > 0 and determinant < 0)


@step
def _enlarge(blocks: Values, diagonal: Any, amounts: Lane) -> None:
    u, v, p = parts(amounts)
    blocks[diagonal, 0] += u
    blocks[diagonal, 4] += v
    blocks[diagonal, 8] -= p


@kernel
def factorise(
    first: int,
    stop: int,
    starts: Indices,
    columns: SmallIndices,
    blocks: Values,
    rows: Values,
    weights: Floats,
    unit: Floats,
) -> bool:
    """Replace the blocks by D⁻¹ and U. Returns False at a pivot of the wrong signs.

    rows (3 count, 3) is a view of the blocks, and unit (3 longest, 3) is scratch. An entry that falls outside the
    pattern enlarges the two diagonals that it joins instead, by its size times the symmetric weights (1, 9).
    """
    of_u, of_v, of_p = block_rows(weights, 0)
    for i in range(first, stop):
        pivot, end = starts[i], starts[i + 1]
        if not _invert_pivot(blocks, pivot):
            return False
        for at in range(pivot + 1, end):
            for r in range(3):
                put(unit, 3 * (at - pivot) + r, transposed_times(blocks, at, get(rows, 3 * pivot + r)))
        for at in range(pivot + 1, end):
            diagonal, last = starts[columns[at]], starts[columns[at] + 1] - 1
            a, b, c = block_rows(blocks, at)
            target, (m0, m1, m2), (m3, m4, m5), (m6, m7, m8) = diagonal, parts(a), parts(b), parts(c)
            lost_u = lost_v = lost_p = 0 * a
            for other in range(at, end):
                column, row = columns[np.uint64(other)], 3 * (other - pivot)
                a, b, c = get(unit, row), get(unit, row + 1), get(unit, row + 2)
                u, v, p = m0 * a + m3 * b + m6 * c, m1 * a + m4 * b + m7 * c, m2 * a + m5 * b + m8 * c
                while target < last and columns[np.uint64(target)] < column:
                    target += 1
                if columns[np.uint64(target)] == column:
                    put(rows, 3 * target, get(rows, 3 * target) - u)
                    put(rows, 3 * target + 1, get(rows, 3 * target + 1) - v)
                    put(rows, 3 * target + 2, get(rows, 3 * target + 2) - p)
                else:
                    u, v, p = of_u * abs(u), of_v * abs(v), of_p * abs(p)
                    lost_u, lost_v, lost_p = lost_u + u, lost_v + v, lost_p + p
                    _enlarge(blocks, np.uint64(starts[np.uint64(column)]), u + v + p)
            _enlarge(blocks, np.uint64(diagonal), sums(lost_u, lost_v, lost_p))
            for r in range(3):
                put(rows, 3 * at + r, get(unit, 3 * (at - pivot) + r))
    return True
