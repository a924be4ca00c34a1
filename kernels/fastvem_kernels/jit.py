"""The forms of `numba.njit` that every kernel uses. Shortcuts that a Numba does not offer are left out."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba import extending

from .cache import cached_njit
from .internals import lacking, optional, required
from .linking import STEP_PIPELINE

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused so that they vectorise. NaN and infinity keep their meaning.
_FAST_SUMS = {"reassoc", "contract", "nsz"}


def _offered(**options: Any) -> dict[str, Any]:
    """Numba refuses an option that it does not know."""
    return {name: value for name, value in options.items() if optional("numba.core.cpu:CPUTargetOptions", name)}


# Without wrappers and reference counts, a function compiles in a fraction of the time and slices for free.
_OPTIONS = {"error_model": "numpy", **_offered(no_cfunc_wrapper=True, _nrt=False)}
_STEP_OPTIONS = _OPTIONS | _offered(no_cpython_wrapper=True)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached, and releases the GIL so that batches run in parallel.

    Its arithmetic is done as written: the geometric tests rely on that.
    """
    return cast(Function, cached_njit(function, nogil=True, **_OPTIONS))


def _step_options(fastmath: set[str] | bool) -> dict[str, Any]:
    return {"fastmath": fastmath, **STEP_PIPELINE, **_STEP_OPTIONS}


def _inner(function: Function, fastmath: set[str] | bool) -> Function:
    compiled: Any = numba.njit(**_step_options(fastmath))(function)
    if resolve := getattr(compiled, "get_call_template", None):  # Numba would compile it again for each constant.
        compiled.get_call_template = lambda kinds, named: resolve(list(map(numba.types.unliteral, kinds)), named)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It can neither allocate nor return an array."""
    return _inner(function, _FAST_SUMS)


@extending.intrinsic  # type: ignore[untyped-decorator]
def never_inline(typing: Any) -> Any:
    """For a step with many callers. A copy in each would take long to compile, and crowd the instruction cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.types.none(), emit


def exact_step(function: Function) -> Function:
    """A `step` whose arithmetic is done as written, for differences of coordinates and tests of sign."""
    return _inner(function, False)


def step_method(declaration: Function) -> Function:
    """Let kernels call the method of this name and signature on any NamedTuple, as a `step`.

    The declaration serves those that have none. A kernel is then compiled and cached once for each class.
    One that took a function could not be cached.
    """

    @wraps(declaration)
    def method_of(kind: Any, *arguments: Any) -> Any:
        if not hasattr(kind, "instance_class"):
            raise lacking("the instance_class of a NamedTuple's type")
        return getattr(kind.instance_class, declaration.__name__, declaration)

    options = {"jit_options": _step_options(_FAST_SUMS), "strict": False}
    extending.overload_method(required("numba.core.types:BaseNamedTuple"), declaration.__name__, **options)(method_of)
    return declaration
