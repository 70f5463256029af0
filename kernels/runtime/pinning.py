"""Hand a kernel a named tuple of buffers as one address.

Numba unpacks every array of a tuple on every call, and copies them all into each function that
takes the tuple. That is slow to run and slower to compile. A pinned tuple is unpacked once. A
kernel reads its fields by name as usual, and each is fetched where it is used.
"""

from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from .jit import Records, bind, kernel

_Buffers = TypeVar("_Buffers", bound=tuple)


def pin(buffers: _Buffers) -> _Buffers:
    """A stand-in for `buffers`, for kernels only: Python cannot read its fields."""
    unpack = bind(_unpack, buffers, np.zeros(0, np.uint8))
    image = np.zeros(unpack(buffers, np.zeros(0, np.uint8)), np.uint8)
    unpack(buffers, image)
    address: Any = _Address(image.ctypes.data)
    address.keeps_alive = buffers, image
    address.kind = _PinnedType(numba.typeof(buffers))
    return cast(_Buffers, address)


class _Address(int):
    def __reduce_ex__(self, _: Any) -> NoReturn:
        raise TypeError("an estimator or tracker cannot be copied; build another from its config")


class _PinnedType(types.Type):
    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(f"pinned {content.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.content

    def field(self, name: str) -> Any:
        """A tuple within a pinned one is pinned too."""
        kind = self.content[self.content.fields.index(name)]
        return _PinnedType(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_PinnedType)
class _PinnedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(types.voidptr).get_value_type())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _PinnedType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return kind.field(name) if name in kind.content.fields else None


@lower_getattr_generic(_PinnedType)
def _read_field(context: Any, builder: Any, kind: Any, address: Any, name: str) -> Any:
    whole = builder.bitcast(address, context.get_value_type(kind.content).as_pointer())
    indices = (0, kind.content.fields.index(name))
    pointer = builder.gep(whole, [context.get_constant(types.int32, i) for i in indices], True)
    if isinstance(kind.field(name), _PinnedType):
        return builder.bitcast(pointer, address.type)
    value = builder.load(pointer)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # it may leave a loop
    return value


typeof_impl.register(_Address)(lambda address, _: address.kind)
unbox(_PinnedType)(lambda kind, address, c: NativeValue(c.pyapi.long_as_voidptr(address)))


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
