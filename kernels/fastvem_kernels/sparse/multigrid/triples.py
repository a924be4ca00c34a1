"""A node's u, v and p, or a row of a block, in one vector register. Kernels see them as lanes, of which one is spare.

Arrays may hold single or double precision, but all arithmetic is in double.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from ...dense.blas import cgutils
from ...dense.lanes import LANE, VECTOR, WIDTH, Lane, teach
from ...jit import step

Values = NDArray[np.floating[Any]]
_INDEX = ir.IntType(32)


def get(x: Values, node: Any) -> Lane:
    """From x (nodes, 3). The spare lane is 0."""
    return x[node].astype(np.float64)


def put(x: Values, node: Any, value: Lane) -> None:
    x[node] = value


def block_rows(blocks: Values, at: Any) -> tuple[Lane, ...]:
    """From blocks (count, 9)."""
    return tuple(blocks[at].astype(np.float64).reshape(3, 3))


def parts(value: Lane) -> tuple[float, ...]:
    return tuple(value)


def sums(a: Lane, b: Lane, c: Lane) -> Lane:
    """The triple of each one's sum."""
    return np.sum((a, b, c), axis=1)


@step
def transposed_times(blocks: Values, at: Any, x: Lane) -> Lane:
    (a, b, c), (u, v, p) = block_rows(blocks, at), parts(x)
    return a * u + b * v + c * p


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(lanes))(lanes))


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emits the address of a row."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, arguments[1], builder.extract_value(array.shape, 0))
    return array.data, context.get_data_type(kind.dtype)


def _vector_at(builder: Any, data: Any, row: Any, width: int, first: int, kind: Any) -> Any:
    offset = builder.add(builder.mul(row, row.type(width)), row.type(first))
    return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())


def _in_double(builder: Any, vector: Any) -> Any:
    return vector if vector.type == VECTOR else builder.fpext(vector, VECTOR)


def _emit_get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, element = _row(context, builder, signature, arguments)
    three = builder.load(_vector_at(builder, data, arguments[1], 3, 0, kind := ir.VectorType(element, 3)), align=4)
    return _in_double(builder, _shuffle(builder, three, kind(None), [0, 1, 2, 3]))


def _emit_put(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (data, element), value = _row(context, builder, signature, arguments), arguments[2]
    value = value if element == VECTOR.element else builder.fptrunc(value, ir.VectorType(element, WIDTH))
    three = _shuffle(builder, value, value, [0, 1, 2])
    builder.store(three, _vector_at(builder, data, arguments[1], 3, 0, three.type), align=4)
    return context.get_dummy_value()


def _emit_block_rows(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, element = _row(context, builder, signature, arguments)
    kind = ir.VectorType(element, WIDTH)
    # The last row is loaded from one place earlier, so as not to pass the array's end.
    a, b, c = (builder.load(_vector_at(builder, data, arguments[1], 9, first, kind), align=4) for first in (0, 3, 5))
    rows = [_in_double(builder, row) for row in (a, b, _shuffle(builder, c, c, [1, 2, 3, 3]))]
    return context.make_tuple(builder, signature.return_type, rows)


def _emit_parts(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values = [builder.extract_element(arguments[0], _INDEX(lane)) for lane in range(3)]
    return context.make_tuple(builder, signature.return_type, values)


def _emit_sums(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    a, b, c = arguments
    u, v, p = (
        _shuffle(builder, _shuffle(builder, a, b, [i, WIDTH + i, 0, 0]), c, [0, 1, WIDTH + i, 0]) for i in range(3)
    )
    return builder.fadd(builder.fadd(u, v), p)


teach(get, lambda x, _: (LANE, x, types.uintp), _emit_get)
teach(put, lambda x, *_: (types.none, x, types.uintp, LANE), _emit_put)
teach(block_rows, lambda blocks, _: (types.UniTuple(LANE, 3), blocks, types.uintp), _emit_block_rows)
teach(parts, lambda _: (types.UniTuple(types.float64, 3), LANE), _emit_parts)
teach(sums, lambda *_: (LANE,) * 4, _emit_sums)
