"""A few rows and columns of a matrix product, held in registers.

On a cell's small matrices, BLAS spends most of its time packing them and waiting for a lock that all threads share,
and Numba's loops keep their sums in memory. So the tile is spelled out for LLVM.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types

from .blas import cgutils
from .lanes import FUSED

SIDE = 3  # Nine sums and the six factors fill sixteen registers.


class _Matrix:
    """Emits the addresses in a 2D array."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        array = context.make_array(kind)(context, builder, value)
        self.builder, self.data = builder, array.data
        self.shape, self.strides = (cgutils.unpack_tuple(builder, part) for part in (array.shape, array.strides))

    def clamped(self, axis: int, start: Any) -> list[Any]:
        """SIDE indices. What would lie past the end is moved back, and so repeats."""
        builder, last = self.builder, self.builder.sub(self.shape[axis], start.type(1))
        wanted = [builder.add(start, start.type(i)) for i in range(SIDE)]
        return [builder.select(builder.icmp_signed("<", index, last), index, last) for index in wanted]

    def pointer(self, row: Any, column: Any) -> Any:
        builder = self.builder
        offset = builder.add(builder.mul(row, self.strides[0]), builder.mul(column, self.strides[1]))
        bytes_in = builder.gep(builder.bitcast(self.data, ir.IntType(8).as_pointer()), [offset])
        return builder.bitcast(bytes_in, self.data.type)


@extending.intrinsic  # type: ignore[untyped-decorator]
def tile(typing: Any, a: Any, b: Any, out: Any, i: Any, j: Any, scale: Any, keep: Any) -> Any:
    """out = scale · a b + (out if keep else 0), in SIDE rows and columns from i and j on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, out = (_Matrix(context, builder, signature.args[n], arguments[n]) for n in range(3))
        i, j, scale, keep = arguments[3:]
        rows, columns, zero = out.clamped(0, i), out.clamped(1, j), scale.type(None)
        totals = [[cgutils.alloca_once_value(builder, zero) for _ in columns] for _ in rows]
        with cgutils.for_range(builder, a.shape[1]) as loop:
            rights = [builder.load(b.pointer(loop.index, column)) for column in columns]
            for row, of_row in zip(rows, totals, strict=True):
                left = builder.load(a.pointer(row, loop.index))
                for right, total in zip(rights, of_row, strict=True):
                    product = builder.fmul(left, right, flags=FUSED)
                    builder.store(builder.fadd(builder.load(total), product, flags=FUSED), total)
        places = [out.pointer(row, column) for row in rows for column in columns]
        results = [builder.fmul(scale, builder.load(total), flags=FUSED) for of_row in totals for total in of_row]
        with builder.if_else(keep) as (adding, replacing):
            with adding:  # Clamped places repeat, so all are read before any is written.
                sums = [builder.fadd(builder.load(p), r, flags=FUSED) for p, r in zip(places, results, strict=True)]
                list(map(builder.store, sums, places))
            with replacing:
                list(map(builder.store, results, places))
        return context.get_dummy_value()

    return types.none(a, b, out, types.intp, types.intp, out.dtype, types.boolean), emit
