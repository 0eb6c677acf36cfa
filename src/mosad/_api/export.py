"""A run folder's journal as a table."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.answers import Failure, Reading
from mosad._model.columns import columns_of
from mosad._model.problem import problem_from, spec_of
from mosad._model.spec import ProblemSpec
from mosad._storage.folder import JOURNAL, read_checkpoint
from mosad._storage.journal import read_entries, reading_of


def journal_columns(folder: str | os.PathLike[str]) -> tuple[dict[str, list[Any]], int]:
    """The columns of front.csv with a row for each entry, and how many evaluations have none."""
    stored = read_checkpoint(folder)
    problem = problem_from(ProblemSpec.from_description(stored.facts["problem"]))
    by_number = {entry["evaluation"]: entry for entry in read_entries(Path(folder, JOURNAL))}
    if not by_number:
        raise InputError(
            f"{folder} has no evaluations in a journal. Only those of a slow objective are kept; "
            "the best designs are in front.csv."
        )
    entries = [by_number[number] for number in sorted(by_number)]
    readings = [reading_of(entry) for entry in entries]
    example = next((entry for entry in entries if "objectives" in entry), {})
    objectives = list(spec_of(problem).objectives or _numbered("f", example.get("objectives")))
    limits = list(spec_of(problem).limits or _numbered("g", example.get("constraints")))

    def values(names: list[str], first: int) -> dict[str, list[Any]]:
        return {name: [_value(r, first + j) for r in readings] for j, name in enumerate(names)}

    middle = columns_of(
        spec_of(problem).space,
        values(objectives, 0),
        [spec_of(problem).space.decode(np.array(entry["genes"])) for entry in entries],
        values(limits, len(objectives)),
        [getattr(reading, "extras", None) or {} for reading in readings],
    )

    def own(name: str) -> str:
        return f"{name} (mosad)" if name in middle else name

    columns = {
        own("evaluation"): sorted(by_number),
        **middle,
        own("seconds"): [entry["seconds"] for entry in entries],
        own("failure"): [_cause(reading) for reading in readings],
    }
    made = stored.facts["numbers"]["n_evals"]
    return columns, made - sum(number <= made for number in by_number)


def _numbered(letter: str, values: list[Any] | None) -> list[str]:
    return [f"{letter}{j + 1}" for j in range(len(values or ()))]


def _value(reading: Reading | Failure, j: int) -> float | None:
    return reading.values[j] if isinstance(reading, Reading) and j < len(reading.values) else None


def _cause(reading: Reading | Failure) -> str | None:
    if isinstance(reading, Failure):
        return reading.cause
    return None if all(map(math.isfinite, reading.values)) else "a value is not finite"
