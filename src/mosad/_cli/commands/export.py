"""`mosad export`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from mosad._errors import InputError


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(export)


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="- for standard output. [default: DIR/journal.csv]"),
    ] = None,
) -> None:
    """Write every evaluation of a run as CSV. The run may still be going."""
    from mosad._files.atomic import write_atomically
    from mosad._model.columns import as_csv
    from mosad._storage.folder import EXPORT, OPTIONS, OWN_FILES
    from mosad._storage.stored_run import StoredRun

    target = out or folder / EXPORT
    own = {(folder / name).resolve() for name in (*OWN_FILES, OPTIONS) if name != EXPORT}
    if target.resolve() in own or target.is_dir():
        raise InputError(f"--out: {target} is a folder or a part of the run. Name another file.")
    kept = StoredRun(folder).evaluations()
    if not kept.entries:
        raise InputError(f"{folder} has no evaluations yet.")
    columns = kept.columns()
    if target == Path("-"):
        sys.stdout.write(as_csv(columns))
    else:
        write_atomically(target, as_csv(columns))
        print(f"Wrote {len(next(iter(columns.values()))):,} evaluations to {target}.")
    for note in kept.note_on_missing(str(folder)):
        print(note, file=sys.stderr)
