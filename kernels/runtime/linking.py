"""Numba's pipeline, less the work that is thrown away.

Numba optimises every function twice, with all that it calls, and makes machine code of it. For a
helper that code never runs, since each kernel links a copy of its own. So a helper is compiled only
as far as LLVM's IR, and a kernel links each helper once and is optimised once. A Numba whose
libraries are built otherwise compiles in its usual way.
"""

from types import SimpleNamespace
from typing import Any

from numba import config, types
from numba.core import codegen, compiler

_STEPS = (
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "_get_module_for_linking",
)
# For closures, `with`, array expressions, literals and reference counts: kernels have none.
_IDLE_PASSES = (
    "WithLifting",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "NopythonRewrites",
    "InlineClosureLikes",
    "IRLegalization",
)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(_Library):
    @property
    def codegen(self) -> Any:
        """Once it is finished, Numba asks only to store an object beside the machine code."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        libraries = self._linking_libraries
        for library in libraries:  # it grows as it is read, so that callers come before callees
            if isinstance(library, _HelperLibrary):
                libraries += [it for it in library._linking_libraries if it not in libraries]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _Compiler(compiler.Compiler):
    library: type[_Library]

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        if all(hasattr(codegen.JITCodeLibrary, step) for step in _STEPS):
            name = self.state.func_id.func_qualname
            self.state.library = self.library(self.state.targetctx.codegen(), name)
            self.state.library.enable_object_caching()
            for pipeline in pipelines:
                pipeline.passes = [p for p in pipeline.passes if p[0].__name__ not in _IDLE_PASSES]
                pipeline.finalize()
        return pipelines


class HelperCompiler(_Compiler):
    """For a function that only kernels call."""

    library = _HelperLibrary


class KernelCompiler(_Compiler):
    """For a function that Python calls."""

    library = _KernelLibrary


def without_literals(dispatcher: Any) -> Any:
    """Numba would compile a helper anew for each constant that it is called with."""
    if config.DISABLE_JIT:  # then it is a plain function, and `bind` says why it cannot run
        return dispatcher
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template_for(
        tuple(map(types.unliteral, args)), kws
    )
    return dispatcher


def linked_as(dispatcher: Any, helper: Any) -> Any:
    """Let other kernels call `helper` in place of `dispatcher`, which is left to Python."""
    if not config.DISABLE_JIT:
        dispatcher.get_call_template = helper.get_call_template
        dispatcher.get_overload = helper.get_overload
    return dispatcher
