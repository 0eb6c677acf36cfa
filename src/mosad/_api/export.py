"""A run folder's journal as a table."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.answers import Reading
from mosad._model.columns import columns_of
from mosad._model.spec import ProblemSpec
from mosad._storage.journal import Entry
from mosad._storage.stored_run import StoredRun

#: The columns that the table has besides those of front.csv.
OWN_COLUMNS = ("evaluation", "seconds", "failure")


def journal_columns(folder: str | os.PathLike[str]) -> tuple[dict[str, list[Any]], int]:
    """The columns of front.csv with a row for each entry, and how many evaluations have none."""
    stored = StoredRun(folder)
    latest = {entry.number: entry for entry in stored.entries()}
    entries = [latest[number] for number in sorted(latest) if not latest[number].retry]
    if not entries:
        raise InputError(
            f"{folder} has no evaluations in a journal. Only those of a slow objective are kept; "
            "the best designs are in front.csv."
        )
    middle = entry_columns(ProblemSpec.from_description(stored.description["problem"]), entries)
    number, seconds, failure = (f"{n} (mosad)" if n in middle else n for n in OWN_COLUMNS)
    columns = {
        number: [entry.number for entry in entries],
        **middle,
        seconds: [entry.seconds for entry in entries],
        failure: [entry.failure for entry in entries],
    }
    return columns, max(stored.n_evals - sum(entry.number > 0 for entry in entries), 0)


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
