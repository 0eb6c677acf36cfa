"""A program's command line: finding the program, and the files that its arguments name."""

from __future__ import annotations

import os
import re
import shutil
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mosad._errors import InputError, suggest
from mosad._evaluation.programs.templates import Placeholders

_SCRIPTS = (".py", ".sh", ".r", ".jl", ".js", ".pl", ".rb", ".ps1")
_SHELL_SIGNS = {
    "<": 'To give the program a file on its standard input, write stdin = "NAME".',
    ">": 'mosad reads what the program prints. If it writes a file, write output = "NAME".',
    "|": "To join several programs, call them from a script, and name that as the command.",
}
_SHELL_SIGNS |= dict.fromkeys((">>", "2>", "2>&1", "&>"), _SHELL_SIGNS[">"])
_SHELL_SIGNS["&&"] = _SHELL_SIGNS["|"]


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
        for word in self.words:
            if re.search(r"[\x01-\x08\x0b\x0c\r]", word) or re.match(r"[A-Za-z]:[\t\n]", word):
                raise InputError(
                    f"command: {word!r} has a control character, which a backslash makes within "
                    "double quotes. Put a Windows path in single quotes, or use forward slashes."
                )
        for sign in (word for word in rest if word in _SHELL_SIGNS):
            warnings.warn(
                f"command: no shell is involved, so {sign!r} is only an argument. "
                + _SHELL_SIGNS[sign],
                stacklevel=1,
            )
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
            text = self.placeholders.fill_argument(word, values)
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
        # Before Python 3.12, `which` tries Windows' endings only on a name without a folder.
        endings = os.environ.get("PATHEXT", "").split(";") if sys.platform == "win32" else []
        found = next(filter(None, (shutil.which(beside + end) for end in ("", *endings))), None)
        found = found or (shutil.which(program) if Path(program).name == program else None)
        # Windows comes with a `python` that only offers to install one.
        is_stub = program in ("python", "python3") and "WindowsApps" in Path(found or "").parts
        if found and not is_stub:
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
