"""`[patterns]` of a problem file: a regular expression that finds one output."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from typing import Any

from mosad._errors import InputError
from mosad._evaluation.programs.values import NUMBER, leading_number

MOST_LINES = 50
_BEFORE_GROUP = re.compile(r"(?:\\.|\[(?:\\.|[^\]])*\]|\(\?[^P]|[^(\\\[])*")
_LINE_BREAK = re.compile(r"\\n|\n")


class Pattern:
    """Its one group holds the number. With "\\n" in it, it spans that many more lines."""

    def __init__(self, text: Any) -> None:
        example = r"as in 'Total mass\s+(\S+)'"
        if not isinstance(text, str):
            raise InputError(f"{text!r} is no pattern. Give one in single quotes, {example}.")
        try:
            self._whole = re.compile(text, re.MULTILINE)
        except (re.error, OverflowError, RecursionError) as error:
            raise InputError(f"{text!r} is not a regular expression: {error}.") from None
        if self._whole.groups != 1:
            raise InputError(f"put one pair of brackets round the number, {example}.")
        self.text, self._span = text, len(_LINE_BREAK.findall(text)) + 1
        if self._span > MOST_LINES:
            raise InputError(f"a pattern may span at most {MOST_LINES} lines.")
        # The label with an overflow or nothing after it, which the group itself might not match.
        self._broken = None
        label = _BEFORE_GROUP.match(text)
        if label and re.search(r"[^\W\d]{2}", re.sub(r"\\.", " ", label[0])):
            with contextlib.suppress(re.error):
                self._broken = re.compile(rf"(?:{label[0]}) *([*#]+|[-+]?(?i:nan|inf)\b|\Z)")

    def value_in(self, lines: Sequence[str]) -> Any:
        """The value that ends on the last of these lines, or the text in its place; else None."""
        text = "\n".join(lines[-self._span :])
        last_line = len(text) - len(lines[-1])
        matches = [
            m for m in self._whole.finditer(text) if m.end() > last_line and m[1] is not None
        ]
        if not matches:
            broken = self._broken and self._broken.search(text)
            return leading_number(broken[1]) if broken else None
        start, end = matches[-1].span(1)
        for number in NUMBER.finditer(text):
            if number.start() < start < number.end() or number.start() < end < number.end():
                return f"part of {number[0]}"
        # A power of ten or a decimal comma just after the group belongs to the number too.
        more = re.match(r",\d+(?!\S*[,.])|\s*[x×*]\s*10\S*|[eED][-+]?$", text[end:])
        return leading_number(text[start:end].strip() + (more[0] if more else ""))
