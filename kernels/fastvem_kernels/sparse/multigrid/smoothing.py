"""The two halves of a sweep with the incomplete factors. Each reads its arrays in one direction, for the prefetcher."""

import numpy as np

from ...arrays import Floats, Indices, SmallIndices
from ...dense.lanes import Lane
from ...jit import kernel, step
from .triples import Values, block_rows, get, put, sums, transposed_times


@step
def _add_row_and_column(
    factor: float, pivot: int, end: int, columns: SmallIndices, matrix: Floats, x: Values, here: Lane, out: Floats
) -> Lane:
    """Returns a row's product with x, and adds factor times its mirror image's to the later rows of `out`."""
    u = v = p = 0 * here
    mirrored = factor * here
    for at in range(end - 1, pivot, -1):
        j, (a, b, c) = columns[np.uint64(at)], block_rows(matrix, at)
        there = get(x, j)
        u, v, p = u + a * there, v + b * there, p + c * there
        put(out, j, get(out, j) + transposed_times(matrix, at, mirrored))
    return sums(u, v, p) + transposed_times(matrix, pivot, here)


@kernel
def product(
    first: int, stop: int, starts: Indices, columns: SmallIndices, matrix: Floats, x: Floats, out: Floats
) -> None:
    """out = A x. The later rows must be done."""
    for i in range(stop - 1, first - 1, -1):
        put(out, i, _add_row_and_column(1.0, starts[i], starts[i + 1], columns, matrix, x, get(x, i), out))


@kernel
def ascend(
    first: int,
    stop: int,
    starts: Indices,
    columns: SmallIndices,
    matrix: Floats,
    factors: Values,
    x: Values,
    y: Floats,
    from_zero: bool,
) -> None:
    """y = D⁻¹ U⁻ᵀ (y − A x), in place. If `from_zero`, x counts as 0."""
    for i in range(first, stop):
        pivot, end, own = starts[np.uint64(i)], starts[np.uint64(i + 1)], get(y, i)
        if from_zero:
            for at in range(pivot + 1, end):
                j = columns[np.uint64(at)]
                put(y, j, get(y, j) - transposed_times(factors, at, own))
        else:
            here = get(x, i)
            u = v = p = 0 * here
            for at in range(pivot + 1, end):
                there, (a, b, c) = get(x, columns[np.uint64(at)]), block_rows(matrix, at)
                u, v, p = u + a * there, v + b * there, p + c * there
            own = own - (sums(u, v, p) + transposed_times(matrix, pivot, here))
            for at in range(pivot + 1, end):
                j = columns[np.uint64(at)]
                put(y, j, get(y, j) - transposed_times(matrix, at, here) - transposed_times(factors, at, own))
        put(y, i, transposed_times(factors, pivot, own))


@kernel
def descend(
    first: int,
    stop: int,
    starts: Indices,
    columns: SmallIndices,
    matrix: Floats,
    factors: Values,
    x: Values,
    y: Floats,
    from_zero: bool,
    b: Values,
    residual: Floats,
) -> None:
    """y = U⁻¹ y, and x += y. Then, unless it is empty, residual = b − A x. The later rows must be done."""
    for i in range(stop - 1, first - 1, -1):
        pivot, end, own = starts[np.uint64(i)], starts[np.uint64(i + 1)], get(y, i)
        u = v = p = 0 * own
        for at in range(end - 1, pivot, -1):
            there, (one, two, three) = get(y, columns[np.uint64(at)]), block_rows(factors, at)
            u, v, p = u + one * there, v + two * there, p + three * there
        own = own - sums(u, v, p)
        put(y, i, own)
        put(x, i, own if from_zero else own + get(x, i))
        if len(residual):  # It is that of x as it was rounded.
            put(residual, i, get(b, i) - _add_row_and_column(-1.0, pivot, end, columns, matrix, x, get(x, i), residual))
