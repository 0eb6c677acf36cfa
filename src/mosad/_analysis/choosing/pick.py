"""`Pick`: the design that was chosen, and why."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mosad._analysis.summary import aligned, shortened, shown
from mosad._errors import suggest

_MOST_LINES = 40


@dataclass(frozen=True, eq=False, repr=False)
class Pick:
    """One design of a front. `pick["mass"]` gives any of its values by name.

    Attributes:
        index: Its row in `F`, `X`, `designs` and `to_frame()`, counted from 0. It is None
            for a design that only the archive holds, or that is dominated.
        design: As the function received it.
        objectives: Its objective values by name.
        values: Its whole row by name: objectives, variables, constraints and other outputs.
        feasible: False where the run found nothing feasible.
        reason: Why it was chosen.
        evaluation: The number of its evaluation; None for a reused result, and in applications.
        folder: The simulator's folder for it, if the run kept that.
        notes: Sentences about where it comes from, and about better answers that the run holds.
    """

    index: int | None
    design: Any
    objectives: dict[str, float]
    values: dict[str, Any]
    feasible: bool
    reason: str
    evaluation: int | None = None
    folder: Path | None = None
    notes: tuple[str, ...] = ()
    #: The values as they are printed, with their units.
    _texts: dict[str, str] | None = None
    _origin: str = "From the archive"

    def __getitem__(self, name: str) -> Any:
        if name not in self.values:
            raise KeyError(f"{name!r} is not among the values. {suggest(name, self.values)}")
        return self.values[name]

    def __repr__(self) -> str:
        texts = self._texts or {name: shown(value) for name, value in self.values.items()}
        rows = [[name, shortened(text, 200)] for name, text in texts.items()]
        place = self._origin if self.index is None else f"Row {self.index}"
        lines = [f"{place}: {self.reason}."]
        lines += [f"  {line}" for line in aligned(rows[:_MOST_LINES], left=2)]
        if len(rows) > _MOST_LINES:
            lines.append(f"  ... and {len(rows) - _MOST_LINES:,} more")
        if len(rows) > _MOST_LINES or any(len(text) > 200 for text in texts.values()):
            lines.append("For all of it, use --json (.values in Python).")
        if self.evaluation is not None:
            files = f" Its files are in {self.folder}" if self.folder else ""
            lines.append(f"It is evaluation {self.evaluation}.{files}")
        if not self.feasible:
            lines.append("It breaks the constraints: the run found no feasible design.")
        return "\n".join([*lines, *self.notes])
