"""Every source of results as a table, with the notes that reading it gives rise to."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mosad._errors import InputError, suggest
from mosad._files.cells import fold, is_text, is_value, label, split_unit
from mosad._files.options import TableOptions, listing
from mosad._files.sheet import Style, read_sheet
from mosad._files.table import Table
from mosad._model.columns import variable_heading
from mosad._model.spec import ProblemSpec
from mosad._model.tables import frame_columns
from mosad._storage.evaluations import KeptEvaluations
from mosad._storage.folder import EXPORT, FRONT, RESULT
from mosad._storage.stored_run import StoredRun

#: What mosad itself puts in brackets after a name.
_OWN_SUFFIXES = ("all", "output", "variable", "margin", "mosad", "shelf", "given")
_MOST_LISTED = 20


@dataclass
class Source:
    """A table of designs, perhaps with results.

    Attributes:
        before: The problem that made them, where that is known.
        noun: What a row is called.
        claimed: The problem's names. A heading that is one of them stands for no other.
        open_ends: By row and name, how far off a value may be that is given only as a bound.
    """

    table: Table
    style: Style = field(default_factory=Style)
    before: ProblemSpec | None = None
    noun: str = "row"
    claimed: frozenset[str] = frozenset()
    open_ends: dict[int, dict[str, float]] = field(default_factory=dict)
    _remarks: dict[Any, tuple[str, list[int]]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.table.source

    @property
    def notes(self) -> list[str]:
        """Whatever was set aside, converted or assumed, by row and with the reason."""
        notes = list(self.table.notes)
        for text, rows in self._remarks.values():
            numbers = _stretches(self.table.row_numbers[row] for row in rows)
            notes.append(f"{self.name}, {self.noun}{'s' * (len(rows) > 1)} {numbers}: {text}")
        return notes

    def remark(self, row: int, text: str, kind: Any = None) -> None:
        """Note something of a row. Rows of one `kind` share the text of the first."""
        self._remarks.setdefault(kind or text, (text, []))[1].append(row)

    def error(self, row: int, text: str) -> InputError:
        """An error that names the row."""
        return InputError(f"{self.name}, {self.noun} {self.table.row_numbers[row]}: {text}")

    def find(self, *names: str) -> int | None:
        """The column of the first name that heads one, in any case, and perhaps with a unit."""
        whole = list(enumerate(self.table.names))
        bare = [(place, _split(heading)[0]) for place, heading in whole]
        for name in names:
            found = [p for p, h in whole if h == name] or [p for p, h in bare if h == name]
            for forms in (whole, bare):
                free = [(p, h) for p, h in forms if h not in self.claimed]
                found = found or [p for p, h in free if fold(h) == fold(name)]
            if len(found) > 1:
                raise InputError(f"{self.name} has several columns {name!r}. Rename one.")
            if found:
                return found[0]
        return None

    def variable_column(self, name: str) -> int | None:
        """A variable's column, if it has one."""
        return self.find(variable_heading(name), name)

    def lacks(self, name: str, remedy: str) -> InputError:
        """The error for a column that is not there."""
        known = [heading for heading in self.table.names if heading]
        # The heading is what was misspelt, and not the name that was looked for.
        hint = suggest(name, known).replace("Did you mean", "Is it headed") if known else ""
        return InputError(f"{self.name} has no column {name!r}. {hint} {remedy}".replace("  ", " "))

    def unit(self, place: int, name: str) -> str:
        """The unit that the source states for a column: in its heading, below it, or in its run."""
        heading = self.table.names[place]
        stated = "" if fold(heading) == fold(name) else _split(heading)[1]
        below = self.table.units[place].strip("()[] ") if self.table.units else ""
        return stated or below or ((self.before and self.before.units) or {}).get(name, "")


def open_source(spec: ProblemSpec, given: Any, options: TableOptions | None = None) -> Source:
    """A data frame, a dict of columns, a file, a run folder or a `Result`."""
    source = _open(spec, given, options or TableOptions())
    source.claimed = frozenset(
        [*spec.space.variables, *spec.objectives, *spec.limits, *spec.expected_outputs]
    )
    return source


def _open(spec: ProblemSpec, given: Any, options: TableOptions) -> Source:
    if hasattr(type(given), "_evaluations"):
        return _of_run("the result", given._evaluations())
    if isinstance(given, str | os.PathLike):
        if Path(given).is_dir():
            return _of_run(os.fspath(given), StoredRun(given).evaluations())
        return _of_file(spec, Path(given), options)
    columns = frame_columns(given)
    if isinstance(given, Mapping) and all(hasattr(c, "__len__") for c in given.values()):
        columns = {heading: list(cells) for heading, cells in given.items()}
    if columns is None or len(set(map(len, columns.values()))) > 1:
        raise InputError(
            "it must be a data frame, a CSV or xlsx file, a Result, a run folder or a list of "
            f"those, but it holds a {type(given).__name__}."
        )
    n_rows = len(next(iter(columns.values()), ()))
    return Source(_table("the table", columns, range(1, n_rows + 1)))


def _of_run(name: str, kept: KeptEvaluations) -> Source:
    table = _table(name, kept.columns(), [entry.number for entry in kept.entries])
    table.notes += kept.note_on_missing(name)
    return Source(table, before=kept.spec, noun="evaluation")


def _of_file(spec: ProblemSpec, path: Path, options: TableOptions) -> Source:
    variables = spec.space.variables
    wanted = [n for n, v in variables.items() if v._count() > 1 and v.was is None and not v.when]
    # A row that holds a choice is a design, even if it reads "mean" or "m".
    words = [str(item) for variable in variables.values() for item in variable._choices]
    source = Source(
        *read_sheet(path, options, wanted or list(variables), words), claimed=frozenset(variables)
    )
    if path.name in (FRONT, EXPORT) and path.with_name(RESULT).is_file():
        description = StoredRun(path.parent).description["problem"]
        source.before = ProblemSpec.from_description(description)
    table = source.table
    if len(table) and not table.units:
        first = [cells[0] for cells in table.columns]
        numbers = (source.variable_column(n) for n, v in variables.items() if v._is_range)
        if not any(map(is_value, first)) and any(
            is_text(first[p]) for p in numbers if p is not None
        ):
            table.units = list(map(label, first))
            table.drop_rows([0], "as units")
    return source


def _table(name: str, columns: Mapping[Any, list[Any]], numbers: Sequence[int]) -> Table:
    places, options = range(1, len(columns) + 1), TableOptions(decimal=".")
    return Table(name, list(map(str, columns)), list(columns.values()), numbers, places, options)


def _split(heading: str) -> tuple[str, str]:
    name, unit = split_unit(heading)
    return (heading, "") if unit in _OWN_SUFFIXES else (name, unit)


def _stretches(numbers: Iterable[int]) -> str:
    """As in "2, 5 to 9, 12"."""
    stretches: list[list[int]] = []
    for number in sorted(set(numbers)):
        if stretches and stretches[-1][-1] == number - 1:
            stretches[-1].append(number)
        else:
            stretches.append([number])
    texts = [f"{s[0]} to {s[-1]}" if len(s) > 2 else ", ".join(map(str, s)) for s in stretches]
    return listing(texts, _MOST_LISTED)
