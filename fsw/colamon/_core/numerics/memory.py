"""Arrays without allocation: fixed ones on the stack, and views of the caller's memory."""

import math
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np import arrayobj


def array_at(context: Any, builder: Any, array_type: Any, pointer: Any, shape: list[Any]) -> Any:
    array = arrayobj.make_array(array_type)(context, builder)
    item = context.get_data_type(array_type.dtype)
    itemsize = context.get_constant(types.intp, context.get_abi_sizeof(item))
    strides = [itemsize]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    data = builder.bitcast(pointer, item.as_pointer())
    arrayobj.populate_array(array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
    return array._getvalue()


@intrinsic(prefer_literal=True)
def stack(typing: Any, like: Any, shape: Any) -> Any:
    """An uninitialised array in the caller's frame, of items such as `like`: `stack(0.0, (3, 3))`.

    The shape is written with whole-number constants. The array must not be returned.
    """
    extents = list(shape) if isinstance(shape, types.BaseTuple) else [shape]
    if not all(isinstance(extent, types.IntegerLiteral) for extent in extents):
        return None
    sizes = [extent.literal_value for extent in extents]
    array_type = types.Array(types.unliteral(like), len(sizes), "C")

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            pointer = builder.alloca(context.get_data_type(array_type.dtype), size=math.prod(sizes))
        return array_at(context, builder, array_type, pointer, [context.get_constant(types.intp, n) for n in sizes])

    return array_type(like, shape), build


@intrinsic
def view(typing: Any, pointer: Any, offset: Any, dtype: Any, shape: Any) -> Any:
    """The array of `dtype` (a global `np.dtype`) and `shape` (a tuple) that starts `offset` bytes after `pointer`."""
    array_type = types.Array(dtype.dtype, len(shape), "C")

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.gep(arguments[0], [arguments[1]])
        return array_at(context, builder, array_type, start, cgutils.unpack_tuple(builder, arguments[3]))

    return array_type(types.voidptr, types.intp, dtype, types.UniTuple(types.intp, len(shape))), build


@intrinsic
def address(typing: Any, target: Any) -> Any:
    """The address of a record or a raw pointer, as a number."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(arguments[0], context.get_value_type(types.intp))

    return types.intp(target), build


@intrinsic
def pointer_to(typing: Any, record: Any) -> Any:
    """A raw pointer to a record's first byte."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], cgutils.voidptr_t)

    return types.voidptr(record), build


def _record_on_stack(dtype: Any, clear: bool) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            pointer = builder.alloca(context.get_data_type(dtype.dtype))
            pointer.align = 8
        if clear:
            cgutils.memset(builder, pointer, context.get_constant(types.intp, dtype.dtype.size), 0)
        return pointer

    return dtype.dtype(dtype), build


@intrinsic
def zeroed(typing: Any, dtype: Any) -> Any:
    """A record of `dtype` (a global `np.dtype`) in the caller's frame, all zero. It must not be returned."""
    return _record_on_stack(dtype, True)


@intrinsic
def unfilled(typing: Any, dtype: Any) -> Any:
    """The same, uninitialised."""
    return _record_on_stack(dtype, False)
