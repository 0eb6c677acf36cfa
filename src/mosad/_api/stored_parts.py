"""The user's own parts by name: in a file's settings, or in a stored run."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mosad._anneal.settings import Settings, shown
from mosad._anneal.stated_parts import PARTS, NamedPart, code_of, name_of
from mosad._api.arguments import as_settings
from mosad._errors import InputError
from mosad._evaluation.user_code import load_object, split_target
from mosad._storage.stored_run import StoredRun

_LOCKSTEP = ("order", "lockstep")


def with_functions(changes: Mapping[str, Any], load: Callable[[Path, str], Any]) -> dict[str, Any]:
    """The changes to a preset, with each part that is named as "file.py:name" loaded."""
    return {
        name: load(*split_target(value, default=name))
        if name in PARTS and isinstance(value, str) and ".py" in value
        else value
        for name, value in changes.items()
    }


def part_in_file(path: Path, name: str) -> NamedPart:
    """A function that remembers its file, so that the command can resume its run."""
    function = load_object(path, name)
    if not callable(function):
        raise InputError(f"{path}:{name} is {function!r}, not a function. Name a function.")
    return NamedPart(name, f"{path.resolve()}:{name}", function)


def parts_to_resume(stored: StoredRun, algorithm: str | Settings | None) -> dict[str, Any]:
    """The run's own functions, from settings that must otherwise be the run's."""
    before = Settings._from_description(stored.description["plan"]["settings"])
    given = before if algorithm is None else as_settings(algorithm)
    for name, was in before._stated().items():
        now = getattr(given, name)
        # Workers and noise switch a run to lockstep.
        if now != was and not (callable(now) and callable(was)) and (name, was) != _LOCKSTEP:
            raise InputError(
                f"The run has {name}={shown(was, repr)}, not {shown(now, repr)}. A run keeps its "
                "settings: give the same ones, or begin a new run with evaluated=folder."
            )
    for name, part in given._functions().items():
        if code_of(part) is None:
            raise InputError(
                f"This run has its own {name}, {name_of(part)}, and what is stored holds no code. "
                "Give its settings again, as in mosad.resume(folder, algorithm=settings)."
            )
        if name_of(part) != (was := name_of(getattr(before, name))):
            warnings.warn(
                f"The run goes on with the {name} {name_of(part)}, not {was}.", stacklevel=3
            )
    return given._functions()


def settings_from_files(stored: StoredRun) -> Settings:
    """The run's settings, with the parts that the command had loaded from files."""
    described = stored.description["plan"]["settings"]
    sources = {k: v["source"] for k, v in described.items() if isinstance(v, dict) and v["source"]}
    return Settings._from_description(described, with_functions(sources, part_in_file))
