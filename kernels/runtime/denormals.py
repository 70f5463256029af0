"""Treat denormal floats as zero inside a kernel: on many x86 cores each costs ~100 cycles."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
_FLUSH_BITS = 0x8040  # MXCSR: flush to zero, and denormals are zero
_I32 = ir.IntType(32)


def _mxcsr(builder: Any, instruction: str, value: Any) -> Any:
    """Pass `value` through memory to stmxcsr or ldmxcsr, and return what the memory then holds."""
    if not _IS_X86:
        return value
    memory = cgutils.alloca_once_value(builder, value)
    signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
    function = cgutils.get_or_insert_function(
        builder.module, signature, f"llvm.x86.sse.{instruction}"
    )
    builder.call(function, [builder.bitcast(memory, cgutils.voidptr_t)])
    return builder.load(memory)


@intrinsic
def flush_denormals(_: Any) -> Any:
    """flush_denormals(): returns the caller's mode, which must go to `restore_denormals`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mode = _mxcsr(builder, "stmxcsr", _I32(0))
        _mxcsr(builder, "ldmxcsr", builder.or_(mode, _I32(_FLUSH_BITS)))
        return mode

    return types.int32(), emit


@intrinsic
def restore_denormals(_: Any, mode: Any) -> Any:
    """restore_denormals(mode)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _mxcsr(builder, "ldmxcsr", args[0])

    return types.none(types.int32), emit
