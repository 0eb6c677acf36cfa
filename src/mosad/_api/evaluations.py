"""The evaluations of a run that can still be found, sorted by what became of each design."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mosad._api.solutions import Solutions
from mosad._errors import MosadError
from mosad._model.answers import Partial, Reading
from mosad._model.goals import breaks_a_limit
from mosad._state import NUMBER, VIOLATION
from mosad._storage.evaluations import KeptEvaluations, entries_in, recorded
from mosad._storage.folder import JOURNAL
from mosad._storage.journal import Entry, read_entries, read_header, sample_entries

if TYPE_CHECKING:
    from mosad._api.result import Result

# Of a long journal, about this many numbers are read, in at most so many lines.
_MOST_NUMBERS, _MOST_LINES = 200_000, 4_000
_QUICK_SHARE = 0.2


@dataclass(frozen=True)
class Evaluations:
    """Distinct designs within the bounds and the linear rules, in the order of their evaluation.

    Attributes:
        values: The objectives, then the constraints, in the user's signs; NaN where missing.
        logged: Which were recorded as they came, and not because they were good.
        kinds: For each, "dominated", "infeasible", "failed", or "" for a non-dominated design.
    """

    entries: list[Entry]
    genes: np.ndarray
    values: np.ndarray
    logged: np.ndarray
    kinds: np.ndarray

    @property
    def is_complete(self) -> np.ndarray:
        """Which have all their values. One that broke a limit may have stopped there."""
        return np.asarray(np.isfinite(self.values).all(axis=1))


def evaluations_of(result: Result, *, is_quick: bool = False) -> Evaluations:
    """From the journal, the search's history and the last population."""
    space, m, k = result._space, result.F.shape[1], result.G.shape[1]
    most = min(_MOST_LINES, _MOST_NUMBERS // result._rows.shape[1] + 100)
    entries = list(result._logged_entries(int(most * _QUICK_SHARE) if is_quick else most))
    logged = {tuple(entry.genes): entry for entry in entries}
    members = entries_in(result._spec, result.population._rows, m, result._extras)
    found = {tuple(entry.genes): entry for entry in members} | logged
    entries = sorted(found.values(), key=lambda entry: entry.number)
    genes = np.reshape([entry.genes for entry in entries], (len(entries), space.n_genes))
    inside = result._spec.allows(genes)
    inside &= np.array([not isinstance(e.reading, Partial) for e in entries], dtype=bool)
    entries, genes = list(itertools.compress(entries, inside)), genes[inside]
    values = np.full((len(entries), m + k), np.nan)
    for row, entry in zip(values, entries, strict=True):
        if isinstance(entry.reading, Reading) and entry.failure is None:
            row[:] = entry.reading.values if len(entry.reading.values) == m + k else np.nan

    least, greatest = result._spec.allowed_ends(k)
    signs, archive = np.array(result._spec.signs(m)), result.archive
    kinds = np.full(len(entries), "", dtype=object)
    kinds[covered(values[:, :m] * signs, archive.F * signs)] = "dominated"
    kinds[((values[:, m:] < least) | (values[:, m:] > greatest)).any(axis=1)] = "infeasible"
    kinds[np.isnan(values).any(axis=1)] = "infeasible"  # Unless it failed, it broke a limit.
    held = set(map(tuple, archive._rows[:, : space.n_genes].tolist()))
    kinds[[i for i, entry in enumerate(entries) if tuple(entry.genes) in held]] = ""
    kinds[[i for i, entry in enumerate(entries) if entry.failure is not None]] = "failed"
    is_logged = np.array([tuple(entry.genes) in logged for entry in entries], dtype=bool)
    return Evaluations(entries, genes, values, is_logged, kinds)


def feasible_solutions(result: Result) -> Solutions:
    """All the kept evaluations that are within the space, the rules and the limits."""
    spec, m, k = result._spec, result.F.shape[1], result.G.shape[1]
    limits, rows, extras = spec.allowed_ranges(k).values(), [], {}
    for number, genes, reading, *_ in result._evaluations().entries:
        if type(reading) is Reading and not breaks_a_limit(reading.values[m:], limits):
            rows.append([*genes, *reading.values, 0.0, number])
            extras[number] = reading.extras or {}
    table = np.reshape(rows, (-1, result._rows.shape[1]))
    is_usable = np.isfinite(table).all(axis=1) & spec.allows(table[:, : spec.space.n_genes])
    return Solutions(result._problem, table[is_usable], m, k, extras)


def covered(points: np.ndarray, front: np.ndarray) -> np.ndarray:
    """For each minimised point, whether a row of the front is as good in every objective."""
    columns = np.ascontiguousarray(front.T)
    return np.array([(columns <= point[:, None]).all(axis=0).any() for point in points], dtype=bool)


def logged_entries(result: Result, most_lines: int) -> Iterator[Entry]:
    """The evaluations that were recorded whatever their outcome. The journal's come last."""
    files = [result._stored, result._checkpoint]
    yield from recorded(result._spec, files, result._extras, most_lines)
    yield from _journal(result, functools.partial(sample_entries, most=most_lines))


def all_evaluations(result: Result) -> KeptEvaluations:
    """Every one that the result or its folder has kept."""
    files = [result._stored, result._checkpoint]
    return KeptEvaluations.gather(
        result._spec, files, journal_of(result), result.n_evals, result._extras
    )


def journal_of(result: Result) -> list[Entry]:
    """The entries in its folder, as far as the run had got when the result was made."""
    return _journal(result, lambda path: list(read_entries(path)))


def _journal(result: Result, read: Callable[[Path], list[Entry]]) -> list[Entry]:
    """Nothing if the folder is gone, or has since been given to another run."""
    if result._folder is None:
        return []
    path, n, width = result._folder / JOURNAL, result._space.n_genes, result._rows.shape[1]
    try:
        header = read_header(path) or {}
        entries = read(path)
    except (OSError, MosadError):
        return []
    ours = result._spec.describe()
    if "problem" in header and (
        header["plan"]["seed"] != result.seed
        or any(header["problem"][key] != ours[key] for key in ("space", "objectives", "limits"))
    ):
        return []
    held = {(row[NUMBER], *row[:n]): row[n:VIOLATION] for row in result.archive._rows.tolist()}
    for entry in entries:
        if type(entry.reading) is Reading and entry.failure is None:
            values = entry.reading.values
            differs = held.get((entry.number, *entry.genes), values) != values
            is_other = differs and result.n_samples is None  # Means differ from their samples.
            if is_other or len(entry.genes) + len(values) + 2 != width:
                return []
    if result._checkpoint is None:
        return entries
    state = result._checkpoint.metadata
    last, pending = state["last_number"], set(state["pending"])
    return [entry for entry in entries if entry.number <= last and entry.number not in pending]
