"""Numbers as programs print them. A number is read whole or not at all."""

from __future__ import annotations

import json
import re
from typing import Any

# Fortran writes 1.0D+03, and drops the letter from an exponent of three digits: 1.0-100.
NUMBER = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([-+]?\d+)|([-+]\d{3})(?![\d.]))?", re.ASCII
)
_LONGEST = 400
_NOT_FINITE = re.compile(r"([-+]?(?:nan|infinity|inf))\b", re.IGNORECASE)
# What may follow a number: nothing, punctuation, an uncertainty, or a unit such as kg or 1/s.
_ENDING = re.compile(
    r"""$ | [,;.](?:$|\s+(?![-+.]?\d)) | [)\]}"']+(?!\d) | \s*(?:±|\+/?-)
    | (?:[^\W\d_]|[%°]) | \s+(?:[^\d\s=+\-.,*^×·]|1/[^\W\d]|/[^\W\d]) | /[^\W\d]""",
    re.VERBOSE,
)
# What looks like a unit, but is more of the number.
_CONTINUATION = re.compile(
    r"""\s*[xX]\s*\d | \s*/\s*\d | \s*[eEdDqQ]\s*[-+]?\s*\d | [eEDqQ][-+]?(?!\w) | d[-+]
    | \s*[kij](?![\w/]) | [MGB](?![\w/]) | \s*(?i:thousand|[mb]illion) | [a-z]+\d+[a-z.]""",
    re.VERBOSE,
)
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[\w.+-]+')


def as_number(text: str) -> int | float | str:
    """The number that the text spells, or else the text."""
    word = text.strip().replace("−", "-")
    match = NUMBER.fullmatch(word) if len(word) < _LONGEST else None
    if match is None or (match[3] and "." not in word):
        return float(word) if _NOT_FINITE.fullmatch(word) else text
    exponent = match[2] or match[3]
    return float(f"{match[1]}e{exponent or 0}") if exponent or "." in word else int(word)


def leading_number(text: str) -> int | float | str:
    """The number that the text begins with, if only a unit or a remark follows; else the text."""
    start = text[:_LONGEST].replace("−", "-").lstrip("\"'")
    match = NUMBER.match(start) or _NOT_FINITE.match(start)
    if match and _ENDING.match(start, match.end()) and not _CONTINUATION.match(start, match.end()):
        return as_number(match[0]) if match.end() < _LONGEST - 1 else start
    return text[:200]


def json_object(text: str) -> dict[str, Any] | None:
    """The JSON object that the text begins with. Its numbers may be spelt as in Fortran or C."""
    try:
        return dict(json.JSONDecoder(strict=False).raw_decode(_JSON_TOKEN.sub(_respelt, text))[0])
    except (ValueError, RecursionError):
        return None


def _respelt(token: re.Match[str]) -> str:
    value = token[0] if token[0].startswith('"') else as_number(token[0])
    return value if isinstance(value, str) else json.dumps(value)
