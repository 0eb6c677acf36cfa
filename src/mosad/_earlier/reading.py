"""The one reader of results. Whatever it sets aside, converts or assumes is in its notes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mosad._earlier.changes import changes_since
from mosad._earlier.designs import explain_outsiders, read_designs
from mosad._earlier.outputs import Outputs
from mosad._earlier.sources import Source
from mosad._model.answers import Failure, Partial, Reading
from mosad._model.spec import ProblemSpec
from mosad._model.variables.cells import is_empty
from mosad._storage.journal import Entry


@dataclass(frozen=True)
class Rows:
    """What one source says.

    Attributes:
        entries: A result or a failure for each row that has one, by the row's number. Some may
            be repeats, lack values, or lie outside the space.
        pending: The genes of each row that has no result yet, by the row's number.
        n_unreadable: How many rows have a design that today's variables cannot express.
        variables, outputs: The places of their columns in the source's table.
    """

    source: Source
    entries: list[Entry]
    pending: dict[int, np.ndarray]
    n_unreadable: int
    variables: dict[str, int]
    outputs: dict[str, int]

    @property
    def whole(self) -> list[Entry]:
        """The entries that have all their values."""
        return [entry for entry in self.entries if type(entry.reading) is Reading]

    @property
    def count(self) -> str:
        """A sentence on how many rows there are of each kind."""
        kinds = [type(entry.reading) for entry in self.entries]
        failed, partial = kinds.count(Failure), kinds.count(Partial)
        done = len(kinds) - failed - partial
        return (
            f"{self.source.name}: {done:,} result{'s' * (done != 1)}, {failed:,} failed, "
            f"{len(self.pending) + partial:,} pending."
        )


def read_rows(spec: ProblemSpec, source: Source, *, noisy: bool = False) -> Rows:
    """Read a source against today's problem. With `noisy`, repeats are expected to differ."""
    designs = read_designs(spec, source)
    outputs = Outputs(spec, source, set(designs.columns.values()))
    is_allowed = spec.allows(designs.genes)
    source.table.notes += changes_since(spec, source, designs.columns | outputs.columns, is_allowed)
    entries: dict[int, Entry] = {}
    pending, n_unreadable = {}, 0
    for row, number in enumerate(source.table.row_numbers):
        genes = designs.genes[row]
        reading = outputs.reading(row, genes)
        if row in designs.faults:
            name, cell = designs.faults[row]
            has_digits = any(map(str.isdigit, str(cell)))
            lacks_number = spec.space.variables[name]._is_range and not has_digits
            if type(reading) is Reading and (is_empty(cell) or lacks_number):
                raise designs.refusal(source, row)
            designs.leave_out(source, row)
            n_unreadable += 1
        elif reading is None:
            pending[number] = genes
        else:
            if isinstance(reading, Reading) and row in designs.unlisted:
                reading = reading._replace(extras=(reading.extras or {}) | designs.unlisted[row])
            entries[row] = Entry(number, genes.tolist(), reading, outputs.n_obj)
    outsiders = [row for row in entries if not is_allowed[row]]
    so = "it stays out of the front, and only the models learn from it"
    explain_outsiders(spec, source, designs, outsiders, so)
    if not noisy:
        _note_replicates(spec, source, entries)
    found = list(entries.values())
    return Rows(source, found, pending, n_unreadable, designs.columns, outputs.columns)


def _note_replicates(spec: ProblemSpec, source: Source, entries: dict[int, Entry]) -> None:
    firsts: dict[tuple[float, ...], Entry] = {}
    for row, entry in entries.items():
        if type(entry.reading) is not Reading:
            continue
        first = firsts.setdefault(tuple(entry.genes), entry)
        if (values := getattr(first.reading, "values", [])) != entry.reading.values:
            names = [*spec.senses(entry.n_obj), *spec.allowed_ranges(len(values) - entry.n_obj)]
            triples = zip(names, entry.reading.values, values, strict=True)
            name, new, old = next(each for each in triples if each[1] != each[2])
            source.remark(
                row,
                f"it repeats the design of {source.noun} {first.number}, but {name} is {new:g} and "
                f"not {old:g}. On the front, the first counts. For their mean, say that the "
                "problem is noisy.",
                "replicate",
            )
