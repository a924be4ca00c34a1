"""SciPy's BLAS and LAPACK, callable from kernels on views of larger arrays."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing import templates

PLAIN, TRANSPOSED = ord("N"), ord("T")


def bind(library: str, name: str) -> Callable[..., None]:
    """A Fortran routine that takes arrays, floats and integers; a letter is passed as its code.

    `np.dot` would copy views and has no triangular routines, and a ctypes pointer cannot be cached.
    """
    address = extending.get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    symbol = f"fastvem_{name}"
    binding.add_symbol(symbol, address)

    def reference(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return ctypes.c_void_p(value.ctypes.data)
        return ctypes.byref(ctypes.c_double(value) if isinstance(value, float) else ctypes.c_int(value))

    def routine(*arguments: Any) -> None:
        ctypes.CFUNCTYPE(None)(address)(*map(reference, arguments))

    class Declaration(templates.AbstractTemplate):  # type: ignore[misc]
        key = routine

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return templates.signature(types.none, *arguments)

    def emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = []
        for kind, value in zip(signature.args, arguments, strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                target = types.float64 if isinstance(kind, types.Float) else types.int32
                pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, target))
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
        return context.get_dummy_value()

    templates.infer_global(routine, types.Function(Declaration))
    extending.lower_builtin(routine, types.VarArg(types.Any))(emit_call)
    return routine
