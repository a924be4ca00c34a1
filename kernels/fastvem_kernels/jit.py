"""The forms of `numba.njit` that every kernel uses, and where compiled code is kept."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import extending
from numba.core import codegen, compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_config: Any = numba.config
# Sums may be reordered and fused so that they vectorise. NaN and infinity keep their meaning.
_FAST_SUMS = {"reassoc", "contract", "nsz"}
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _fingerprint() -> str:
    digest = hashlib.sha256()
    for source in sorted(_PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _cache_folder() -> str | None:
    """A writable folder named after all kernel sources, or None.

    Numba's own cache goes stale when a callee in another file changes, and raises where it cannot write.
    """
    beside_source = _PACKAGE / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    name = f"fastvem-{_fingerprint()}"
    for root in (_config.CACHE_DIR, beside_source, user_cache):
        if not root or str(root).startswith("~"):
            continue
        folder = Path(root, name, "checked" if _config.BOUNDSCHECK else "fast")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if root is beside_source:
            for outdated in set(beside_source.glob("fastvem-*")) - {folder.parent}:
                shutil.rmtree(outdated, ignore_errors=True)
        return str(folder)
    return None


_CACHE = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached, and releases the GIL so that batches run in parallel.

    Its arithmetic is done as written: the geometric tests rely on that.
    """
    users_folder, _config.CACHE_DIR = _config.CACHE_DIR, _CACHE
    try:
        options = {"cache": _CACHE is not None, "nogil": True, **_OPTIONS}
        return cast(Function, numba.njit(**options)(function))
    finally:
        _config.CACHE_DIR = users_folder


class _LinkedOnly(codegen.JITCodeLibrary):  # type: ignore[misc]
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


class _StepCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def _step_options(fastmath: set[str] | bool) -> dict[str, Any]:
    # Without wrappers and reference counts, a step compiles in a fraction of the time and slices for free.
    return {
        "no_cpython_wrapper": True,
        "_nrt": False,
        "fastmath": fastmath,
        "pipeline_class": _StepCompiler,
        **_OPTIONS,
    }


def _inner(function: Function, fastmath: set[str] | bool) -> Function:
    return cast(Function, numba.njit(**_step_options(fastmath))(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It can neither allocate nor return an array."""
    return _inner(function, _FAST_SUMS)


def strided_step(function: Function) -> Function:
    """A `step` that is compiled once for arrays of any layout, rather than for each mixture of layouts."""
    compiled: Any = step(function)
    if not _config.DISABLE_JIT:
        resolve = compiled.get_call_template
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
        return getattr(kind.instance_class, declaration.__name__, None)

    options = {"jit_options": _step_options(_FAST_SUMS), "strict": False}
    extending.overload_method(numba.types.BaseNamedTuple, declaration.__name__, **options)(method_of)
    return declaration
