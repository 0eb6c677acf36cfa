"""Indexing C-ordered arrays in a few instructions, and telling LLVM which accesses cannot overlap.

Numba's own indexing makes ten times as much code for LLVM to remove. It also leaves LLVM to assume
that a write to any array may change any field of the state, which must then be read again.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

WORD = ir.IntType(64)


def tagged(instruction: Any, memory: object) -> Any:
    """Promise that this load or store overlaps none that is tagged with other `memory`."""
    module = instruction.module
    kind = module.add_metadata([str(memory), module.add_metadata(["mosad"]), WORD(0)])
    instruction.set_metadata("tbaa", module.add_metadata([kind, kind, WORD(0)]))
    return instruction


def member(context: Any, builder: Any, kind: Any, array: Any, name: str) -> Any:
    """An array's "data", "nitems" or "shape"."""
    return builder.extract_value(array, context.data_model_manager[kind].get_field_position(name))


def make_array(context: Any, builder: Any, kind: Any, data: Any, shape: Sequence[Any]) -> Any:
    """A C-ordered array over memory that something else owns."""
    model, strides = context.data_model_manager[kind], [WORD(kind.dtype.bitwidth // 8)]
    size = shape[-1]
    for extent in reversed(shape[:-1]):
        strides.insert(0, builder.mul(size, strides[-1]))
        size = builder.mul(size, extent, flags=["nsw"])
    array = ir.Constant(model.get_value_type(), None)
    for name, value in ("data", data), ("nitems", size), ("itemsize", strides[-1]):
        array = builder.insert_value(array, value, model.get_field_position(name))
    for name, values in ("shape", shape), ("strides", strides):
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(name), axis])
    return array


def is_plain(kind: Any) -> bool:
    """Whether this module handles arrays of this type."""
    numbers = (types.Integer, types.Float)
    return isinstance(kind, types.Array) and kind.layout == "C" and isinstance(kind.dtype, numbers)


def locate(
    context: Any, builder: Any, kind: Any, array: Any, indices: Sequence[tuple[Any, Any]]
) -> tuple[Any, list[Any]]:
    """The address that the leading indices, each with its type, select; and the shape left."""
    extents = member(context, builder, kind, array, "shape")
    shape, offset = [builder.extract_value(extents, axis) for axis in range(kind.ndim)], None
    for axis, extent in enumerate(shape):
        if offset is not None:
            offset = builder.mul(offset, extent, flags=["nsw"])
        if axis < len(indices):
            index = context.cast(builder, *indices[axis], types.int64)
            if getattr(indices[axis][1], "literal_value", 0) < 0:
                index = builder.add(index, extent)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, index, extent, axis)
                with cgutils.if_unlikely(builder, builder.icmp_signed("<", index, WORD(0))):
                    context.call_conv.return_user_exc(builder, IndexError, ("negative index",))
            offset = index if offset is None else builder.add(offset, index, flags=["nsw"])
    data = member(context, builder, kind, array, "data")
    return builder.gep(data, [offset], inbounds=True), shape[len(indices) :]


@extending.intrinsic
def _copy_row(_: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        read, count = (member(context, builder, source, arguments[0], n) for n in _EXTENT)
        written, room = (member(context, builder, target, arguments[1], n) for n in _EXTENT)
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, count, builder.add(room, WORD(1)))
        cgutils.raw_memmove(builder, written, read, count, WORD(source.dtype.bitwidth // 8))
        tagged(builder.block.instructions[-1], read.type.pointee)
        return context.get_dummy_value()

    alike = is_plain(source) and is_plain(target) and source.dtype == target.dtype
    return (types.void(source, target), generate) if alike else None


_EXTENT = ("data", "nitems")
#: `copy_row(source, target)` writes a contiguous vector over the start of another, as one memmove.
#: Assigning to a slice is several times slower, and a loop at every call is slow to compile.
copy_row: Any = _copy_row


@extending.intrinsic
def _prefetch(_: Any, vector: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entry, _ = locate(context, builder, vector, arguments[0], [(arguments[1], place)])
        flag = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(entry, shape.args[0]), flag(0), flag(3), flag(1)])

    return types.void(vector, place), generate


#: `prefetch(vector, place)` has the processor fetch an entry from memory, without waiting for it.
prefetch: Any = _prefetch
