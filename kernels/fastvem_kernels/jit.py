"""The forms of `numba.njit` that every kernel uses. Shortcuts that a Numba does not offer are left out."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba import extending

from .cache import cached_njit
from .internals import lacking, optional, required

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused so that they vectorise. NaN and infinity keep their meaning.
_FAST_SUMS = {"reassoc", "contract", "nsz"}

_Compiler = optional("numba.core.compiler:Compiler", "compile_extra")
_Library = optional(
    "numba.core.codegen:JITCodeLibrary", "_optimize_functions", "_optimize_final_module", "_finalize_final_module"
)


def _offered(**options: Any) -> dict[str, Any]:
    """Numba refuses an option that it does not know."""
    return {name: value for name, value in options.items() if optional("numba.core.cpu:CPUTargetOptions", name)}


_OPTIONS = {"error_model": "numpy", **_offered(no_cfunc_wrapper=True)}
# Without wrappers and reference counts, a step compiles in a fraction of the time and slices for free.
_STEP_OPTIONS = _OPTIONS | _offered(no_cpython_wrapper=True, _nrt=False)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached, and releases the GIL so that batches run in parallel.

    Its arithmetic is done as written: the geometric tests rely on that.
    """
    return cast(Function, cached_njit(function, nogil=True, **_OPTIONS))


class _LinkedOnly(_Library or object):  # type: ignore[misc]
    """A step runs only inside a kernel, so only the kernel is optimised and turned into machine code.

    Numba would do both again at each level of calls, which makes the first run half as long again.
    """

    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        whole, self._final_module = self._final_module, self._final_module.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
        self._final_module = whole


class _StepCompiler(_Compiler or object):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        with suppress(AttributeError, TypeError):  # Numba then makes a library of its own.
            library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
            library.enable_object_caching()
            if hasattr(library, "_final_module"):
                self.state.library = library
        return super().compile_extra(function)


def _step_options(fastmath: set[str] | bool) -> dict[str, Any]:
    pipeline = {"pipeline_class": _StepCompiler} if _Compiler and _Library else {}
    return {"fastmath": fastmath, **pipeline, **_STEP_OPTIONS}


def _inner(function: Function, fastmath: set[str] | bool) -> Function:
    return cast(Function, numba.njit(**_step_options(fastmath))(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It can neither allocate nor return an array."""
    return _inner(function, _FAST_SUMS)


def strided_step(function: Function) -> Function:
    """A `step` that is compiled once for arrays of any layout, rather than for each mixture of layouts."""
    compiled: Any = step(function)
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda kinds, keywords: resolve(
            [kind.copy(layout="A") if isinstance(kind, numba.types.Array) else kind for kind in kinds], keywords
        )
    return cast(Function, compiled)


def exact_step(function: Function) -> Function:
    """A `step` whose arithmetic is done as written, for differences of coordinates and tests of sign."""
    return _inner(function, False)


def step_method(declaration: Function) -> Function:
    """Let kernels call the method of this name and signature on any NamedTuple that has one, as a `step`.

    A kernel is then compiled and cached once for each class. One that took a function could not be cached.
    """

    @wraps(declaration)
    def method_of(kind: Any, *arguments: Any) -> Any:
        if not hasattr(kind, "instance_class"):
            raise lacking("the instance_class of a NamedTuple's type")
        return getattr(kind.instance_class, declaration.__name__, None)

    options = {"jit_options": _step_options(_FAST_SUMS), "strict": False}
    extending.overload_method(required("numba.core.types:BaseNamedTuple"), declaration.__name__, **options)(method_of)
    return declaration
