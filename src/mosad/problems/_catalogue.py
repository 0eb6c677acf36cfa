"""What each benchmark is made of. Nothing here loads Numba, so listing the names is quick."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._errors import InputError, suggest, whole_number
from mosad.problems import _fronts

MAX_OBJECTIVES = 20
MAX_VARIABLES = 1_000_000

Box = tuple[tuple[float, float], ...]
Front = Callable[[_fronts.Instance], np.ndarray]

_UNIT = (0.0, 1.0)


@dataclass(frozen=True)
class Entry:
    """One benchmark, at any size. Its kernel is in `module`, under its name in snake case."""

    name: str
    module: str
    front: Front | None
    box: Box = (_UNIT,)  # the last pair serves all further variables
    n_obj: int | None = 2  # None where the user chooses
    # Counted beyond the n_obj - 1 variables that place a design along the front. A problem
    # without them has just the variables of its box.
    usual_distance_vars: int | None = None
    least_distance_vars: int = 1
    n_con: int | None = 0  # None for one an objective
    whole_front_up_to: int = MAX_OBJECTIVES

    def objectives(self, asked: Any) -> int:
        """The number of objectives, checked."""
        if self.n_obj is not None:
            return self._fixed("n_obj", "objectives", self.n_obj, asked)
        return 3 if asked is None else whole_number("n_obj", asked, 2, MAX_OBJECTIVES)

    def variables(self, n_obj: int, asked: Any) -> int:
        """The number of variables, checked."""
        if self.usual_distance_vars is None:
            return self._fixed("n_var", "variables", len(self.box), asked)
        if asked is None:
            return n_obj - 1 + self.usual_distance_vars
        least = n_obj - 1 + self.least_distance_vars
        what = f"n_var of {self.name} with {n_obj} objectives"
        return whole_number(what, asked, least, MAX_VARIABLES)

    def bounds(self, n_var: int) -> np.ndarray:
        return np.array(self.box, dtype=float)[np.minimum(np.arange(n_var), len(self.box) - 1)]

    def _fixed(self, keyword: str, noun: str, size: int, asked: Any) -> int:
        if asked is not None and whole_number(keyword, asked, 1) != size:
            raise InputError(
                f"{self.name} always has {size} {noun}, but {keyword} is {asked!r}. "
                f"Leave it out, or take a DTLZ problem, which can have any size."
            )
        return size


class _WfgEntry(Entry):
    """Its ranges grow with each variable, and it has more variables along the front."""

    def variables(self, n_obj: int, asked: Any) -> int:
        k, step = max(2 * (n_obj - 1), 4), self.least_distance_vars
        what = f"n_var of {self.name} with {n_obj} objectives"
        n_var = k + 20 if asked is None else whole_number(what, asked, k + step, MAX_VARIABLES)
        if n_var % step:
            raise InputError(f"{what} must be even, but it is {n_var}. Its variables form pairs.")
        return n_var

    def bounds(self, n_var: int) -> np.ndarray:
        return np.outer(np.arange(1, n_var + 1), [0.0, 2.0])


def _wfg(name: str, front: Front = _fronts.wfg_concave, **more: Any) -> Entry:
    return _WfgEntry(name, "_wfg", front, n_obj=None, **more)


def _dtlz(name: str, front: Front, k: int, **more: Any) -> Entry:
    return Entry(name, "_dtlz", front, n_obj=None, usual_distance_vars=k, **more)


def _uf(name: str, front: Front, rest: tuple[float, float], m: int = 2) -> Entry:
    box = (_UNIT,) * (m - 1) + (rest,)
    return Entry(name, "_uf", front, box, m, usual_distance_vars=31 - m, least_distance_vars=m)


def _zdt(name: str, front: Front, n: int, rest: tuple[float, float] = _UNIT) -> Entry:
    return Entry(name, "_zdt", front, (_UNIT, rest), usual_distance_vars=n - 1)


def _classic(name: str, front: Front | None, n_con: int, *box: tuple[float, float]) -> Entry:
    return Entry(name, "_classic", front, box, n_con=n_con)


ENTRIES = (
    _dtlz("DTLZ1", _fronts.plane, 5),
    _dtlz("DTLZ2", _fronts.sphere, 10),
    _dtlz("DTLZ3", _fronts.sphere, 10),
    _dtlz("DTLZ4", _fronts.sphere, 10),
    _dtlz("DTLZ5", _fronts.arc, 10, whole_front_up_to=3),
    _dtlz("DTLZ6", _fronts.arc, 10, whole_front_up_to=3),
    _dtlz("DTLZ7", _fronts.dtlz7, 20),
    _uf("UF1", _fronts.convex, (-1.0, 1.0)),
    _uf("UF2", _fronts.convex, (-1.0, 1.0)),
    _uf("UF3", _fronts.convex, _UNIT),
    _uf("UF4", _fronts.concave, (-2.0, 2.0)),
    _uf("UF5", _fronts.uf5, (-1.0, 1.0)),
    _uf("UF6", _fronts.uf6, (-1.0, 1.0)),
    _uf("UF7", _fronts.uf7, (-1.0, 1.0)),
    _uf("UF8", _fronts.uf8, (-2.0, 2.0), m=3),
    _uf("UF9", _fronts.uf9, (-2.0, 2.0), m=3),
    _uf("UF10", _fronts.uf8, (-2.0, 2.0), m=3),
    _zdt("ZDT1", _fronts.convex, 30),
    _zdt("ZDT2", _fronts.concave, 30),
    _zdt("ZDT3", _fronts.zdt3, 30),
    _zdt("ZDT4", _fronts.convex, 10, (-5.0, 5.0)),
    _zdt("ZDT6", _fronts.zdt6, 10),
    _wfg("WFG1", _fronts.wfg1),
    _wfg("WFG2", _fronts.wfg2, least_distance_vars=2),
    _wfg("WFG3", _fronts.wfg3, least_distance_vars=2, whole_front_up_to=2),
    *(_wfg(f"WFG{number}") for number in range(4, 10)),
    _classic("BNH", _fronts.bnh, 2, (0, 5), (0, 3)),
    _classic("TNK", _fronts.tnk, 2, (0, math.pi), (0, math.pi)),
    _classic("OSY", _fronts.osy, 6, (0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)),
    _classic("welded-beam", None, 4, (0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)),
    _dtlz("C1-DTLZ1", _fronts.plane, 5, n_con=1),
    _dtlz("C1-DTLZ3", _fronts.sphere, 10, n_con=1),
    _dtlz("C2-DTLZ2", _fronts.c2_dtlz2, 10, n_con=1),
    _dtlz("C3-DTLZ1", _fronts.c3_dtlz1, 5, n_con=None),
    _dtlz("C3-DTLZ4", _fronts.c3_dtlz4, 5, n_con=None),
)


def find(name: Any) -> Entry:
    """The entry of this name, whatever its letter case, hyphens, underscores and spaces."""
    for entry in ENTRIES:
        if isinstance(name, str) and _folded(name) == _folded(entry.name):
            return entry
    hint = suggest(name, (entry.name for entry in ENTRIES))
    raise InputError(f"There is no benchmark called {name!r}. {hint}")


def _folded(name: str) -> str:
    return re.sub(r"[-_\s]", "", name).casefold()
