"""Compiling several kernels and parts at once, in other processes that share the cache.

Such a process is a new interpreter that imports only mosad, so a script needs no main guard. If it
fails in any way, this process does its work.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Sequence

from mosad._cores import usable_cores
from mosad._jit.cache import writable_folder
from mosad._jit.compiling import UNITS, Unit
from mosad._jit.notice import compiling, silently

# Starting a process takes as long as compiling about so many units.
_UNITS_PER_PROCESS, _MOST_PROCESSES = 3, 4
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    f"from {__name__} import serve; serve()"
)


def prepare(needed: Sequence[Unit], later: Sequence[Unit] = ()) -> None:
    """Load the `needed` units. If some must be compiled, so are those wanted `later`."""
    if missing := [unit for unit in needed if not unit.is_ready()]:
        with compiling():
            _compile_together(deque(missing + [unit for unit in later if not unit.is_ready()]))
    for unit in needed:
        _ = unit.address


def _compile_together(waiting: deque[Unit]) -> None:
    count = min(usable_cores(), len(waiting) // _UNITS_PER_PROCESS, _MOST_PROCESSES) - 1
    # Where Python is frozen or embedded, `sys.executable` would start the program itself again.
    is_python = os.path.basename(sys.executable or "").lower().startswith("python")  # noqa: PTH119
    if count < 1 or not is_python or hasattr(sys, "frozen") or writable_folder() is None:
        return
    with contextlib.ExitStack() as stack:
        threads = [_start_process(stack, waiting) for _ in range(count)]
        while unit := _take(waiting):
            _ = unit.address
        for thread in filter(None, threads):
            thread.join()


def _take(waiting: deque[Unit]) -> Unit | None:
    with contextlib.suppress(IndexError):
        return waiting.popleft()
    return None


def _start_process(stack: contextlib.ExitStack, waiting: deque[Unit]) -> threading.Thread | None:
    """Start a process, and the thread that hands it the next unit whenever it is free."""
    command = [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))]
    pipe = subprocess.PIPE
    try:
        process = subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    except OSError:
        return None

    def hand_out() -> None:
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError, ValueError):
            for line in process.stdout:
                if line.strip() == b"free":
                    if not (unit := _take(waiting)):
                        return
                    process.stdin.write(f"{unit.name}\n".encode())

    thread = threading.Thread(target=hand_out, daemon=True)
    stack.enter_context(process)
    stack.callback(process.kill)
    thread.start()
    return thread


def serve() -> None:
    """What the other process does. It ends with its input, and so with its parent."""
    with silently(), compiling():
        print("free", flush=True)
        for line in sys.stdin:
            importlib.import_module(line.partition(":")[0])
            _ = UNITS[line.strip()].address
            print("free", flush=True)
