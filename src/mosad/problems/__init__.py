"""Compiled benchmark problems, with their true fronts."""

from __future__ import annotations

from mosad.problems._benchmark import Benchmark
from mosad.problems._catalogue import ENTRIES as _ENTRIES

__all__ = ["Benchmark", "get", "names"]


def get(name: str, n_obj: int | None = None, n_var: int | None = None) -> Benchmark:
    """The benchmark of this name, in any letter case and with or without its hyphen.

    DTLZ and WFG take 2 to 20 objectives (3 if left out). They, UF and ZDT take any number
    of variables that their definition allows (the usual number if left out).

    Returns:
        A `Problem` that `optimize` runs in compiled code, and that knows its true front.

    Raises:
        InputError: There is no such benchmark, or it cannot have that size.

    Examples:
        >>> import mosad
        >>> mosad.problems.get("dtlz2", n_obj=5)
        <Benchmark DTLZ2: 14 variables, 5 objectives>
    """
    return Benchmark(name, n_obj, n_var)


def names() -> list[str]:
    """The names of all benchmarks.

    Examples:
        >>> import mosad
        >>> mosad.problems.names()[:2]
        ['DTLZ1', 'DTLZ2']
    """
    return [entry.name for entry in _ENTRIES]
