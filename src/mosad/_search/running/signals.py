"""Ctrl-C and SIGTERM, held back until the run can be saved. A second Ctrl-C is not held back."""

from __future__ import annotations

import ctypes
import os
import platform
import signal
import sys
import threading
from typing import Any, Self

#: Where `struct sigaction` keeps its flags, and the value of SA_RESETHAND.
_RESET_FLAG = {"linux": (136, 0x80000000), "darwin": (12, 0x4)}
_KNOWN_MACHINES = ("x86_64", "aarch64", "arm64")


class Signals:
    """Notes a request to stop. Only while `abortable` is set does it interrupt what is running."""

    def __init__(self, *, catch_termination: bool) -> None:
        self.received: int | None = None
        self.abortable = False
        self._wanted = [signal.SIGINT, *([signal.SIGTERM] if catch_termination else [])]
        self._before: dict[int, Any] = {}
        self._process = os.getpid()
        # To end a notebook's process would lose the user's other work.
        self._interactive = hasattr(sys, "ps1") or ("IPython" in sys.modules and _in_ipython())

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
            if signal.SIGINT in self._before and not self._interactive:
                _handle_only_once(signal.SIGINT)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _handle(self, number: int, _: Any) -> None:
        if os.getpid() != self._process:  # A child that the function has forked has no run to save.
            self.__exit__()
            signal.raise_signal(number)
            return
        self.received = number
        if number == signal.SIGINT:
            signal.signal(
                number, signal.default_int_handler if self._interactive else signal.SIG_DFL
            )
        if self.abortable:
            self.abortable = False
            raise KeyboardInterrupt


def _in_ipython() -> bool:
    return sys.modules["IPython"].get_ipython() is not None


def _handle_only_once(number: int) -> None:
    """Have the system restore the default action, which ends the process, at the first signal.

    Python's handlers cannot do that during a long call into C, since they run only after it. On
    other systems, the second Ctrl-C counts from when the handler has run.
    """
    if sys.platform not in _RESET_FLAG or platform.machine() not in _KNOWN_MACHINES:
        return
    offset, flag = _RESET_FLAG[sys.platform]
    action, sigaction = ctypes.create_string_buffer(256), ctypes.CDLL(None).sigaction
    if sigaction(int(number), None, action) == 0:
        ctypes.c_uint32.from_buffer(action, offset).value |= flag
        sigaction(int(number), action, None)
