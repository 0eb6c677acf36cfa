"""How compiled code reads and writes the fields of a `Shared` object, through its header."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import extending, from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from mosad._jit.internals.arrays import WORD, make_array, member, tagged
from mosad._jit.shared import Shared


class View(types.Type):
    """The type that an object of a `Shared` class has in compiled code: its header's address."""

    def __init__(self, shared: type[Shared]) -> None:
        super().__init__(f"{shared.__module__}.{shared.__name__}")
        self.shared = shared

    def type_of(self, name: str) -> Any:
        """The type of a field, or None if there is no such field."""
        if (declared := self.shared.fields.get(name)) is None:
            return None
        item = from_dtype(declared.dtype)
        return types.Array(item, declared.ndim, "C") if declared.ndim else item


extending.register_model(View)(extending.models.OpaqueModel)
_never_negative: set[type[Shared]] = set()


@extending.infer_getattr
class _Attributes(AttributeTemplate):
    key = View

    def generic_resolve(self, view: View, name: str) -> Any:  # type: ignore[override]
        return view.type_of(name)


def _address(builder: Any, header: Any, slot: int, held: Any) -> Any:
    words = builder.bitcast(header, WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [WORD(slot)], inbounds=True), held.as_pointer())


@extending.lower_getattr_generic(View)
def _read(context: Any, builder: Any, view: View, header: Any, name: str) -> Any:
    def load(slot: int, held: Any, is_count: bool = False) -> Any:
        value = tagged(builder.load(_address(builder, header, slot, held)), f"{view}.{name}")
        if is_count:
            value.set_metadata("range", builder.module.add_metadata([WORD(0), WORD(2**62)]))
        return value

    declared = view.shared.fields[name]
    item = context.get_data_type(from_dtype(declared.dtype))
    if not declared.ndim:
        is_count = view.shared in _never_negative and declared.dtype == np.int64
        return load(declared.slot, item, is_count)
    shape = [load(declared.slot + 1 + axis, WORD, True) for axis in range(declared.ndim)]
    data = load(declared.slot, item.as_pointer())
    return make_array(context, builder, view.type_of(name), data, shape)


@extending.lower_setattr_generic(View)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    view, (header, value) = signature.args[0], arguments
    value = context.cast(builder, value, signature.args[1], view.type_of(name))
    place = _address(builder, header, view.shared.fields[name].slot, value.type)
    tagged(builder.store(value, place), f"{view}.{name}")


def compiled_view(shared: type[Shared], *, never_negative: bool = False) -> Any:
    """The function that, in compiled code, turns a header into an object of this class.

    Args:
        never_negative: Promises that no int64 field is negative, which shortens the code of loops.
    """
    if never_negative:
        _never_negative.add(shared)

    @extending.intrinsic
    def open_header(_: Any, header: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = member(context, builder, header, arguments[0], "data")
            return builder.bitcast(data, cgutils.voidptr_t)

        return View(shared)(header), generate

    return open_header
