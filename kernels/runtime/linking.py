"""Compile a helper only as far as LLVM's IR, for the kernels that call it to finish.

Numba optimises every function, with all that it calls, and makes machine code of it. For a helper
that code never runs, since each kernel links a copy of its own. Leaving it out saves most of the
compile time. A Numba whose libraries are built otherwise compiles helpers in its usual way.
"""

from types import SimpleNamespace
from typing import Any

from numba import config, types
from numba.core import codegen, compiler

_STEPS = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")


class _IrOnly(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        """Once it is finished, Numba asks only to store an object beside the machine code."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class HelperCompiler(compiler.Compiler):
    """Numba's own passes, into a library that stays IR."""

    def define_pipelines(self) -> Any:
        if all(hasattr(codegen.JITCodeLibrary, step) for step in _STEPS):
            name = self.state.func_id.func_qualname
            self.state.library = _IrOnly(self.state.targetctx.codegen(), name)
        return super().define_pipelines()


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
