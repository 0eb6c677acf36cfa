"""Which of the annealer's compiled code a search needs."""

from __future__ import annotations

from mosad._anneal import loop, weights
from mosad._front import medoids, selection
from mosad._jit import UNITS, prepare, unit_of
from mosad._state import State


def load_code(s: State, will_run_compiled: bool) -> None:
    """Load the parts that this search will call, and compile those that the cache lacks."""
    parts = [unit for unit in UNITS.values() if unit.when and unit.when(s)]
    # While the objectives are not known, `m` is 0, and there may be any number of them.
    modules = [medoids, weights] * (s.m not in (1, 2)) + [selection] * (s.m <= 2)
    prefixes = tuple(f"{module.__name__}:" for module in modules)
    kernels = [unit for name, unit in UNITS.items() if name.startswith(prefixes)]
    # The longest goes first, so that the processes that share the compiling finish together.
    first = [unit_of(loop.run_plain)] if will_run_compiled and loop.will_be_plain(s) else []
    prepare([*first, *parts, unit_of(loop.step)], later=[unit_of(loop.run), *kernels])
