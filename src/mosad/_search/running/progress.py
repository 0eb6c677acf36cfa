"""What a run shows while it goes: a bar at a terminal, and plain lines in a log."""

from __future__ import annotations

import sys
import time
from typing import Any

#: Lines in a log begin this many seconds apart, and thin out to the longest pause.
_FIRST_PAUSE, _GROWTH, _LONGEST_PAUSE = 3.0, 1.5, 600.0
#: After so many seconds, a line gives the time left however little has been done.
_SETTLED = 30.0


class Bar:
    """Progress on standard error. With `wanted` None, it shows only at a terminal.

    Args:
        in_logs: Print lines where there is no terminal, even with `wanted` None, but only for a
            run that takes some seconds.
    """

    def __init__(self, wanted: bool | None, title: str, total: int, in_logs: bool = False) -> None:
        self._bar: Any = None
        self._title, self._total, self._last_line = title, total, bool(wanted)
        self.is_shown = (in_logs or at_terminal()) if wanted is None else wanted
        self._began, self._first_done = time.monotonic(), -1
        self._pause, self._next_line = _FIRST_PAUSE, self._began + _FIRST_PAUSE
        self._done, self._details = 0, ""
        if self.is_shown and (at_terminal() or "ipykernel" in sys.modules):
            self._bar = _rich_bar()
            self._task = self._bar.add_task(title, total=total, details="")
            self._bar.start()

    def show(self, done: int, details: str = "") -> None:
        """Move the bar, or print a line if one is due."""
        self._done, self._details = done, details
        if self._first_done < 0:
            self._first_done = done
        if self._bar:
            self._bar.update(self._task, completed=done, details=details)
        elif self.is_shown and time.monotonic() >= self._next_line:
            self._pause = min(self._pause * _GROWTH, _LONGEST_PAUSE)
            self._next_line = time.monotonic() + self._pause
            self._print_line()

    def close(self) -> None:
        """Give the terminal back."""
        if self._bar:
            self._bar.stop()
        elif self._last_line:
            self._print_line()

    def _print_line(self) -> None:
        parts = [f"{self._done:,} of {self._total:,}", self._details]
        seconds, made = time.monotonic() - self._began, self._done - max(self._first_done, 0)
        # At first, the time may have gone on compiling or on starting workers.
        is_steady = seconds > _SETTLED or made >= 0.02 * self._total
        if is_steady and self._first_done < self._done < self._total:
            pace = seconds / made
            parts.append(f"about {duration(pace * (self._total - self._done))} left")
        line = f"{time.strftime('%H:%M:%S')} {self._title}: {', '.join(filter(None, parts))}"
        print(line, file=sys.stderr, flush=True)


def _rich_bar() -> Any:
    from rich import console, progress

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.fields[details]}", markup=False),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=at_terminal(),
        redirect_stdout=sys.stdout is not None and sys.stdout.isatty(),
        speed_estimate_period=float("inf"),  # By default it forgets evaluations of over 30 s.
    )


def duration(seconds: float) -> str:
    """Such as "40 s", "12 min" or "3.5 h"."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 48 * 3600 else f"{seconds / 86400:,.1f} days"


def at_terminal() -> bool:
    """Whether someone is watching standard error."""
    return sys.stderr is not None and sys.stderr.isatty()
