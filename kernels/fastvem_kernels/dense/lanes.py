"""A number type that holds one value for each of four cells, so that a kernel written for one cell does four at once.

A cell's matrices are too small to fill vector registers: most of the time would go to loops and their ends. Lanes have
+, −, ·, / and abs, and a float mixes with them. They cannot be compared but by the functions here. All of this works on
plain floats too, as one lane: those serve very large cells, and runs without the JIT.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import NDArray

from ..arrays import Floats
from ..internals import optional
from .blas import cgutils, templates

Lane: TypeAlias = Any  # a value in each lane
Lanes: TypeAlias = NDArray[Any]  # an array of those

WIDTH = 4
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
FUSED = ("contract",)

_loops = optional("numba.core.cgutils", "for_range", "for_range_slice", "intp_t")
_conversion = optional("numba.core.typeconv:Conversion", "safe")
HAS_VECTORS = bool(_loops and _conversion) and not numba.config.DISABLE_JIT


class _LaneType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lanes")

    def can_convert_from(self, typing: Any, other: Any) -> Any:
        return _conversion.safe if isinstance(other, types.Float | types.Integer) else None


LANE = _LaneType()


@extending.register_model(_LaneType)
class _LaneModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, models: Any, kind: Any) -> None:
        super().__init__(models, kind, VECTOR)


class _LaneArray(np.ndarray):
    """To NumPy, each of its values is a record of four floats."""


@extending.typeof_impl.register(_LaneArray)  # type: ignore[untyped-decorator]
def _type_of_array(array: _LaneArray, context: Any) -> Any:
    return types.Array(LANE, array.ndim, "C" if array.flags.c_contiguous else "A")


_RECORD = np.dtype([("lanes", np.float64, WIDTH)])


def in_lanes(values: Floats | float, shape: tuple[int, ...], is_wide: bool) -> Lanes:
    """A new array that has these values in every lane. Unless it `is_wide`, it has just one."""
    if not (is_wide and HAS_VECTORS):
        return np.full(shape, values, np.float64)
    count = WIDTH * math.prod(shape)
    room = np.zeros(count + WIDTH)
    first = -room.ctypes.data % _RECORD.itemsize // 8  # Compiled code counts on this alignment.
    floats = room[first : first + count]
    if isinstance(values, np.ndarray) or values:
        floats.reshape(*shape, WIDTH)[:] = np.asarray(values)[..., None]
    return floats.view(_RECORD).reshape(shape).view(_LaneArray)


def spread(builder: Any, value: Any) -> Any:
    """Emits a float in every lane."""
    first = builder.insert_element(VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@extending.lower_cast(types.Number, LANE)  # type: ignore[untyped-decorator]
def _from_number(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return spread(builder, context.cast(builder, value, kind, types.float64))


def teach(function: Any, signature_of: Callable[..., Any], emit: Callable[..., Any], *kinds: Any) -> None:
    """Let kernels call a Python function. `signature_of` the arguments' types is (result, *arguments), or None."""

    class Declaration(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return (found := signature_of(*arguments)) and templates.signature(*found)

    templates.infer_global(function, types.Function(Declaration))
    extending.lower_builtin(function, *(kinds or [types.VarArg(types.Any)]))(emit)


def _operator(function: Any, count: int, emit: Callable[..., Any]) -> None:
    def signature_of(*kinds: Any) -> Any:
        return (LANE,) * (count + 1) if LANE in kinds and not any(isinstance(k, types.Array) for k in kinds) else None

    teach(function, signature_of, lambda _, builder, __, values: emit(builder, *values), *[LANE] * count)


def _elementwise(emit: Callable[..., Any], result: Any = None) -> Callable[[Any], Any]:
    """For a function of floats, which then takes lanes too."""

    def signature_of(*kinds: Any) -> Any:
        common = LANE if LANE in kinds else types.float64
        return result or common, *[common] * len(kinds)

    def declare(function: Any) -> Any:
        teach(function, signature_of, lambda _, builder, __, values: emit(builder, *values))
        return function

    return declare


def _intrinsic(builder: Any, name: str, value: Any) -> Any:
    name = f"llvm.{name}.{f'v{WIDTH}' * (value.type == VECTOR)}f64"
    known = builder.module.globals.get(name)
    return builder.call(known or ir.Function(builder.module, ir.FunctionType(value.type, [value.type]), name), [value])


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _operator(_function, 2, lambda builder, a, b, name=_instruction: getattr(builder, name)(a, b, flags=FUSED))
_operator(operator.neg, 1, lambda builder, a: builder.fsub(VECTOR(-0.0), a))
_operator(abs, 1, lambda builder, a: _intrinsic(builder, "fabs", a))


@_elementwise(lambda builder, a: _intrinsic(builder, "sqrt", a))
def square_root(a: Lane) -> Lane:
    return np.sqrt(a)


@_elementwise(lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered(">", a, b), x, y))
def where_above(a: Lane, b: Lane, x: Lane, y: Lane) -> Lane:
    """x in the lanes where a > b, and y in the others."""
    return x if a > b else y


def _emit_all_above(builder: Any, a: Any, b: Any) -> Any:
    above = builder.fcmp_ordered(">", a, b)
    mask = ir.IntType(WIDTH)
    return builder.icmp_unsigned("==", builder.bitcast(above, mask), mask(-1)) if a.type == VECTOR else above


@_elementwise(_emit_all_above, types.boolean)
def all_above(a: Lane, b: Lane) -> bool:
    """Whether a > b in every lane. NaN is neither above nor below."""
    return bool(a > b)


def by_lane(array: Lanes) -> Floats:
    """A view as floats, whose last axis is the lane."""
    return array.view(np.ndarray)["lanes"] if isinstance(array, _LaneArray) else array[..., None]


def _emit_by_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (kind,), size = signature.args, context.get_value_type(types.intp)
    source = context.make_array(kind)(context, builder, arguments[0])
    view = context.make_array(signature.return_type)(context, builder)
    view.data, view.itemsize = builder.bitcast(source.data, ir.DoubleType().as_pointer()), size(8)
    count = size(WIDTH if kind.dtype == LANE else 1)
    view.nitems = builder.mul(source.nitems, count)
    view.shape = cgutils.pack_array(builder, [*cgutils.unpack_tuple(builder, source.shape), count])
    view.strides = cgutils.pack_array(builder, [*cgutils.unpack_tuple(builder, source.strides), size(8)])
    return view._getvalue()


teach(by_lane, lambda kind: (types.Array(types.float64, kind.ndim + 1, kind.layout), kind), _emit_by_lane)
