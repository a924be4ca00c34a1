"""Sums and multiples of short rows.

Numba's loops test for overlap and unroll for rows of hundreds. On a cell's rows of ten or thirty, that is most of their
time, so a row is taken here in plain vectors.
"""

from typing import Any

import numba
from numba import extending, types

from ..arrays import Floats
from ..jit import step
from .blas import cgutils
from .lanes import FUSED, HAS_VECTORS, LANE, VECTOR, WIDTH, Lane, Lanes, by_lane

# The plain loops remain for runs that check bounds, or have no JIT or no vectors.
_IN_VECTORS = HAS_VECTORS and not numba.config.BOUNDSCHECK


@extending.intrinsic  # type: ignore[untyped-decorator]
def _combine(typing: Any, factor: Any, source: Any, target: Any) -> Any:
    """target += factor · source, for contiguous rows of lanes, or of at least WIDTH floats."""
    stride = 1 if target.dtype == LANE else WIDTH

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (1, 2))

        def pointer(row: Any, at: Any) -> Any:
            return builder.bitcast(builder.gep(row.data, [at]), VECTOR.as_pointer())

        def combined(at: Any) -> Any:
            product = builder.fmul(arguments[0], builder.load(pointer(source, at), align=8), flags=FUSED)
            old = builder.load(pointer(target, at), align=8)
            return builder.fadd(old, product, flags=FUSED)

        # The last vector may overlap the one before it, so it is read first and written last.
        last = builder.sub(builder.extract_value(target.shape, 0), cgutils.intp_t(stride))
        tail = combined(last)
        with cgutils.for_range_slice(builder, last.type(0), last, last.type(stride)) as (at, _):
            builder.store(combined(at), pointer(target, at), align=8)
        builder.store(tail, pointer(target, last), align=8)
        return context.get_dummy_value()

    return types.none(LANE, source, target), emit


@step
def dot(a: Lanes, b: Lanes) -> Lane:
    """a · b over the length of a."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@step
def add_multiple(factor: Lane, source: Lanes, target: Lanes) -> None:
    """target += factor · source. Both are contiguous."""
    if _IN_VECTORS and len(target) * target.itemsize >= 8 * WIDTH:
        _combine(factor, source, target)
    else:
        for i in range(len(target)):
            target[i] += factor * source[i]


@step
def set_multiple(factor: Lane, source: Lanes, target: Lanes) -> None:
    """target = factor · source. Both are contiguous, and may be the same."""
    for i in range(len(target)):
        target[i] = factor * source[i]


@step
def put_lane(source: Floats, lane: int, target: Lanes) -> None:
    """One cell's row into its lane."""
    floats = by_lane(target)
    for i in range(len(source)):
        floats[i, lane] = source[i]


@step
def take_lane(source: Lanes, lane: int, target: Floats) -> None:
    floats = by_lane(source)
    for i in range(len(target)):
        target[i] = floats[i, lane]
