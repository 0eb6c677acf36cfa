"""How mosad compiles with Numba. Only `internals.py` uses Numba's private parts."""

from mosad._jit.compiling import kernel, llvm_inlined, numba_inlined, subroutine
from mosad._jit.internals import compiled_view, copy_row, on_compile
from mosad._jit.shared import Shared, field

__all__ = [
    "Shared",
    "compiled_view",
    "copy_row",
    "field",
    "kernel",
    "llvm_inlined",
    "numba_inlined",
    "on_compile",
    "subroutine",
]
