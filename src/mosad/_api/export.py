"""A run folder's journal as a table."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.answers import Failure, Reading
from mosad._model.columns import columns_of
from mosad._model.spec import ProblemSpec
from mosad._storage.stored_run import StoredRun


def journal_columns(folder: str | os.PathLike[str]) -> tuple[dict[str, list[Any]], int]:
    """The columns of front.csv with a row for each entry, and how many evaluations have none."""
    stored = StoredRun(folder)
    spec = ProblemSpec.from_description(stored.description["problem"])
    entries = sorted({entry.number: entry for entry in stored.entries()}.values())
    if not entries:
        raise InputError(
            f"{folder} has no evaluations in a journal. Only those of a slow objective are kept; "
            "the best designs are in front.csv."
        )
    readings = [entry.reading for entry in entries]
    m = max(entry.n_obj for entry in entries)
    width = max(len(getattr(reading, "values", ())) for reading in readings)

    def values(names: Any, first: int) -> dict[str, list[Any]]:
        return {name: [_value(r, first + j) for r in readings] for j, name in enumerate(names)}

    middle = columns_of(
        spec.space,
        values(spec.senses(m), 0),
        [spec.space.decode(np.array(entry.genes)) for entry in entries],
        values(spec.allowed_ranges(width - m), m),
        [getattr(reading, "extras", None) or {} for reading in readings],
    )

    def own(name: str) -> str:
        return f"{name} (mosad)" if name in middle else name

    columns = {
        own("evaluation"): [entry.number for entry in entries],
        **middle,
        own("seconds"): [entry.seconds for entry in entries],
        own("failure"): [_cause(reading) for reading in readings],
    }
    return columns, stored.n_evals - sum(0 < entry.number <= stored.n_evals for entry in entries)


def _value(reading: Reading | Failure, j: int) -> float | None:
    return reading.values[j] if isinstance(reading, Reading) and j < len(reading.values) else None


def _cause(reading: Reading | Failure) -> str | None:
    if isinstance(reading, Failure):
        return reading.cause
    return None if all(map(math.isfinite, reading.values)) else "a value is not finite"
