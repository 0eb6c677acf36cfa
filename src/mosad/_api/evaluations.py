"""The evaluations of a run that can still be found, sorted by what became of each design."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mosad._analysis.view import sample
from mosad._errors import MosadError
from mosad._model.answers import Failure, Reading, Unscored
from mosad._model.goals import breaks_a_limit
from mosad._search.plan import Plan
from mosad._state import NUMBER, VIOLATION
from mosad._storage.folder import JOURNAL
from mosad._storage.journal import Entry, read_header, sample_entries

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
    found = {tuple(e.genes): e for e in entries_in(result, result.population._rows)} | logged
    entries = sorted(found.values(), key=lambda entry: entry.number)
    genes = np.reshape([entry.genes for entry in entries], (len(entries), space.n_genes))
    inside = result._spec.allows(genes)
    entries, genes = list(itertools.compress(entries, inside)), genes[inside]
    values = np.full((len(entries), m + k), np.nan)
    for row, entry in zip(values, entries, strict=True):
        if isinstance(entry.reading, Reading) and entry.failure is None:
            row[:] = entry.reading.values if len(entry.reading.values) == m + k else np.nan

    least, greatest = np.reshape(list(result._spec.allowed_ranges(k).values()), (k, 2)).T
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


def covered(points: np.ndarray, front: np.ndarray) -> np.ndarray:
    """For each minimised point, whether a row of the front is as good in every objective."""
    columns = np.ascontiguousarray(front.T)
    return np.array([(columns <= point[:, None]).all(axis=0).any() for point in points], dtype=bool)


def logged_entries(result: Result, most_lines: int) -> Iterator[Entry]:
    """The evaluations that were recorded whatever their outcome. The journal's come last."""
    if "sample" in result._stored.arrays:
        yield from entries_in(result, result._stored.arrays["sample"])
    if result._checkpoint is not None and result._spec.moves is None:
        rows = result._checkpoint.arrays["history"]
        yield from entries_in(result, sample(rows, most_lines))
    yield from _journal(result, most_lines)


def entries_in(result: Result, rows: np.ndarray) -> Iterator[Entry]:
    """Rows of solutions, in the user's signs, as entries."""
    n, m = result._space.n_genes, result.F.shape[1]
    ranges = list(result._spec.allowed_ranges(result.G.shape[1]).values())
    takes_unscored = Plan.from_description(result._stored.metadata["plan"]).takes_unscored
    for row in rows.tolist():
        number, values = int(row[NUMBER]), row[n:VIOLATION]
        reading: Reading | Failure = Reading(values, result._extras.get(number))
        if row[VIOLATION] == np.inf and takes_unscored and breaks_a_limit(values[m:], ranges):
            reading = Unscored(values)
        elif row[VIOLATION] == np.inf:
            reading = Failure("the cause was not kept, as only a run folder's journal holds it.")
        yield Entry(number, row[:n], reading, m)


def _journal(result: Result, most_lines: int) -> list[Entry]:
    """Nothing if the folder is gone, or has since been given to another run."""
    if result._folder is None:
        return []
    path, n, width = result._folder / JOURNAL, result._space.n_genes, result._rows.shape[1]
    try:
        header = read_header(path) or {}
        entries = sample_entries(path, most_lines)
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
    return entries
