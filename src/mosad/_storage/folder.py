"""The run folder: its files, and the lock that keeps a second process out."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from mosad._errors import InputError, StorageError
from mosad._evaluation.programs.program import FAILURES, SCRATCH
from mosad._files.atomic import write_atomically
from mosad._files.csv_out import csv_text
from mosad._files.lock import lock_folder
from mosad._model.columns import as_cell
from mosad._storage.npz import FORMAT_VERSION, Bundle
from mosad._version import __version__

CHECKPOINT = "checkpoint.npz"
RESULT = "result.npz"
PICTURES = ("report.html", "front.png")
JOURNAL = "journal.jsonl"
EXPORT = "journal.csv"
SITTING = "resume.json"
#: What a run may write besides SITTING and SCRATCH. Other files in the folder are never touched.
OWN_FILES = (
    *(CHECKPOINT, RESULT, JOURNAL, EXPORT, FAILURES),
    *("run.json", "front.csv", *PICTURES),
)


class RunFolder:
    """A run folder that this process alone may write to, until it is closed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._lock = lock_folder(path, "run")
        self._sweep()

    @classmethod
    def create(cls, path: str | os.PathLike[str], *, overwrite: bool = False) -> RunFolder:
        """A folder for a new run."""
        folder = cls(path)
        taken = [folder.path / name for name in OWN_FILES if (folder.path / name).exists()]
        if taken and not overwrite:
            folder.close()
            raise StorageError(
                f"{path} already holds a run ({taken[0].name}). Choose another folder, go on with "
                "`mosad resume`, or replace it with --overwrite (overwrite=True in Python)."
            )
        try:
            # The checkpoint goes first, so that a kill leaves no half of a run to resume.
            for name in (*OWN_FILES, SITTING):
                folder.remove(name)
        except StorageError:
            folder.close()
            raise
        return folder

    @classmethod
    def reopen(cls, path: str | os.PathLike[str]) -> RunFolder:
        """The folder of an earlier run."""
        if not (Path(path) / CHECKPOINT).is_file():
            raise no_run_here(path)
        return cls(path)

    def write(self, files: Mapping[str, Any]) -> None:
        """Write bundles, tables of columns (.csv) and JSON, each atomically and in order."""
        for name, content in files.items():
            if isinstance(content, Bundle):
                content.write(self.path / name)
            elif name.endswith(".csv"):
                write_atomically(self.path / name, columns_as_csv(content))
            elif content is not None:
                versions = {"format_version": FORMAT_VERSION, "mosad_version": __version__}
                write_atomically(self.path / name, json.dumps(versions | content, indent=2) + "\n")

    def remove(self, name: str) -> None:
        """Delete one of the run's files or folders, if it is there."""
        entry = self.path / name
        try:
            whole_folder = entry.is_dir() and not entry.is_symlink()
            shutil.rmtree(entry) if whole_folder else entry.unlink(missing_ok=True)
        except OSError as error:
            raise StorageError(
                f"{entry} cannot be deleted ({error.strerror or error}). "
                "Close any program that has it open."
            ) from error

    def close(self) -> None:
        """Let other processes in."""
        shutil.rmtree(self.path / SCRATCH, ignore_errors=True)
        self._lock.release()

    def _sweep(self) -> None:
        """Clear what a killed run left half done."""
        shutil.rmtree(self.path / SCRATCH, ignore_errors=True)
        for name in (*OWN_FILES, SITTING):
            for draft in self.path.glob(f".{name}.*.draft"):
                with contextlib.suppress(OSError):
                    draft.unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def columns_as_csv(columns: Mapping[str, list[Any]]) -> str:
    """A table of named columns, as text."""
    return csv_text(columns, zip(*(map(as_cell, c) for c in columns.values()), strict=True))


def read_checkpoint(folder: str | os.PathLike[str]) -> Bundle:
    """The folder's checkpoint. It takes no lock: the file is only ever replaced whole."""
    if not Path(folder, CHECKPOINT).is_file():
        raise no_run_here(folder)
    return Bundle.read(Path(folder, CHECKPOINT), "checkpoint")


def no_run_here(path: object) -> InputError:
    """The error for a path that is not a run folder."""
    return InputError(f"{path} is not a run folder: it has no {CHECKPOINT}. Check the path.")
