"""A shortcut through Numba's compiler, which halves the first run. Where Numba lacks a part of it, it is not taken.

Numba links, optimises and turns into machine code each function with all that it calls, again at each level of calls.
A step runs only inside a kernel, so here all of that is left to the kernel.
"""

from contextlib import suppress
from typing import Any

from .internals import optional

_Compiler = optional("numba.core.compiler:Compiler", "compile_extra")
_Library = optional(
    "numba.core.codegen:JITCodeLibrary",
    *("_optimize_functions", "_finalize_final_module", "_get_module_for_linking", "_verify_declare_only_symbols"),
)


class _StepLibrary(_Library or object):  # type: ignore[misc]
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _verify_declare_only_symbols(self) -> None:
        pass

    def finalize(self) -> None:
        """Numba needs the step's global variables, but none of its code."""
        own, self._final_module = self._final_module, self._final_module.clone()
        _set_linkage(self._final_module, "available_externally")
        self._finalize_final_module()
        self._final_module = own

    def _get_module_for_linking(self) -> Any:
        whole, needed = self._final_module.clone(), [self]
        for library in needed:  # It grows meanwhile.
            if isinstance(library, _StepLibrary):
                needed += [each for each in dict.fromkeys(library._linking_libraries) if each not in needed]
        # Numba's own functions are taken only if something already calls them, so they come last.
        for library in sorted(needed[1:], key=lambda each: not isinstance(each, _StepLibrary)):
            is_step = isinstance(library, _StepLibrary)
            whole.link_in(library._final_module if is_step else library._get_module_for_linking(), preserve=True)
        _set_linkage(whole, "linkonce_odr")
        return whole


def _set_linkage(module: Any, linkage: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
            function.linkage = linkage


class _StepCompiler(_Compiler or object):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        with suppress(AttributeError, TypeError):  # Numba then makes a library of its own.
            library = _StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
            library.enable_object_caching()
            if hasattr(library, "_final_module") and hasattr(library, "_linking_libraries"):
                self.state.library = library
        return super().compile_extra(function)


STEP_PIPELINE = {"pipeline_class": _StepCompiler} if _Compiler and _Library else {}
