"""A few rows and columns of a matrix product, held in vector registers.

On a cell's small matrices, BLAS spends most of its time packing them and waiting for a lock that all threads share,
and Numba's loops keep their sums in memory. So these tiles are spelled out for LLVM, in portable vectors.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from ..internals import optional

cgutils = optional(
    "numba.core.cgutils",
    *("alloca_once_value", "for_range", "for_range_slice", "int32_t", "intp_t", "unpack_tuple", "voidptr_t"),
)
HAS_VECTORS = cgutils is not None  # Otherwise products go to BLAS, and rows to plain loops.

ROWS, LANES = 4, 4

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FUSED = ("contract",)


class _Matrix:
    """Emits the loads and stores of a 2D array. What would lie past its end is moved back, and so repeats."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any, packed: bool) -> None:
        array = context.make_array(kind)(context, builder, value)
        self.builder, self.data, self.packed = builder, array.data, packed
        self.shape, self.strides = (cgutils.unpack_tuple(builder, part) for part in (array.shape, array.strides))

    def clamped(self, axis: int, start: Any, count: int) -> list[Any]:
        builder = self.builder
        last = builder.sub(self.shape[axis], start.type(LANES if axis and self.packed else 1))
        wanted = [builder.add(start, start.type(i)) for i in range(count)]
        return [builder.select(builder.icmp_signed("<", index, last), index, last) for index in wanted]

    def pointer(self, row: Any, column: Any, kind: Any) -> Any:
        builder = self.builder
        step = column.type(8) if self.packed else self.strides[1]
        offset = builder.add(builder.mul(row, self.strides[0]), builder.mul(column, step))
        bytes_in = builder.gep(builder.bitcast(self.data, cgutils.voidptr_t), [offset])
        return builder.bitcast(bytes_in, kind.as_pointer())

    def load(self, row: Any, columns: list[Any]) -> Any:
        if self.packed:
            return self.builder.load(self.pointer(row, columns[0], VECTOR), align=8)
        return gather(self.builder, [self.builder.load(self.pointer(row, j, VECTOR.element)) for j in columns])

    def store(self, row: Any, columns: list[Any], vector: Any) -> None:
        if self.packed:
            self.builder.store(vector, self.pointer(row, columns[0], VECTOR), align=8)
            return
        for lane, column in enumerate(columns):
            value = self.builder.extract_element(vector, cgutils.int32_t(lane))
            self.builder.store(value, self.pointer(row, column, VECTOR.element))


def gather(builder: Any, values: list[Any]) -> Any:
    vector = VECTOR(None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return vector


def _tile(vectors: int, packed: bool) -> Callable[..., None]:
    """tile(a, b, out, i, j, scale, keep): out = scale · a b + (out if keep else 0), from row i and column j on.

    If `packed`, b and out must have at least LANES columns, which lie next to each other.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, out = (_Matrix(context, builder, signature.args[n], arguments[n], packed and n > 0) for n in range(3))
        i, j, scale, keep = arguments[3:]
        rows, all_columns = out.clamped(0, i, ROWS), out.clamped(1, j, vectors * LANES)
        columns = [all_columns[v * LANES : (v + 1) * LANES] for v in range(vectors)]
        places = [(row, some, cgutils.alloca_once_value(builder, VECTOR(None))) for row in rows for some in columns]
        with cgutils.for_range(builder, a.shape[1]) as loop:
            for row, some, total in places:
                product = builder.fmul(a.load(row, [loop.index] * LANES), b.load(loop.index, some), flags=_FUSED)
                builder.store(builder.fadd(builder.load(total), product, flags=_FUSED), total)
        # Clamped places repeat, so all are read before any is written.
        scales, results = gather(builder, [scale] * LANES), []
        for row, some, total in places:
            old = builder.select(keep, out.load(row, some), VECTOR(None))
            results.append(builder.fadd(old, builder.fmul(scales, builder.load(total), flags=_FUSED), flags=_FUSED))
        for (row, some, _), result in zip(places, results, strict=True):
            out.store(row, some, result)
        return context.get_dummy_value()

    def declare(typing: Any, a: Any, b: Any, out: Any, i: Any, j: Any, scale: Any, keep: Any) -> Any:
        return types.none(a, b, out, types.intp, types.intp, types.float64, types.boolean), emit

    tile: Callable[..., None] = extending.intrinsic(declare)
    return tile


wide_tile, narrow_tile, any_tile = _tile(2, packed=True), _tile(1, packed=True), _tile(1, packed=False)
