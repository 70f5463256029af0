"""Hand a kernel a named tuple of buffers as one address.

Numba unpacks every array of a tuple on every call, which for a sensor takes longer than most
kernels do. A pinned tuple is unpacked once, and a kernel sees it as the same tuple.
"""

from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.extending import NativeValue, intrinsic, models, register_model, typeof_impl, unbox

from .jit import Records, bind, kernel

_Buffers = TypeVar("_Buffers", bound=tuple)


def pin(buffers: _Buffers) -> _Buffers:
    """A stand-in for `buffers`, for kernels only: Python cannot read its fields."""
    unpack = bind(_unpack, buffers, np.zeros(0, np.uint8))
    image = np.zeros(unpack(buffers, np.zeros(0, np.uint8)), np.uint8)
    unpack(buffers, image)
    address: Any = _Address(image.ctypes.data)
    address.keeps_alive = buffers, image
    address.kind = _PinnedType(numba.typeof(buffers).types, type(buffers))
    return cast(_Buffers, address)


class _Address(int):
    def __reduce_ex__(self, _: Any) -> NoReturn:
        raise TypeError("an estimator or tracker cannot be copied; build another from its config")


class _PinnedType(types.NamedTuple):
    def __init__(self, fields: Any, kind: type) -> None:
        super().__init__(fields, kind)
        self.name = f"pinned {kind.__name__}{fields}"


register_model(_PinnedType)(models.TupleModel)
typeof_impl.register(_Address)(lambda address, _: address.kind)


@unbox(_PinnedType)
def _load(kind: Any, address: Any, c: Any) -> Any:
    pointer = c.pyapi.long_as_voidptr(address)
    native = c.context.get_value_type(kind).as_pointer()
    return NativeValue(c.builder.load(c.builder.bitcast(pointer, native)))


@intrinsic
def _store(_: Any, buffers: Any, image: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(image)(context, builder, args[1])
        size = context.get_constant(types.intp, context.get_abi_sizeof(args[0].type))
        with builder.if_then(builder.icmp_signed(">=", array.nitems, size)):
            builder.store(args[0], builder.bitcast(array.data, args[0].type.as_pointer()))
        return size

    return types.intp(buffers, image), emit


@kernel
def _unpack(buffers: tuple, image: Records) -> int:
    """Write the tuple's native form to `image`, if it fits. Returns its size."""
    return _store(buffers, image)
