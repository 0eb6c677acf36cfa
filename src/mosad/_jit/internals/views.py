"""How compiled code reads and writes the fields of a `Shared` object, through its header."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numba import extending, from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from mosad._jit.internals.arrays import WORD, make_array, member, tagged
from mosad._jit.shared import Shared


class View(types.Type):
    """The type that an object of a `Shared` class has in compiled code: its header's address."""

    def __init__(self, shared: type[Shared], known: Mapping[str, Any] | None = None) -> None:
        self.shared, self.known = shared, dict(known or {})
        super().__init__(f"{shared.__module__}.{shared.__name__}{self.known or ''}")

    def type_of(self, name: str) -> Any:
        """The type of a field, or None if there is no such field."""
        if (declared := self.shared.fields.get(name)) is None:
            return None
        item = from_dtype(declared.dtype)
        return types.Array(item, declared.ndim, "C") if declared.ndim else item


extending.register_model(View)(extending.models.OpaqueModel)
_never_negative: set[type[Shared]] = set()
_COUNTS = range(2**62)


@extending.lower_cast(View, View)
def _forget_what_is_known(context: Any, builder: Any, given: View, wanted: View, at: Any) -> Any:
    return at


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
    def load(slot: int, held: Any, span: range | None = None) -> Any:
        if span is not None and len(span) == 1:
            return held(span.start)
        place = _address(builder, header, slot, held)
        value = tagged(builder.load(place), f"{view.shared.__name__}.{name}")
        if span is not None:
            limits = [WORD(span.start), WORD(span.stop)]
            value.set_metadata("range", builder.module.add_metadata(limits))
        return value

    declared, known = view.shared.fields[name], view.known.get(name)
    item = context.get_data_type(from_dtype(declared.dtype))
    if not declared.ndim:
        is_count = view.shared in _never_negative and declared.dtype == np.int64
        return load(declared.slot, item, known or (_COUNTS if is_count else None))
    shape = [load(declared.slot + 1 + axis, WORD, _COUNTS) for axis in range(declared.ndim)]
    shape[0] = load(declared.slot + 1, WORD, known) if known else shape[0]
    data = load(declared.slot, item.as_pointer())
    return make_array(context, builder, view.type_of(name), data, shape)


@extending.lower_setattr_generic(View)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    view, (header, value) = signature.args[0], arguments
    value = context.cast(builder, value, signature.args[1], view.type_of(name))
    place = _address(builder, header, view.shared.fields[name].slot, value.type)
    tagged(builder.store(value, place), f"{view.shared.__name__}.{name}")


def compiled_view(
    shared: type[Shared], *, never_negative: bool = False, known: Mapping[str, range] | None = None
) -> Any:
    """The function that, in compiled code, turns a header into an object of this class.

    Args:
        never_negative: Promises that no int64 field is negative, which shortens the code of loops.
        known: Promises the values of some numbers, or the lengths of some arrays. The subroutines
            that are given this view are compiled anew, without the code that cannot be reached.
    """
    if never_negative:
        _never_negative.add(shared)

    @extending.intrinsic
    def open_header(_: Any, header: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = member(context, builder, header, arguments[0], "data")
            return builder.bitcast(data, cgutils.voidptr_t)

        return View(shared, known)(header), generate

    return open_header
