"""Placeholders such as `{width}`, in a program's arguments and in its input files."""

from __future__ import annotations

import codecs
import difflib
import json
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._errors import InputError, suggest

#: Placeholders that every problem has, unless a variable takes the name.
BUILT_IN = ("evaluation", "scratch", "here", "worker")

# UTF-32's mark begins as UTF-16's does. Each codec here keeps the mark as a character.
_WIDE = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_FORMAT = r"(?::([^{}\n]*))?"
_ANY_NAME = re.compile(rf"(?<![{{$])\{{([^\W\d]\w*){_FORMAT}\}}")
_ARITHMETIC = re.compile(r"(?<![{$\\\w])\{((?=[^{}]*[-+*/^])[\w.() +*/^-]{3,80})\}")


class Placeholders:
    """Fills in `{name}` and `{name:format}` for known names. Other braces are left alone."""

    def __init__(self, variables: Iterable[str]) -> None:
        self.names = list(dict.fromkeys([*variables, *BUILT_IN]))
        known = "|".join(map(re.escape, self.names))
        self._pattern = re.compile(rf"\{{(\{{(?:{known}){_FORMAT}\}})\}}|\{{({known}){_FORMAT}\}}")

    def fill(self, text: str, values: Mapping[str, Any]) -> str:
        """One pass, so that braces within a value stay as they are. What is absent is blank."""

        def filled(match: re.Match[str]) -> str:
            return match[1] or (
                _as_text(match[3], values[match[3]], match[4]) if match[3] in values else ""
            )

        return self._pattern.sub(filled, text)

    def fill_argument(self, word: str, values: Mapping[str, Any]) -> str:
        """The same, with -0.00002 for -2e-05, which many programs would take for an option."""
        match = self._pattern.fullmatch(word)
        value = values.get(match[3]) if match and not match[4] else None
        if isinstance(value, float) and value < 0:
            return np.format_float_positional(value, trim="0")
        return self.fill(word, values)

    def is_whole(self, text: str) -> bool:
        """Whether the text is one placeholder and nothing else."""
        return bool(self._pattern.fullmatch(text))

    def within(self, text: str) -> bool:
        """Whether the text has any placeholder."""
        return bool(self._pattern.search(text))

    def names_in(self, text: str) -> set[str]:
        """The names that `fill` would look up."""
        return {match[3] for match in self._pattern.finditer(text) if match[3]}

    def check(self, text: str, sample: Mapping[str, Any]) -> None:
        """Refuse a bad format, and a name that looks like a slip for a known one."""
        self.fill(text, sample)
        folded = [name.casefold() for name in self.names if name != "worker"]
        for match in _ANY_NAME.finditer(text):
            alone = match[0] == text.rpartition("=")[2]
            near = difflib.get_close_matches(match[1].casefold(), folded, cutoff=0.8)
            if match[1] not in self.names and (alone or near):
                raise InputError(f"{match[0]} is no variable. {suggest(match[1], self.names)}")
        for match in _ARITHMETIC.finditer(text):
            own = [name for name in re.findall(r"\w+", match[1]) if name in self.names]
            # SPICE works out such braces itself, from its own parameters.
            if own and not re.search(rf"(?im)^\s*\.param\b.*\b{re.escape(own[0])}\s*=", text):
                warnings.warn(
                    f"{match[0]} is passed on as it is. To have it worked out, name it under "
                    f'[formulas], as in value = "{match[1]}", and write {{value}}.',
                    stacklevel=1,
                )
                return


@dataclass(frozen=True)
class Template:
    """An input file. Apart from its placeholders, the program gets it byte for byte."""

    text: str
    codec: str

    @classmethod
    def from_bytes(cls, raw: bytes) -> Template:
        """Bytes that are not UTF-8 are carried through unread."""
        codec = next((codec for mark, codec in _WIDE.items() if raw.startswith(mark)), "utf-8")
        if codec == "utf-8" and b"\0" in raw:
            raise InputError(
                "it has zero bytes. Save it as UTF-8, or list it under `copy` if it is binary."
            )
        try:
            return cls(raw.decode(codec, "surrogateescape"), codec)
        except UnicodeError:
            raise InputError(f"it is not valid {codec}. Save it as UTF-8.") from None

    def filled(self, placeholders: Placeholders, values: Mapping[str, Any]) -> bytes:
        """The file for one design."""
        return placeholders.fill(self.text, values).encode(self.codec, "surrogateescape")


def _as_text(name: str, value: Any, spec: str | None) -> str:
    if isinstance(value, list | np.ndarray):
        return " ".join(
            _as_text(name, item, spec)
            for item in (value if isinstance(value, list) else value.tolist())
        )
    if isinstance(value, bool | dict):
        value = json.dumps(value, default=str)
    try:
        return format(value, spec or "")
    except (ValueError, TypeError):
        raise InputError(
            f"{{{name}:{spec}}}: that format does not suit the value {value!r}. "
            f"Use one of Python's, as in {{{name}:.6f}} or {{{name}:>10}}."
        ) from None
