"""How mosad compiles with Numba. Only `internals/` uses Numba's private parts."""

from mosad._jit.ahead import prepare
from mosad._jit.compiling import (
    UNITS,
    Integers,
    Matrix,
    inlined,
    kernel,
    part,
    subroutine,
    unit_of,
)
from mosad._jit.internals import atomics, lanes
from mosad._jit.internals.arrays import copy_row, prefetch
from mosad._jit.internals.backend import on_compile
from mosad._jit.internals.calls import Callback, address_of, call_at, call_back, try_call_at
from mosad._jit.internals.views import compiled_view
from mosad._jit.notice import silently
from mosad._jit.shared import Shared, field

__all__ = [
    "UNITS",
    "Callback",
    "Integers",
    "Matrix",
    "Shared",
    "address_of",
    "atomics",
    "call_at",
    "call_back",
    "compiled_view",
    "copy_row",
    "field",
    "inlined",
    "kernel",
    "lanes",
    "on_compile",
    "part",
    "prefetch",
    "prepare",
    "silently",
    "subroutine",
    "try_call_at",
    "unit_of",
]
