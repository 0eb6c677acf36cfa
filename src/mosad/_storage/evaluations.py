"""The evaluations of a run, from its journal, its checkpoint's history and its best solutions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._model.answers import Failure, Partial, Reading, Unscored
from mosad._model.columns import columns_of
from mosad._model.goals import breaks_a_limit
from mosad._model.plain import from_plain
from mosad._model.spec import ProblemSpec
from mosad._state import NUMBER, UNSCORED, VIOLATION
from mosad._storage.journal import Entry
from mosad._storage.npz import NpzFile

#: The columns that the table of evaluations has besides those of front.csv.
OWN_COLUMNS = ("evaluation", "seconds", "failure")


@dataclass(frozen=True)
class KeptEvaluations:
    """Those that can still be found, by number, with the problem that made them."""

    spec: ProblemSpec
    entries: list[Entry]
    n_evals: int

    @classmethod
    def gather(
        cls,
        spec: ProblemSpec,
        files: Sequence[NpzFile | None],
        journal: Iterable[Entry],
        n_evals: int,
        extras: Mapping[int, Any] | None = None,
    ) -> KeptEvaluations:
        """From a result, a checkpoint and a journal, any of which may be missing."""
        found = {entry.number: entry for entry in recorded(spec, files, extras)}
        found |= {entry.number: entry for entry in journal}
        entries = [entry for entry in found.values() if not entry.retry]
        designs = {tuple(entry.genes) for entry in entries}
        held = held_solutions(files, spec.space.n_genes, extras, with_history=False)
        entries += [entry for entry in held if tuple(entry.genes) not in designs]
        return cls(spec, sorted(entries, key=lambda entry: entry.number), n_evals)

    def note_on_missing(self, name: str) -> list[str]:
        """A sentence, if some were not kept."""
        if (kept := sum(entry.number > 0 for entry in self.entries)) >= self.n_evals:
            return []
        return [
            f"Of the {self.n_evals:,} evaluations behind {name}, {kept:,} were kept, the best "
            "among them. Memory holds only so many, and a journal leaves out very quick ones."
        ]

    def columns(self) -> dict[str, list[Any]]:
        """Those of front.csv, and each evaluation's number, seconds and cause of failure."""
        middle = entry_columns(self.spec, self.entries)
        number, seconds, failure = (f"{n} (mosad)" if n in middle else n for n in OWN_COLUMNS)
        return {
            number: [entry.number for entry in self.entries],
            **middle,
            seconds: [entry.seconds or None for entry in self.entries],
            failure: [entry.failure for entry in self.entries],
        }


def recorded(
    spec: ProblemSpec,
    files: Iterable[NpzFile | None],
    extras: Mapping[int, Any] | None = None,
    most: int | None = None,
) -> Iterator[Entry]:
    """The histories' rows, which were kept whatever their outcome; or a spread of `most` each."""
    if "app" in (spec.source or {}):  # Its rows are moves, of which few are designs.
        return
    whole = [file for file in files if file is not None]
    known = {n: e for file in whole for n, e in _stored(file, "extras").items()}
    known.update(extras or {})
    causes = {n: cause for file in whole for n, cause in _stored(file, "causes").items()}
    for file in whole:
        rows = file.arrays.get("sample" if file.kind == "result" else "history", np.zeros(0))
        if most is not None and len(rows) > most:
            rows = rows[np.linspace(0, len(rows) - 1, most).astype(int)]
        yield from entries_in(spec, rows, _n_obj(file), known, causes)


def entries_in(
    spec: ProblemSpec,
    rows: np.ndarray,
    m: int,
    extras: Mapping[int, Any],
    causes: Mapping[int, str] | None = None,
) -> Iterator[Entry]:
    """Rows of solutions, in the user's signs, as entries."""
    n = spec.space.n_genes
    for row in rows.tolist():
        number, values = int(row[NUMBER]), row[n:VIOLATION]
        reading: Reading | Failure = Reading(values, extras.get(number))
        if math.isnan(row[VIOLATION]):
            reading = Partial(*reading)  # type: ignore[misc]
        elif row[VIOLATION] == np.inf:
            limits = spec.allowed_ranges(len(values) - m).values()
            if len(values) > m and breaks_a_limit(values[m:], limits):
                reading = Unscored(*reading)  # type: ignore[misc]
            else:
                reading = Failure((causes or {}).get(number, "a value is missing or not finite"))
        yield Entry(number, row[:n], reading, m)


def held_solutions(
    files: Iterable[NpzFile | None],
    n_genes: int,
    extras: Mapping[int, Any] | None = None,
    *,
    with_history: bool = True,
) -> list[Entry]:
    """The distinct designs in the archives, populations and histories, of any revision."""
    n, found, outputs = n_genes, dict[tuple[float, ...], Entry](), dict(extras or {})
    for file in filter(None, files):
        arrays, m = file.arrays, _n_obj(file)
        if file.kind == "result":
            rows = np.vstack([arrays["archive"], arrays["population"]])
        else:
            count = file.metadata["state"]["archive_count"]
            rows = np.vstack([arrays["archive"][:count], arrays["best"]])
            rows[:, n : n + m] *= arrays["sign"]
            rows = np.vstack([rows, arrays["history"]]) if with_history else rows
        outputs = _stored(file, "extras") | outputs
        for row in rows[(rows[:, NUMBER] != 0) & (rows[:, VIOLATION] < UNSCORED)].tolist():
            number = int(row[NUMBER])
            entry = Entry(number, row[:n], Reading(row[n:VIOLATION], outputs.get(number)), m)
            found.setdefault(tuple(entry.genes), entry)
    return list(found.values())


def entry_columns(spec: ProblemSpec, entries: Sequence[Entry]) -> dict[str, list[Any]]:
    """The columns of front.csv for these entries. A failed one has None for what it lacks."""
    m = max((entry.n_obj for entry in entries), default=0) or len(spec.objectives)
    names = [*spec.objectives, *spec.limits]

    def as_reading(failure: Any) -> Reading:
        outputs = dict(failure.outputs or {})
        values = [outputs.get(name) for name in names] if outputs else []
        return Reading(values, {name: v for name, v in outputs.items() if name not in names})  # type: ignore[arg-type]

    readings = [
        e.reading if isinstance(e.reading, Reading) else as_reading(e.reading) for e in entries
    ]
    width = max((len(reading.values) for reading in readings), default=0)

    def values(names: Any, first: int) -> dict[str, list[Any]]:
        return {
            name: [row[j] if j < len(row) else None for row, _ in readings]
            for j, name in enumerate(names, first)
        }

    space = spec.space.unbounded()  # Earlier results may lie outside the bounds.
    return columns_of(
        space,
        values(spec.senses(m), 0),
        [space.decode(np.array(entry.genes)) for entry in entries],
        values(spec.allowed_ranges(width - m), m),
        [reading.extras or {} for reading in readings],
    )


def _n_obj(file: NpzFile) -> int:
    return int(file.metadata["n_obj"] if file.kind == "result" else file.metadata["state"]["m"])


def _stored(file: NpzFile, key: str) -> dict[int, Any]:
    return from_plain(file.metadata.get(key)) or {}
