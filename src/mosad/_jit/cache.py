"""The files that keep compiled code, under names that cannot go stale.

Numba's own cache misses a change to a subroutine in another file, and is not read from a folder
that cannot be written, as in a read-only install.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba

from mosad._version import __version__

_ROOT = Path(__file__).parents[2]
_IN_PACKAGE = Path(__file__).with_name("__pycache__")
_IMPORT = re.compile(r"^from (mosad[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class Entry:
    """The file of one function, for one state of its sources and one `target`."""

    def __init__(self, function: str, sources: str, target: str) -> None:
        self._function, self._sources = function, sources
        self._name = f"{function}-{sources}-{_short_hash(target)}.code"

    def exists(self) -> bool:
        """Whether some folder has it."""
        return any(os.access(folder / self._name, os.R_OK) for folder in _folders())

    def read(self) -> bytes | None:
        """What it holds; None if it is missing or damaged."""
        for folder in _folders():
            with contextlib.suppress(OSError):
                stored = (folder / self._name).read_bytes()
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    return stored[32:]
        return None

    def write(self, content: bytes) -> None:
        """Keep it if possible. A full disk costs only the time to compile again."""
        if (folder := writable_folder()) is None:
            return
        draft = folder / f".{self._name}.{os.getpid()}"
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(folder / self._name)
            finally:
                draft.unlink(missing_ok=True)
            # The other folders may also serve other versions of mosad.
            for path in folder.glob(f"{self._function}-*.code") if folder == _IN_PACKAGE else ():
                if self._sources not in path.name:
                    path.unlink()


def writable_folder() -> Path | None:
    """Where newly compiled code goes. Never a shared temporary folder: others could plant code."""
    return next(filter(_is_writable, _folders()), None)


def _folders() -> Iterator[Path]:
    """The folders to read, up to the first that can be written."""
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    for folder in Path(chosen, "mosad") if chosen else None, _IN_PACKAGE, _users_folder():
        # A frozen program is unpacked anew for each start.
        if folder is not None and not (folder == _IN_PACKAGE and hasattr(sys, "frozen")):
            yield folder
            if _is_writable(folder):
                return


def _users_folder() -> Path | None:
    home = os.path.expanduser("~")  # noqa: PTH111 - Path.home raises where there is none
    usual = Path(home, "Library", "Caches") if sys.platform == "darwin" else Path(home, ".cache")
    folder = Path(os.getenv("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME") or usual)
    return folder / "mosad" if folder.is_absolute() else None


@functools.cache
def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # On Windows, `tempfile` takes a refusal for a name that is taken, and tries billions more.
        (probe := folder / f"probe-{uuid.uuid4().hex}").touch()
        probe.unlink()
    except OSError:
        return False
    return True


def digest(function: Callable[..., Any]) -> str:
    """A digest of all that a function can draw on. Take it as its module is imported."""
    found = sources(function.__module__)
    if not found:  # It lies outside mosad, or in a frozen program.
        paths = function.__code__.co_filename, sys.executable
        stamps = [os.stat(path) for path in paths if os.path.isfile(path)]  # noqa: PTH113, PTH116
        found = sources("mosad._jit") | {"": repr([(s.st_mtime, s.st_size) for s in stamps])}
    found |= sources("mosad._jit.internals.dispatchers")  # It is imported only once it is chosen.
    return _short_hash(repr((sorted(found.items()), __version__)))


def sources(module: str) -> dict[str, str]:
    """A hash of a module, and of each in mosad that it imports at its top, however indirectly."""
    found: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in found and (read := _read_module(name)):
            found[name] = read[0]
            waiting += read[1]
    return found


@functools.cache
def _read_module(name: str) -> tuple[str, list[str]] | None:
    """The hash of its text, and the modules that it may import."""
    base = _ROOT.joinpath(*name.split("."))
    path = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
    if not name.startswith("mosad") or not path.is_file():
        return None
    text, imported = path.read_text(encoding="utf-8"), []
    for origin, names in _IMPORT.findall(text):
        imported.append(origin)
        if _ROOT.joinpath(*origin.split(".")).is_dir():  # What it names may itself be a module.
            imported += [f"{origin}.{word}" for word in re.findall(r"\w+", names)]
    return _short_hash(text), imported


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
