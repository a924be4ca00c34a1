"""The matrix product that all cell kernels use."""

import numba

from ..arrays import Floats
from ..jit import step, strided_step
from .blas import PLAIN, TRANSPOSED, bind
from .tiles import HAS_VECTORS, LANES, ROWS, any_tile, narrow_tile, wide_tile

_dgemm = bind("blas", "dgemm")
# Multiplications up to which tiles beat BLAS. Without the JIT there are no tiles.
_SMALL = 100_000 if HAS_VECTORS and not numba.config.DISABLE_JIT else 0


@step
def _layout(row_stride: int, column_stride: int, columns: int) -> tuple[int, int]:
    if column_stride == 8 and row_stride >= 8 * columns:
        return PLAIN, row_stride // 8
    return TRANSPOSED, column_stride // 8


@strided_step
def multiply(a: Floats, b: Floats, out: Floats, scale: float, keep: float) -> None:
    """out = scale · a b + keep · out, with `keep` 0 or 1.

    a (m, l) and b (l, n) are blocks of row-major arrays, or transposes of such; out (m, n) is a row-major block.
    An empty product leaves `out` as it is.
    """
    (m, inner), n = a.shape, b.shape[1]
    if m * n * inner > _SMALL:
        form_a, lead_a = _layout(a.strides[0], a.strides[1], inner)
        form_b, lead_b = _layout(b.strides[0], b.strides[1], n)
        _dgemm(form_b, form_a, n, m, inner, scale, b, lead_b, a, lead_a, keep, out, out.strides[0] // 8)
    elif HAS_VECTORS and m * n * inner > 0:
        for i in range(0, m, ROWS):
            j = 0
            while j < n:
                if n < LANES or b.strides[1] != 8:
                    any_tile(a, b, out, i, j, scale, keep != 0)
                elif n - j == LANES or 2 * LANES < n - j < 3 * LANES:  # Never leave less than a vector.
                    narrow_tile(a, b, out, i, j, scale, keep != 0)
                else:
                    wide_tile(a, b, out, i, j, scale, keep != 0)
                    j += LANES
                j += LANES
