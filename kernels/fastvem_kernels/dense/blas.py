"""SciPy's BLAS and LAPACK, callable from kernels on views of larger arrays."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types

from ..internals import required

cgutils = required(
    "numba.core.cgutils", "alloca_once_value", "get_or_insert_function", "pack_array", "unpack_tuple", "voidptr_t"
)
templates = required("numba.core.typing.templates", "AbstractTemplate", "infer_global", "signature")
required("numba.core.base:BaseContext", "cast", "get_dummy_value", "make_array")

PLAIN, TRANSPOSED = ord("N"), ord("T")


def bind(library: str, name: str) -> Callable[..., None]:
    """A Fortran routine that takes arrays, floats and integers; a letter is passed as its code.

    `np.dot` would copy views and has no triangular routines, and a ctypes pointer cannot be cached.
    SciPy's integers have 32 or 64 bits. Ours have 64, whose first four bytes are the same number on the
    little-endian machines that Numba runs on. So an array for an integer result must be int64, and zero.
    """
    address = extending.get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    symbol = f"fastvem_{name}"
    binding.add_symbol(symbol, address)

    def reference(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return ctypes.c_void_p(value.ctypes.data)
        return ctypes.byref(ctypes.c_double(value) if isinstance(value, float) else ctypes.c_int64(value))

    def routine(*arguments: Any) -> None:
        ctypes.CFUNCTYPE(None)(address)(*map(reference, arguments))

    class Declaration(templates.AbstractTemplate):  # type: ignore[misc, name-defined]
        key = routine

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return templates.signature(types.none, *arguments)

    def emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = []
        for kind, value in zip(signature.args, arguments, strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                target = types.float64 if isinstance(kind, types.Float) else types.int64
                pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, target))
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
        return context.get_dummy_value()

    templates.infer_global(routine, types.Function(Declaration))
    extending.lower_builtin(routine, types.VarArg(types.Any))(emit_call)
    return routine
