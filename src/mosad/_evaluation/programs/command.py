"""A program's command line: finding the program, and the files that its arguments name."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mosad._errors import InputError, suggest
from mosad._evaluation.programs.templates import Placeholders

_SCRIPTS = (".py", ".sh", ".r", ".jl", ".js", ".pl", ".rb", ".ps1")


@dataclass(frozen=True)
class Command:
    """The arguments as the problem file gives them.

    Attributes:
        here: The problem file's folder.
        in_scratch: Names of files in the scratch folder, which win over those in `here`.
    """

    words: tuple[str, ...]
    here: Path
    placeholders: Placeholders
    in_scratch: frozenset[Path] = frozenset()

    def check(self) -> None:
        """Refuse a program or a script that is not there, before anything is run."""
        program, *rest = self.words
        if not self.placeholders.within(program):
            self._find(program)
        script = Path(rest[0]) if rest and not self.placeholders.within(rest[0]) else Path()
        wanted = script.suffix.lower() in _SCRIPTS and not script.name.startswith("-")
        lone = " " not in script.name and script not in self.in_scratch
        if wanted and lone and not (self.here / script).exists():
            beside = [entry.name for entry in self.here.glob(f"*{script.suffix}")]
            hint = suggest(script.name, beside) if beside else "Check the path."
            raise InputError(f"command: there is no {rest[0]} in {self.here}. {hint}")

    def filled(self, values: Mapping[str, Any]) -> list[str]:
        """The arguments for one design."""
        words = [self._find(self.placeholders.fill(self.words[0], values))]
        for before, word in zip(self.words, self.words[1:], strict=False):
            option, equals, rest = word.partition("=")
            prefix, word = (option + equals, rest) if equals and word[0] == "-" else ("", word)
            text = self.placeholders.fill(word, values)
            # A variable's value arrives as it is, even where a file happens to have that name.
            if not self.placeholders.is_whole(word) and before != "-m":
                text = self._locate(text, may_be_folder=bool(prefix) or before.startswith("-"))
            words.append(self.placeholders.fill(prefix, values) + text)
        return words

    def environment(self) -> dict[str, str]:
        """Ours, in which `python -m` also finds a module beside the problem file."""
        environment = dict(os.environ)
        if "-m" in self.words:
            folders = [str(self.here), environment.get("PYTHONPATH", "")]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
        return environment

    def _locate(self, text: str, *, may_be_folder: bool) -> str:
        """The full path, if the text names something beside the problem file."""
        path = Path(text)
        if path.is_absolute() or path == Path() or path in self.in_scratch:
            return text
        # A bare word such as `build` is more often a subcommand than the folder of that name.
        folder = may_be_folder or text != path.name
        place = os.path.join(self.here, text)  # noqa: PTH118 - it keeps a last slash
        # Unlike Path's, these checks accept text that is too long to be a name.
        found = os.path.isfile(place) or (folder and os.path.isdir(place))  # noqa: PTH112, PTH113
        return place if found else text

    def _find(self, program: str) -> str:
        beside = str(self.here / Path(program).expanduser())
        found = shutil.which(beside) or (Path(program).name == program and shutil.which(program))
        if found:
            return str(Path(found).absolute())
        if program in ("python", "python3"):  # Many systems have only one of the two names.
            return sys.executable
        if os.path.isfile(beside):  # noqa: PTH113
            raise InputError(
                f"command: {program} is not executable. Run `chmod +x` on it, or name its "
                f'interpreter first, as in ["python", "{program}"].'
            )
        hint = "Give each argument as an item of its own." if " " in program else "Check its name."
        raise InputError(
            f"command: the program {program!r} was not found, in {self.here} or on the PATH. {hint}"
        )
