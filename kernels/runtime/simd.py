"""A vector of floats, or of interleaved complex samples, for use inside kernels.

It is one register: 16 floats with AVX-512, and otherwise 8, which NEON holds in two. Writing the
vectors out keeps the hot loops vectorised whatever the auto-vectoriser makes of NaN checks and
aliasing. RT_TRACKER_LANES=8 or 16 sets the size, so that either can be tested on any processor.
Each function below is called as its name and docstring say; its Python body only emits the IR.
"""

import operator
import os
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_USUAL_LANES = 16 if "+avx512f" in _FEATURES else 8

LANES = {"8": 8, "16": 16}.get(os.environ.get("RT_TRACKER_LANES", ""), _USUAL_LANES)  # floats
WIDTH = LANES // 2  # complex samples in a vector
PAD = 16  # rows are padded to a multiple of this many elements, whatever the vector's size

Vector = Any

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_ZERO = ir.Constant(_FLOATS, None)
_HAS_VRANGE = "+avx512dq" in _FEATURES and LANES == 16


class _VectorType(types.Type):
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_vector = _VectorType(f"float32x{LANES}")


def _indices(values: Any) -> Any:
    lanes = list(values)
    return ir.Constant(ir.VectorType(_I32, len(lanes)), lanes)


def _call(builder: Any, name: str, returns: Any, *args: Any) -> Any:
    signature = ir.FunctionType(returns, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _repeat(builder: Any, *values: Any) -> Any:
    """A vector that repeats the given scalars."""
    vector = ir.Constant(ir.VectorType(values[0].type, LANES), None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _I32(lane))
    return builder.shuffle_vector(vector, vector, _indices(i % len(values) for i in range(LANES)))


def _address(context: Any, builder: Any, kind: Any, row: Any, index: Any, count: Any) -> Any:
    """The address of row[index]. Under NUMBA_BOUNDSCHECK, `count` elements must follow it."""
    array = context.make_array(kind)(context, builder, row)
    if context.enable_boundscheck:
        length = builder.extract_value(array.shape, 0)
        cgutils.do_boundscheck(context, builder, index, length)
        last = builder.sub(builder.add(index, count), _I64(1))
        cgutils.do_boundscheck(context, builder, last, length)
    return builder.gep(array.data, [builder.mul(index, _I64(kind.ndim))])  # int16 rows are [n, 2]


def _whole_vector(context: Any, builder: Any, kind: Any, row: Any, index: Any) -> Any:
    count = _I64(LANES if kind.dtype == types.float32 else WIDTH)
    return builder.bitcast(
        _address(context, builder, kind, row, index, count), _FLOATS.as_pointer()
    )


def _is_row(kind: Any) -> bool:
    return kind.layout == "C" and (kind.dtype, kind.ndim) in (
        (types.complex64, 1),
        (types.float32, 1),
        (types.int16, 2),
    )


@intrinsic
def load(_: Any, row: Any, index: Any) -> Any:
    """load(row, index): the vector at row[index], of a complex64 or float32 row."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_whole_vector(context, builder, row, *args), align=4)

    return (_vector(row, types.int64), emit) if _is_row(row) and row.ndim == 1 else None


@intrinsic
def store(_: Any, row: Any, index: Any, value: Any) -> Any:
    """store(row, index, vector)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _whole_vector(context, builder, row, *args[:2]), align=4)

    return (types.none(row, types.int64, _vector), emit) if _is_row(row) else None


@intrinsic
def load_first(_: Any, row: Any, index: Any, count: Any) -> Any:
    """load_first(row, index, count): `count` complex64 or int16 I/Q samples, then zeros."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_int = row.dtype == types.int16
        stored = ir.VectorType(ir.IntType(16), LANES) if is_int else _FLOATS
        pointer = builder.bitcast(_address(context, builder, row, *args), stored.as_pointer())
        limit = _repeat(builder, builder.trunc(args[2], _I32))
        wanted = builder.icmp_signed("<", _indices(i // 2 for i in range(LANES)), limit)
        name = f"llvm.masked.load.v{LANES}{'i16' if is_int else 'f32'}.p0"
        value = _call(builder, name, stored, pointer, _I32(2), wanted, ir.Constant(stored, None))
        return builder.sitofp(value, _FLOATS) if is_int else value

    return (_vector(row, types.int64, types.int64), emit) if _is_row(row) else None


@intrinsic
def prefetch(_: Any, row: Any, index: Any) -> Any:
    """prefetch(row, index): start to fetch row[index] into L2. It may lie past the row's end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(row)(context, builder, args[0]).data
        pointer = builder.gep(data, [builder.mul(args[1], _I64(row.ndim))])
        pointer = builder.bitcast(pointer, cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, _I32(0), _I32(2), _I32(1))

    return types.none(row, types.int64), emit


@intrinsic
def pairs(_: Any, even: Any, odd: Any) -> Any:
    """pairs(a, b): the vector a, b, a, b, …"""
    return _vector(types.float32, types.float32), lambda c, builder, s, args: _repeat(
        builder, *args
    )


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """splat(a): a in every lane."""
    return _vector(types.float32), lambda c, builder, s, args: _repeat(builder, *args)


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    """lane(vector, i): one float."""
    return types.float32(_vector, types.int32), lambda c, b, s, args: b.extract_element(*args)


def _unary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a: (_vector(_vector), lambda c, b, s, args: emit(b, *args)))


def _binary(emit: Callable[..., Any]) -> Any:
    signature = _vector(_vector, _vector)
    return intrinsic(lambda _, x, y: (signature, lambda c, b, s, args: emit(b, *args)))


def _permutation(source: Callable[[int], int]) -> Any:
    return _unary(lambda b, a: b.shuffle_vector(a, a, _indices(map(source, range(LANES)))))


def _add_pairs(builder: Any, a: Any, b: Any) -> Any:
    even, odd = (builder.shuffle_vector(a, b, _indices(range(k, 2 * LANES, 2))) for k in (0, 1))
    return builder.fadd(even, odd)


def _add_samples(builder: Any, a: Any) -> Any:
    for distance in (8, 4, 2)[LANES < 16 :]:
        partner = builder.shuffle_vector(a, a, _indices(i ^ distance for i in range(LANES)))
        a = builder.fadd(a, partner)
    return a


def _where_used(builder: Any, symbols: Any, value: Any) -> Any:
    """One integer test covers both parts of a symbol; it leaves out their sign bits, for −0."""
    whole = ir.VectorType(_I64, WIDTH)
    magnitudes = ir.Constant(whole, [0x7FFFFFFF7FFFFFFF] * WIDTH)
    nothing = ir.Constant(whole, None)
    bits = builder.and_(builder.bitcast(symbols, whole), magnitudes)
    used = builder.icmp_unsigned("!=", bits, nothing)
    return builder.bitcast(builder.select(used, builder.bitcast(value, whole), nothing), _FLOATS)


def _larger_magnitude(builder: Any, a: Any, b: Any) -> Any:
    if _HAS_VRANGE:  # one instruction in place of two
        options = _I32(0b1011), _ZERO, ir.IntType(16)(-1), _I32(4)
        return _call(builder, "llvm.x86.avx512.mask.range.ps.512", _FLOATS, a, b, *options)
    # Magnitudes are in the same order as integers, whose maximum leaves the multipliers free.
    bits = ir.VectorType(_I32, LANES)
    unsigned = ir.Constant(bits, [0x7FFFFFFF] * LANES)
    a, b = (builder.and_(builder.bitcast(value, bits), unsigned) for value in (a, b))
    return builder.bitcast(builder.select(builder.icmp_signed(">", a, b), a, b), _FLOATS)


def _define(python_operator: Any, instruction: str) -> None:
    @type_callable(python_operator)
    def _(context: Any) -> Any:
        return lambda *operands: _vector if operands == (_vector, _vector) else None

    @lower_builtin(python_operator, _VectorType, _VectorType)
    def _(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=("contract",))


swap = _permutation(lambda i: i ^ 1)  # (im, re) of each sample
real = _permutation(lambda i: i & ~1)  # (re, re)
imag = _permutation(lambda i: i | 1)  # (im, im)
add_samples = _unary(_add_samples)  # the sum of the samples, in each of them
add_pairs = _binary(_add_pairs)  # re + im of each sample of two vectors, as one of floats
maximum = _binary(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
minimum = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
larger_magnitude = _binary(_larger_magnitude)  # max(|a|, |b|)
# where_used(symbols, samples): the samples whose symbol is not zero, and 0 for the rest, even NaN
where_used = _binary(_where_used)
# below(a, limit): 1 in the lanes where a < limit, else 0
below = _binary(lambda b, x, limit: b.uitofp(b.fcmp_ordered("<", x, limit), _FLOATS))

for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
