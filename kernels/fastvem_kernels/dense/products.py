"""The matrix products that all cell kernels use: in tiles for lanes, and by BLAS for plain floats."""

from typing import Any

from numba import types

from ..jit import never_inline, step
from .blas import PLAIN, TRANSPOSED, bind
from .lanes import LANE, Lane, Lanes, teach
from .tiles import SIDE, tile

_dgemm = bind("blas", "dgemm")


@step
def _layout(row_stride: int, column_stride: int, columns: int) -> tuple[int, int]:
    if column_stride == 8 and row_stride >= 8 * columns:
        return PLAIN, row_stride // 8
    return TRANSPOSED, column_stride // 8


def _by_blas(a: Lanes, b: Lanes, out: Lanes, scale: Lane, keep: float, is_symmetric: bool) -> None:
    (m, inner), n = a.shape, b.shape[1]
    if m * n * inner:
        form_a, lead_a = _layout(a.strides[0], a.strides[1], inner)
        form_b, lead_b = _layout(b.strides[0], b.strides[1], n)
        _dgemm(form_b, form_a, n, m, inner, scale, b, lead_b, a, lead_a, keep, out, out.strides[0] // 8)


def _in_tiles(a: Lanes, b: Lanes, out: Lanes, scale: Lane, keep: float, is_symmetric: bool) -> None:
    never_inline()
    rows, columns = out.shape
    for i in range(0, rows if len(b) else 0, SIDE):
        for j in range(i * is_symmetric, columns, SIDE):
            tile(a, b, out, i, j, scale, keep != 0)
    for i in range(rows if is_symmetric else 0):
        for j in range(i):
            out[i, j] = out[j, i]


def multiply(a: Lanes, b: Lanes, out: Lanes, scale: Lane, keep: float) -> None:
    """out = scale · a b + keep · out, with `keep` 0 or 1.

    a (m, l) and b (l, n) are blocks of row-major arrays, or transposes of such; out (m, n) is a row-major block.
    An empty product leaves `out` as it is.
    """
    _by_blas(a, b, out, scale, keep, False)


def multiply_symmetric(a: Lanes, b: Lanes, out: Lanes, scale: Lane, keep: float) -> None:
    """The same in half the work, if the result is symmetric."""
    _by_blas(a, b, out, scale, keep, True)


_STEPS = {LANE: step(_in_tiles), types.float64: step(_by_blas)}


def _compile_once(function: Any, is_symmetric: bool) -> None:
    """For arrays of any layout, and a scale of their own type."""

    def signature_of(*kinds: Any) -> Any:
        matrix = types.Array(kinds[2].dtype, 2, "A")
        return types.none, matrix, matrix, matrix, matrix.dtype, types.float64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = types.Dispatcher(_STEPS[signature.args[3]])
        resolved = callee.get_call_type(context.typing_context, (*signature.args, types.boolean), {})
        call = context.get_function(callee, resolved)
        return call(builder, (*arguments, context.get_constant(types.boolean, is_symmetric)))

    teach(function, signature_of, emit)


_compile_once(multiply, False)
_compile_once(multiply_symmetric, True)
