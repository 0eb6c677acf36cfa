"""Reading several fronts so that their columns are the same objectives, in the same order."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mosad._errors import InputError, suggest
from mosad._files.cells import fold, label
from mosad._files.front import FrontFile
from mosad._files.options import TableOptions
from mosad._files.table import Table
from mosad._files.text import read_text
from mosad._model.goals import MOST_OBJECTIVES, read_objectives

_OWN_FRONT = "front.csv"


class FrontFiles:
    """Files or run folders. One of mosad's own runs among them names the objectives for all.

    Attributes:
        objectives: Each objective's name, with "min" or "max".
        fronts: The points of each file, with the signs that it gives them.
        notes: What was assumed in reading them.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        options: TableOptions,
        wanted: int | list[str] | None = None,
        maximise: Sequence[str] = (),
    ) -> None:
        files = [_front_file(path) for path in paths]
        self._options, self._wanted = options, wanted
        self.notes: list[str] = []
        runs = [(file, run) for file in files if (run := _run_beside(file))]
        self._senses: dict[str, str] = dict(runs[0][1]["objectives"]) if runs else {}
        self._names = wanted if isinstance(wanted, list) else list(self._senses)
        if isinstance(wanted, int):
            self._names = self._names[:wanted]
        self.fronts = [self.read(file) for file in files]
        by_fold = {fold(name): sense for name, sense in self._senses.items()}
        self.objectives = {name: by_fold.get(fold(name), "min") for name in self._names}
        for name in maximise:
            self.objectives |= dict.fromkeys(self._named(name), "max")
        for file, run in runs:
            self._check_run(file, run)

    def read(self, path: Path) -> np.ndarray:
        """A file's objectives: by name where it has the names, and else by position."""
        file = _front_file(path)
        opened = FrontFile(file, self._options)
        columns = self._columns_of(file, opened.table)
        front = opened.front(columns)
        if self._names is self._wanted:  # Positions take the first file's headings.
            given = zip(self._names, front.names, strict=True)
            self._names = [name if word.isdecimal() else word for word, name in given]
        count = front.F.shape[1]
        if count != len(self._names or front.names) or not 2 <= count <= MOST_OBJECTIVES:
            expected = ", ".join(self._names) or f"from 2 to {MOST_OBJECTIVES}"
            raise InputError(
                f"{file} seems to have {count} objective{'s' * (count != 1)}, where {expected} "
                "were expected. Name the columns, or give their number, with --objectives."
            )
        if not self._names:
            distinct = len(set(front.names)) == count
            self._names = list(front.names) if distinct else [f"f{j + 1}" for j in range(count)]
        for name in front.maximised:
            self._senses.setdefault(name, "max")
        by_name = isinstance(columns, list) and columns in (self._wanted, self._names)
        if not by_name and list(front.names) != self._names and not _are_numbered(front.names):
            self.notes.append(
                f"{file}: {', '.join(front.names)} stand for {', '.join(self._names)}."
            )
        self.notes += front.notes
        return front.F

    def _columns_of(self, file: Path, table: Table) -> int | list[str] | None:
        """Which columns to read: names, a count, or None for those that look like objectives."""
        own = _run_beside(file).get("objectives", ())
        if self._wanted is None and own and len(own) != len(self._names):
            return list(own)
        if isinstance(self._wanted, list):
            by_position = all(word.removeprefix("f").isdecimal() for word in self._wanted)
            return self._wanted if table.has_header or by_position else len(self._wanted)
        # f1 and f2 are in a file of three objectives too, so such names settle nothing.
        has_names = all(table.matching([fold(label(name))]) for name in self._names)
        if has_names and not _are_numbered(self._names):
            return self._names
        return list(own)[: self._wanted] or self._wanted

    def _named(self, word: str) -> list[str]:
        """The objectives that a name, a position from 1, or "all" stands for."""
        names = self._names
        found = [n for j, n in enumerate(names, 1) if fold(word) in (fold(n), str(j))]
        if not found and word != "all":
            raise InputError(f"--maximise: {word!r} is no objective. {suggest(word, names)}")
        return found or names

    def _check_run(self, file: Path, run: dict[str, Any]) -> None:
        if run.get("feasible") is False:
            self.notes.append(f"{file}: this run found no feasible design.")
        for name, sense in run["objectives"].items():
            if self.objectives.get(name, sense) != sense:
                self.notes.append(
                    f"{file}: {name} was {sense} in this run, but is scored as "
                    f"{self.objectives[name]}."
                )


def _are_numbered(names: Sequence[str]) -> bool:
    return all(name == f"f{j + 1}" for j, name in enumerate(names))


def _front_file(path: Path) -> Path:
    return path / _OWN_FRONT if path.is_dir() else path


def _run_beside(file: Path) -> dict[str, Any]:
    """What run.json says, for a run folder's front.csv; for any other file, nothing."""
    record = file.with_name("run.json")
    if file.name != _OWN_FRONT or not record.is_file():
        return {}
    try:
        run = json.loads(read_text(record))
        if "mosad_version" in run and run["objectives"]:
            return {**run, "objectives": read_objectives(run["objectives"])}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{record} cannot be read ({error}). Restore it, or move it away and give "
            "--objectives and --maximise."
        ) from None
    return {}
