"""The run folder: its files, and the lock that keeps a second process out."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from mosad._errors import InputError, StorageError
from mosad._evaluation.programs.program import FAILURES, KEPT, SCRATCH
from mosad._evaluation.queue.tickets import JOBS, jobs_out
from mosad._files.atomic import write_atomically
from mosad._files.lock import lock_folder
from mosad._storage.formats import stamp
from mosad._storage.npz import NpzFile

CHECKPOINT = "checkpoint.npz"
PREVIOUS_CHECKPOINT = "checkpoint.previous.npz"
RESULT = "result.npz"
JOURNAL = "journal.jsonl"
SUMMARY = "run.json"
FRONT = "front.csv"
PICTURES = ("report.html", "front.png")
EXPORT = "journal.csv"
OPTIONS = "resume.json"
#: With overwrite, the earlier run waits in the first until the new one has a result. If it gets
#: none, the new one goes to the second.
REPLACED, UNFINISHED = "mosad-replaced-run", "mosad-unfinished-run"
UNDER_WAY = ".mosad-under-way"
#: Any one of these can bring a run back.
_SOURCES = (CHECKPOINT, PREVIOUS_CHECKPOINT, RESULT, JOURNAL)
#: What a run may write besides OPTIONS and SCRATCH. Other files in the folder are never touched.
OWN_FILES = (*_SOURCES, EXPORT, FAILURES, KEPT, JOBS, SUMMARY, FRONT, *PICTURES)


class RunFolder:
    """A run folder that this process alone may write to, until it is closed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._lock = lock_folder(path, "run")
        self._sweep()

    @classmethod
    def create(cls, path: str | os.PathLike[str], *, overwrite: bool = False) -> RunFolder:
        """A folder for a new run."""
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(cls(path))
            taken = [name for name in OWN_FILES if (folder.path / name).exists()]
            if taken and not overwrite:
                raise StorageError(
                    f"{path} already holds a run ({taken[0]}). Choose another folder, go on with "
                    "`mosad resume`, or replace it with --overwrite (overwrite=True in Python)."
                )
            if jobs_out(folder.path):
                raise StorageError(
                    f"The run in {path} still has jobs out. End them first: mosad cancel {path}"
                )
            holds_run = any(name in _SOURCES for name in taken)
            if holds_run and not (folder.path / REPLACED).exists():
                folder._move(folder.path, folder.path / REPLACED)
            for name in (*OWN_FILES, OPTIONS):
                folder.remove(name) if holds_run else folder._set_aside(name)
            folder.remove(UNDER_WAY)
            stack.pop_all()
        return folder

    @property
    def holds_replaced(self) -> bool:
        """Whether the run that this one replaces is still kept."""
        return (self.path / REPLACED).is_dir()

    def forget_replaced(self) -> None:
        """Delete the run that this one replaces, now that this one has a result."""
        self._remove_run(REPLACED)

    def put_back_replaced(self) -> Path:
        """Bring back the earlier run. Returns where the files of this one are now."""
        self._remove_run(UNFINISHED)
        self._move(self.path, self.path / UNFINISHED)
        self._move(self.path / REPLACED, self.path)
        self._remove_run(REPLACED)
        return self.path / UNFINISHED

    def write_checkpoint(self, checkpoint: NpzFile) -> None:
        """Replace the checkpoint, and keep the one before it."""
        current, previous = self.path / CHECKPOINT, self.path / PREVIOUS_CHECKPOINT
        with contextlib.suppress(OSError):  # There may be none yet.
            previous.unlink(missing_ok=True)
            try:
                os.link(current, previous)
            except OSError:  # Some file systems have no links.
                shutil.copyfile(current, previous)
        checkpoint.write(current)

    def write_json(self, name: str, kind: str, content: Mapping[str, Any]) -> None:
        """Replace a JSON file of one of the kinds in `formats.VERSIONS`."""
        write_atomically(self.path / name, json.dumps({**stamp(kind), **content}, indent=2) + "\n")

    def remove(self, name: str) -> None:
        """Delete one of the run's files or folders, if it is there."""
        entry = self.path / name
        try:
            if entry.is_dir() and not entry.is_symlink():  # It has a folder for each evaluation.
                for kept in _numbered_folders(entry):
                    shutil.rmtree(kept)
                with contextlib.suppress(OSError):  # Whatever else is in it is the user's.
                    entry.rmdir()
            else:
                entry.unlink(missing_ok=True)
        except OSError as error:
            raise StorageError(
                f"{entry} cannot be deleted ({error.strerror or error}). "
                "Close any program that has it open."
            ) from error

    def prune_kept(self, is_wanted: Callable[[int], bool]) -> None:
        """Delete the simulator's folders of the evaluations whose numbers are not wanted."""
        for kept in _numbered_folders(self.path / KEPT):
            if not is_wanted(int(kept.name)):
                shutil.rmtree(kept, ignore_errors=True)

    def close(self) -> None:
        """Let other processes in."""
        shutil.rmtree(self.path / SCRATCH, ignore_errors=True)
        self._lock.release()

    def _move(self, source: Path, target: Path) -> None:
        """Move a run's files. In a folder of evaluations, what has no number is the user's."""
        for name in (*OWN_FILES, OPTIONS):
            is_folder = (source / name).is_dir() and not (source / name).is_symlink()
            for entry in _numbered_folders(source / name) if is_folder else source.glob(name):
                moved = target / entry.relative_to(source)
                try:
                    moved.parent.mkdir(parents=True, exist_ok=True)
                    entry.rename(moved)
                except OSError as error:
                    raise StorageError(
                        f"{entry} cannot be moved ({error.strerror or error}). Close any program "
                        f"that has it open. The run's other files are in {source} and {target}."
                    ) from error
            with contextlib.suppress(OSError):
                (source / name).rmdir()

    def _remove_run(self, subfolder: str) -> None:
        shutil.rmtree(self.path / subfolder, ignore_errors=True)

    def _set_aside(self, name: str) -> None:
        """With no run in the folder, a file that has one of our names may be the user's own."""
        entry = self.path / name
        if entry.exists() and not (name == OPTIONS and b"mosad_version" in entry.read_bytes()):
            names = (
                entry.with_name(f"{entry.stem}-old-{i}{entry.suffix}") for i in itertools.count(1)
            )
            moved = entry.rename(next(path for path in names if not path.exists()))
            warnings.warn(
                f"{entry} belongs to no run, so it was kept as {moved.name}.", stacklevel=1
            )

    def _sweep(self) -> None:
        """Clear what a killed run left half done."""
        shutil.rmtree(self.path / SCRATCH, ignore_errors=True)
        for name in (*OWN_FILES, OPTIONS):
            for draft in self.path.glob(f".{name}.*.draft"):
                with contextlib.suppress(OSError):
                    draft.unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@contextlib.contextmanager
def only_warning() -> Iterator[None]:
    """For a file that merely shows the run, and that a spreadsheet or a browser may hold open."""
    try:
        yield
    except StorageError as error:
        warnings.warn(
            f"{error} The run is saved; `mosad resume` brings the file up to date.", stacklevel=1
        )


def _numbered_folders(parent: Path) -> list[Path]:
    return [
        path for path in parent.glob("[0-9]" * 6 + "*") if path.name.isdigit() and path.is_dir()
    ]


def check_holds_run(path: str | os.PathLike[str]) -> None:
    """Refuse a path that is not a run folder."""
    if not any(Path(path, name).is_file() for name in _SOURCES):
        raise InputError(f"{path} is not a run folder: it has no {CHECKPOINT}. Check the path.")
