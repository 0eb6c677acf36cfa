"""All that mosad uses of Numba's private parts, which any release of Numba may change.

`pyproject.toml` therefore caps Numba. Run the tests before raising the cap.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, from_dtype, types
from numba.core import caching, cgutils, event
from numba.core.typing.templates import AttributeTemplate
from numba.np.arrayobj import populate_array

from mosad._jit.shared import Shared

#: Without reference counting a function cannot allocate arrays, but it compiles faster and pays
#: nothing to slice one.
NO_ALLOCATION: dict[str, Any] = {"_nrt": False}
#: For a function that Python never calls.
NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# The folders whose kernels take long enough to compile that the user should be told.
_SLOW_TO_COMPILE = ("mosad._anneal", "mosad._apps", "mosad._analysis")


class _ForgivingCache(caching.FunctionCache):
    """Numba's cache, except that a damaged file or a full disk costs only the time to compile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise nearly anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def enable_cache(dispatcher: Any) -> Any:
    """Keep a compiled function on disk, if a folder for it is writable. Returns the function."""
    # There is no fallback to a shared temporary folder, where others could plant code.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    return dispatcher


@contextlib.contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify`, once, if a kernel has to be compiled because the cache lacks it."""

    class Listener(event.Listener):
        waiting = True

        def on_start(self, started: Any) -> None:
            if self.waiting and started.data["dispatcher"].__module__.startswith(_SLOW_TO_COMPILE):
                self.waiting = False
                notify()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@extending.intrinsic
def _copy_row(_: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        read = context.make_array(source)(context, builder, arguments[0])
        written = context.make_array(target)(context, builder, arguments[1])
        if context.enable_boundscheck:
            room = builder.add(written.nitems, cgutils.intp_t(1))
            cgutils.do_boundscheck(context, builder, read.nitems, room)
        cgutils.raw_memmove(builder, written.data, read.data, read.nitems, read.itemsize)
        return context.get_dummy_value()

    alike = source.dtype == target.dtype and source.layout == target.layout == "C"
    return (types.void(source, target), generate) if alike else None


#: `copy_row(source, target)` writes a contiguous vector over the start of another, as one memmove.
#: Assigning to a slice is several times slower, and a loop at every call is slow to compile.
copy_row: Any = _copy_row


def compiled_view(shared: type[Shared], *, never_negative: bool = False) -> Any:
    """The function that, in compiled code, turns a header into an object of this class.

    Args:
        never_negative: Promises that no int64 field is negative. An index made from one then needs
            no check for counting from the end.
    """

    class View(types.Type):
        pass

    view = View(f"mosad.{shared.__name__}")
    extending.register_model(View)(extending.models.OpaqueModel)
    field_types = {
        name: types.Array(from_dtype(f.dtype), f.ndim, "C") if f.ndim else from_dtype(f.dtype)
        for name, f in shared.fields.items()
    }

    @extending.infer_getattr
    class Attributes(AttributeTemplate):
        key = View

        def generic_resolve(self, _: Any, name: str) -> Any:  # type: ignore[override]
            return field_types.get(name)

    def address(builder: Any, header: Any, slot: int, held: Any) -> Any:
        return cgutils.pointer_add(builder, header, 8 * slot, held.as_pointer())

    def load_count(builder: Any, header: Any, slot: int) -> Any:
        count = builder.load(address(builder, header, slot, ir.IntType(64)))
        limits = [ir.IntType(64)(0), ir.IntType(64)(2**62)]
        count.set_metadata("range", builder.module.add_metadata(limits))
        return count

    @extending.lower_getattr_generic(View)
    def read(context: Any, builder: Any, _: Any, header: Any, name: str) -> Any:
        declared = shared.fields[name]
        item = context.get_data_type(from_dtype(declared.dtype))
        if not declared.ndim and never_negative and declared.dtype == np.int64:
            return load_count(builder, header, declared.slot)
        if not declared.ndim:
            return builder.load(address(builder, header, declared.slot, item))
        data = builder.load(address(builder, header, declared.slot, item.as_pointer()))
        shape = [load_count(builder, header, declared.slot + 1 + k) for k in range(declared.ndim)]
        strides = [cgutils.intp_t(declared.dtype.itemsize)]
        for extent in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], extent))
        array = context.make_array(field_types[name])(context, builder)
        populate_array(array, data, shape, strides, strides[-1], meminfo=None)
        return array._getvalue()

    @extending.lower_setattr_generic(View)
    def write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
        header, value = arguments
        value = context.cast(builder, value, signature.args[1], field_types[name])
        builder.store(value, address(builder, header, shared.fields[name].slot, value.type))

    @extending.intrinsic
    def open_header(_: Any, header: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            array = context.make_array(header)(context, builder, arguments[0])
            return builder.bitcast(array.data, cgutils.voidptr_t)

        return view(header), generate

    return open_header
