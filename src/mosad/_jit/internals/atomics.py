"""What threads in compiled code need to work together, with no threading library.

Each operation is on one entry of a vector of int64. All that a thread wrote before it changed an
entry is visible to a thread that has read the new value.
"""

from __future__ import annotations

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

from mosad._jit.internals.arrays import locate

_GIVE_WAY = "mosad.give_way"
if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
binding.add_symbol(_GIVE_WAY, ctypes.cast(_yield, ctypes.c_void_p).value)


def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return locate(context, builder, signature.args[0], values[0], [(values[1], types.int64)])[0]


@extending.intrinsic
def _read(_: Any, vector: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load_atomic(_entry(context, builder, *call), "seq_cst", 8)

    return types.int64(vector, types.int64), generate


@extending.intrinsic
def _add(_: Any, vector: Any, place: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.atomic_rmw("add", _entry(context, builder, signature, values), values[2], "seq_cst")

    return types.void(vector, types.int64, types.int64), generate


@extending.intrinsic
def _exchange(_: Any, vector: Any, place: Any, old: Any, new: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entry = _entry(context, builder, signature, values)
        return builder.extract_value(builder.cmpxchg(entry, *values[2:], "seq_cst"), 1)

    return types.boolean(vector, types.int64, types.int64, types.int64), generate


@extending.intrinsic
def _give_way(_: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        shape = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, shape, _GIVE_WAY), [])

    return types.void(), generate


#: `read(vector, place)` and `add(vector, place, amount)`.
read: Any = _read
add: Any = _add
#: `exchange(vector, place, old, new)` writes `new` if the entry is `old`, and says whether it did.
exchange: Any = _exchange
#: `give_way()` offers the core to any other thread that is waiting for it.
give_way: Any = _give_way
