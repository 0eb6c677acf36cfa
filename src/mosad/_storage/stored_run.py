"""Reading a run folder, with whichever of its files are whole. It takes no lock."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mosad._errors import InputError
from mosad._model.spec import ProblemSpec
from mosad._storage import folder as files
from mosad._storage.evaluations import KeptEvaluations
from mosad._storage.formats import NewerFormat, check_version
from mosad._storage.journal import Entry, count_damaged, read_entries, read_header
from mosad._storage.npz import NpzFile, salvage_description


class StoredRun:
    """A run folder, or a checkpoint on its own.

    Args:
        fallback: The description to use if no file has one.

    Attributes:
        checkpoint: The latest that is whole, if any.
        result: What the run returned when it stopped; None while it goes on, or after a kill.
        description: The "problem" and the "plan", as JSON.
        warnings: What was wrong with the folder.
    """

    def __init__(
        self, source: str | os.PathLike[str] | NpzFile, fallback: dict[str, Any] | None = None
    ) -> None:
        self.warnings: list[str] = []
        self.path = None if isinstance(source, NpzFile) else Path(source)
        self.checkpoint = source if isinstance(source, NpzFile) else None
        self.result = header = None
        if self.path is not None:
            files.check_holds_run(self.path)
            self.result = self._read(self.path / files.RESULT, "result")
            self.checkpoint = self._read(self.path / files.CHECKPOINT, "checkpoint")
            if damaged := count_damaged(self.path / files.JOURNAL):
                warnings.warn(
                    f"The journal in {source} has {damaged:,} damaged line{'s' * (damaged > 1)}. "
                    "Their evaluations are lost, unless the checkpoint holds them.",
                    stacklevel=3,
                )
        if self.path is not None and self.checkpoint is None:
            state = "damaged" if (self.path / files.CHECKPOINT).exists() else "missing"
            header = read_header(self.path / files.JOURNAL)
            self.checkpoint = self._read(self.path / files.PREVIOUS_CHECKPOINT, "checkpoint")
            if not (header or self.result or self.checkpoint):
                # A journal of format 1 does not describe its run.
                header = salvage_description(self.path / files.CHECKPOINT) or fallback
            if not (header or self.result or self.checkpoint):
                raise InputError(
                    f"The checkpoint in {source} is {state}, and no other file there describes "
                    "the run. To go on from its journal, resume it with its problem and its "
                    "budget: mosad resume DIR --problem TARGET --budget N."
                )
            self.warn(f"The checkpoint in {source} is {state}")
        #: The file that knows of the most evaluations, and their number.
        self.newest = max(filter(None, [self.result, self.checkpoint]), key=_n_evals, default=None)
        self.n_evals = _n_evals(self.newest) if self.newest else 0
        if self.newest is not self.result:
            self.result = None
        described: Any = self.newest if self.warnings else self.checkpoint
        self.description: dict[str, Any] = header or described.metadata
        self.starts = self.description.get("starts", [])
        if self.checkpoint is not None:
            self.starts = self.checkpoint.metadata["starts"]

    def entries(self) -> Iterator[Entry]:
        """The journal's entries. Of two with one number, the later counts."""
        return iter(()) if self.path is None else read_entries(self.path / files.JOURNAL)

    def evaluations(self) -> KeptEvaluations:
        """All that any of the files holds."""
        spec = ProblemSpec.from_description(self.description["problem"])
        saved = [self.result, self.checkpoint]
        return KeptEvaluations.gather(spec, saved, self.entries(), self.n_evals)

    def options(self) -> dict[str, Any]:
        """The run options that were last used. A folder from `Result.save` has none."""
        if self.path is None or not (path := self.path / files.OPTIONS).is_file():
            return {}
        try:
            content: dict[str, Any] = json.loads(path.read_bytes())
            check_version("options", content["format_version"], path)
        except NewerFormat:
            raise
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is damaged. Delete it, and give on_error and workers again if needed."
            ) from None
        return content

    def warn(self, fault: str) -> None:
        """Say that the run has to be rebuilt, and why."""
        self.warnings.append(f"{fault}, so the run was rebuilt from its journal and results.")
        warnings.warn(self.warnings[-1], stacklevel=4)

    @staticmethod
    def _read(path: Path, kind: str) -> NpzFile | None:
        try:
            return NpzFile.read(path, kind)
        except NewerFormat:
            raise
        except InputError:
            return None


def _n_evals(file: NpzFile) -> int:
    if file.kind == "result":
        return int(file.metadata["n_evals"])
    state = file.metadata["state"]
    # The annealer counts the results that the run was given, in its budget too.
    return int(state["n_evals"] - (state["budget"] - file.metadata["plan"]["budget"]))
