"""`Result.predict` and `mosad predict`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mosad._earlier.designs import explain_outsiders, read_designs
from mosad._earlier.sources import Source, open_source
from mosad._errors import InputError
from mosad._model.answers import Reading
from mosad._model.spec import ProblemSpec
from mosad._proposers.models.proposer import one_thread
from mosad._storage.journal import Entry

#: Besides the outputs that the problem names, at most so many are predicted.
_MOST_OTHERS = 20


def predicted_ranges(
    spec: ProblemSpec,
    entries: Sequence[Entry],
    genes: np.ndarray,
    names: Iterable[str] | None = None,
) -> dict[str, np.ndarray | None]:
    """For each output, rows of its 5th, 50th and 95th percentiles; None if it has too few results.

    Args:
        names: By default, the problem's outputs and formulas, and other outputs that are numbers.
    """
    from mosad._proposers.models.prediction import Predictor  # It loads SciPy.

    results = [(e.genes, e.n_obj, e.reading) for e in entries if isinstance(e.reading, Reading)]
    _, m, first = results[0] if results else ([], 0, Reading([]))
    own = [*spec.senses(m), *spec.allowed_ranges(len(first.values) - m)]
    outputs = [(r.extras or {}) | dict(zip(own, r.values, strict=True)) for _, _, r in results]
    stated = dict.fromkeys([*own, *spec.expected_outputs, *(spec.formula_texts or ())])
    others = {n: 0 for each in outputs[:200] for n, v in each.items() if isinstance(v, float)}
    wanted = names or [*stated, *[name for name in others if name not in stated][:_MOST_OTHERS]]
    known = np.reshape([each[0] for each in results], (-1, spec.space.n_genes))
    with one_thread():
        predictor = Predictor(spec, known, outputs)
        found = {name: predictor.ranges(name, genes) for name in wanted}
    return {name: ranges for name, ranges in found.items() if ranges is not None or name in own}


def predictions(
    spec: ProblemSpec, entries: Sequence[Entry], source: Source, names: Iterable[str] | None = None
) -> tuple[dict[str, list[float]], list[str]]:
    """NAME, NAME_low and NAME_high for each design of the source, and notes."""
    designs = read_designs(spec, source)
    for row in designs.faults:
        raise designs.refusal(source, row)
    outsiders = np.flatnonzero(~spec.allows(designs.genes))
    explain_outsiders(spec, source, designs, outsiders, "its prediction may be less sure")
    found = predicted_ranges(spec, entries, designs.genes, names)
    lacking = [name for name, ranges in found.items() if ranges is None]
    few = f"There are too few results to predict {', '.join(lacking)}: each needs at least 4."
    if len(lacking) == len(found):
        raise InputError(few)
    columns: dict[str, np.ndarray] = {}
    for name, ranges in found.items():
        low, middle, high = np.full((3, len(designs.genes)), np.nan) if ranges is None else ranges
        columns |= {name: middle, f"{name}_low": low, f"{name}_high": high}
    return {name: c.tolist() for name, c in columns.items()}, source.notes + [few] * bool(lacking)


def as_source(spec: ProblemSpec, designs: Any) -> Source:
    """One design, a list of them, a `Pick`, a `Result`, a matrix, a data frame or a file."""
    names = spec.space.variables
    if not hasattr(designs, "columns"):  # In a data frame, these attributes would be columns.
        designs = getattr(designs, "designs", getattr(designs, "design", designs))
    if isinstance(designs, Mapping):
        is_table = all(
            np.ndim(designs.get(n, ())) > (not v._choices and not v._is_range)
            for n, v in names.items()
        )
        designs = designs if is_table else [designs]
    if isinstance(designs, np.ndarray) and designs.dtype.kind in "fiu" and not spec.space.is_box:
        designs = _from_matrix(spec, np.atleast_2d(designs))
    if isinstance(designs, list | tuple | np.ndarray):
        is_one = len(designs) and not isinstance(designs[0], Mapping | list | tuple | np.ndarray)
        rows: Any = [designs] if is_one else designs
        if any(not isinstance(row, Mapping) and len(row) != len(names) for row in rows):
            raise InputError(f"Each design needs a value for each of the {len(names)} variables.")
        rows = [
            row if isinstance(row, Mapping) else dict(zip(names, row, strict=True)) for row in rows
        ]
        headings = dict.fromkeys(key for row in rows for key in row) or names
        designs = {heading: [row.get(heading) for row in rows] for heading in headings}
    return open_source(spec, designs)


def _from_matrix(spec: ProblemSpec, X: np.ndarray) -> list[dict[str, Any]]:
    """As in `Result.X`, a choice is its position, and an inactive variable is NaN."""
    space, designs = spec.space, [dict[str, Any]() for _ in X]
    if X.shape[1] != space.n_genes:
        raise InputError(f"A matrix of designs needs the {space.n_genes} columns of X.")
    for name, variable in space.variables.items():
        block, (low, high) = X[:, space.genes[name]], space.ranges[space.genes[name]].T
        if not variable._is_range and ((block < low) | (block > high) | (block % 1 > 0)).any():
            raise InputError(
                f"In a matrix, {name} is given by positions, as in X. Or give a table."
            )
        for design, cells in zip(designs, block.tolist(), strict=True):
            is_plain = variable._is_range or cells[0] != cells[0]
            design[name] = cells[0] if is_plain else variable._decode(cells)
    return designs
