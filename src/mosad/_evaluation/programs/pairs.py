"""The `name = value` and `name: value` pairs of one line of a program's output."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

# After a name: perhaps a unit in brackets or a row of dots, and then the sign.
_UNIT = r"\s*[(\[](?!\d+[,)\]])[^()\[\]=:]{1,20}[)\]]"
_SIGN = rf"""["']?(?:{_UNIT})?[\s.]{{0,80}}(?P<sign>:=|=>|=(?!=)|:)"""
# A word just before a name may make it another name, as in "elapsed time"...
_QUALIFIER = re.compile(r"(?:(?<!\S)[^\W\d]+ +|\w[./%-])$")
# ...unless it is a logger's level, or the unit of the pair before.
_NO_QUALIFIER = re.compile(r"(?:\b(?i:info|debug|notice|warn(?:ing)?)|[=:]\s*[-+.]?\d\S*\s+\S+) +$")
_CONTEXT = 100


class Pair(NamedTuple):
    """A name and the text after its sign.

    Attributes:
        qualifier: The word before the name, if that may change its meaning.
        style: The same for all lines that look alike but for their numbers.
    """

    name: str
    sign: str
    text: str
    qualifier: str = ""
    style: str = ""


class PairFinder:
    """Finds the pairs of these names in any letter case, and gives them in this spelling."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        known = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
        self.mention = re.compile(rf"(?<!\w)(?:{known})(?!\w)", re.IGNORECASE)
        self._pair = re.compile(rf"(?<!\w)(?P<name>(?i:{known})|[^\W\d]\w{{0,80}}){_SIGN}")

    def known_name(self, word: str) -> str | None:
        """The name that the word spells."""
        alike = [name for name in self._names if name.casefold() == word.casefold()]
        return word if word in alike else alike[0] if len(alike) == 1 else None

    def find(self, line: str) -> tuple[list[Pair], list[Pair]]:
        """The pairs of known names, each name once; and the `name = value` pairs of others."""
        if not self.mention.search(line):
            name, sign, text = (piece.strip() for piece in line.partition("="))
            return [], [Pair(name, sign, text)] if sign and name.isidentifier() else []
        matches = list(self._pair.finditer(line))
        known: dict[str, Pair] = {}
        others, style = [], ""
        for match, end in zip(matches, [*(m.start() for m in matches[1:]), None], strict=False):
            text = line[match.end() : end].strip()
            text = text.rstrip(",;|-(\"' \t") if end else text
            before = line[max(match.start() - _CONTEXT, 0) : match.start()]
            word = not _NO_QUALIFIER.search(before) and _QUALIFIER.search(before)
            pair = Pair(match["name"], match["sign"], text, word[0] if word else "")
            own = self.known_name(pair.name)
            if not own:
                others += [pair] if pair.sign == "=" and not word else []
            elif own not in known or (known[own].qualifier and not word):
                prefix = re.sub(r"[\d\s.+-]+", "", before)
                style = style or f"{prefix}{pair.name == own}{pair.sign}"
                known[own] = pair._replace(name=own, style=style)
        pairs = list(known.values())
        # In "Result mass=3 cost=5", the first word belongs to the line and not to the name.
        if any(not pair.qualifier for pair in pairs[1:]):
            pairs[0] = pairs[0]._replace(qualifier="")
        return pairs, others
