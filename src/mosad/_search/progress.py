"""What a run shows while it goes."""

from __future__ import annotations

import sys
from typing import Any


class Bar:
    """A progress bar on standard error. With `wanted` None, it shows only at a terminal."""

    def __init__(self, wanted: bool | None, title: str, total: int) -> None:
        self._bar: Any = None
        if not (at_terminal() if wanted is None else wanted):
            return
        from rich import console, progress

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=at_terminal(),
            redirect_stdout=sys.stdout is not None and sys.stdout.isatty(),
        )
        self._task = self._bar.add_task(title, total=total)
        self._bar.start()

    def show(self, done: int) -> None:
        """Move the bar."""
        if self._bar:
            self._bar.update(self._task, completed=done)

    def close(self) -> None:
        """Give the terminal back."""
        if self._bar:
            self._bar.stop()


def at_terminal() -> bool:
    """Whether someone is watching standard error."""
    return sys.stderr is not None and sys.stderr.isatty()


def say_compiling() -> None:
    """Explain the wait of the first run."""
    print(
        "mosad is compiling its search. This happens once, and takes some seconds.",
        file=sys.stderr,
        flush=True,
    )
