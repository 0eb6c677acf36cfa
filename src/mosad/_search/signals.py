"""Ctrl-C and SIGTERM, held back until the run is in a state that can be saved."""

from __future__ import annotations

import signal
import threading
from typing import Any, Self


class Signals:
    """Notes a request to stop. Only while `abortable` is set does it interrupt what is running."""

    def __init__(self, *, catch_termination: bool) -> None:
        self.received: int | None = None
        self.abortable = False
        self._wanted = [signal.SIGINT, *([signal.SIGTERM] if catch_termination else [])]
        self._before: dict[int, Any] = {}

    @property
    def reason(self) -> str:
        """The stop reason for the signal."""
        cause = "SIGTERM" if self.received == signal.SIGTERM else "Ctrl-C"
        return f"The run was interrupted by {cause}."

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in self._wanted:
                # A program that handles or ignores the signal itself is left to do so.
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._before[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _handle(self, number: int, _: Any) -> None:
        self.received = number
        if self.abortable:
            self.abortable = False
            raise KeyboardInterrupt
