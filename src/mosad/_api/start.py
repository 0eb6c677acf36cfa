"""Known designs to begin from."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mosad._analysis.choosing.pick import Pick
from mosad._api.result import Result
from mosad._earlier.known import read_evaluated
from mosad._errors import InputError
from mosad._evaluation.digests import code_digests
from mosad._model.answers import Partial
from mosad._model.problem import Problem, spec_of
from mosad._model.space import Space
from mosad._model.spec import ProblemSpec
from mosad._model.tables import Columns, designs_in, frame_columns, variable_headings
from mosad._search.plan import Plan
from mosad._search.search import Search
from mosad._search.unused import notes_on_settings

if TYPE_CHECKING:
    from narwhals.typing import IntoDataFrame

Start: TypeAlias = "Result | Pick | IntoDataFrame | Mapping[str, Any] | Sequence[Any] | np.ndarray"


def begin_search(problem: Problem, plan: Plan, start: Any, evaluated: Any) -> Search:
    """A new search, which knows the earlier results and evaluates the other starts first."""
    spec = spec_of(problem)
    earlier = read_evaluated(spec, evaluated, repeats=plan.noisy, unscored=plan.takes_unscored)
    key = spec.space.unbounded().key if earlier.entries else tuple
    whole = [entry.genes for entry in earlier.entries if not isinstance(entry.reading, Partial)]
    if not plan.budget and not spec.allows(whole).any():
        lack = "budget=0 only ranks earlier results (evaluated=), but there is none. Give a budget."
        raise InputError(" ".join([lack, *earlier.notes]))
    spec.code = code_digests(spec) or spec.code
    known = set(map(key, whole))
    starts = starting_genes(spec, start)
    starts = starts[np.array([key(genes) not in known for genes in starts], dtype=bool)]
    if len(starts) > plan.budget:
        warnings.warn(
            f"start has {len(starts):,} designs, but the budget pays for only the first "
            f"{plan.budget:,}. Raise it, to use them all and search on from them.",
            stacklevel=3,
        )
    search = Search.begin(problem, plan, starts, earlier.entries)
    search.notes += earlier.notes
    if unused := notes_on_settings(search.history):
        warnings.warn(" ".join(unused), stacklevel=3)
    return search


def starting_genes(spec: ProblemSpec, start: Any) -> np.ndarray:
    """Distinct rows of genes from one design, many, a data frame or an earlier result."""
    rows: dict[bytes, np.ndarray] = {}
    space, designs = spec.space, _designs(spec.space, start)
    for i, design in enumerate(designs):
        try:
            genes = space.encode(design) + 0.0  # -0.0 and 0.0 are one design.
            if spec.rules is not None and not spec.rules.hold(genes[None])[0]:
                raise InputError(f"{spec.rules.why_broken(genes)}. Change it, or leave it out.")
        except InputError as error:
            raise InputError(f"start{f'[{i}]' if len(designs) > 1 else ''}: {error}") from None
        rows.setdefault(genes.tobytes(), genes)
    return np.array(list(rows.values())).reshape(len(rows), space.n_genes)


def _designs(space: Space, start: Any) -> list[Any]:
    if start is None:
        return []
    if isinstance(start, Result):
        return list(start.designs)
    if isinstance(start, Pick):
        return [start.design]
    if isinstance(start, Mapping):
        return [start]
    if hasattr(start, "iloc") and start.ndim == 1:  # One row of a pandas data frame.
        start = start.to_frame().T
    if (columns := frame_columns(start)) is not None:
        return _from_columns(space, columns)
    if isinstance(start, str | bytes) or not isinstance(start, Iterable):
        raise InputError(
            f"start must be a design, a list of them, a data frame or a Result, not {start!r}. "
            "For a run folder or a file of results, use evaluated=."
        )
    entries = list(start)
    many = all(isinstance(entry, Iterable) and not isinstance(entry, str) for entry in entries)
    return entries if many else [entries]


def _from_columns(space: Space, columns: Columns) -> list[Any]:
    """The variables' columns by name; other columns, such as the objectives, are left aside."""
    headings = variable_headings(space, columns)
    if not headings and space.is_box and len(columns) == space.n_genes:
        return list(zip(*columns.values(), strict=True))
    for name, variable in space.variables.items():
        if name not in headings and variable._count() > 1 and not variable.when:
            raise InputError(
                f"start: the data frame has no column {name!r}. Give one for every variable."
            )
    return designs_in(space, columns, headings)
