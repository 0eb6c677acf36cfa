"""What a program prints: keeping a bounded part of it, and finding the answer among log lines."""

from __future__ import annotations

import codecs
import contextlib
import json
import math
import re
import reprlib
import threading
from collections.abc import Sequence
from typing import IO, Any

from mosad._errors import suggest
from mosad._model.answers import Failure

#: Of each stream, this many bytes of the start and as many of the end are kept.
KEPT_BYTES = 2**20
#: How the cause begins where a program ended well but its answer cannot be used.
UNUSABLE = "the program's answer "
_MOST_EXTRAS = 100

# Fortran writes 1.0D+03, and drops the letter from an exponent of three digits: 1.0-100.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([-+]?\d+)|([-+]\d{3}))?", re.ASCII)
_VALUE = re.compile(r"(\S+?)[,;]?(?:\s+[^\d\s=+\-.][^=]*)?")  # A unit may follow.
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[\w.+-]+')
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


class Capture:
    """Reads a stream to its end in a thread of its own, so that the program never blocks."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._head, self._tail, self._cut = bytearray(), bytearray(), False
        self._thread = threading.Thread(target=self._read, args=[stream], daemon=True)
        self._thread.start()

    def content(self) -> bytes:
        """What was kept. A daemon that the program left may hold the stream open for ever."""
        self._thread.join(2.0)
        if not self._cut:
            return bytes(self._head + self._tail)
        # Half a line could pass for another name, or another number.
        head, tail = self._head.rpartition(b"\n")[0], self._tail.partition(b"\n")[2]
        return bytes(head + b"\n[mosad left out the middle]\n" + tail)

    def _read(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := stream.read(2**16):
                if len(self._head) < KEPT_BYTES:
                    self._head += chunk
                    continue
                self._tail += chunk
                if len(self._tail) > KEPT_BYTES:
                    self._cut = True
                    del self._tail[:-KEPT_BYTES]


def lines_of(raw: bytes) -> list[str]:
    """The lines that are not blank, whatever the encoding and the line ending."""
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = _COLOUR.sub("", raw.decode("utf-16" if wide else "utf-8-sig", "replace"))
    return [line for piece in re.split(r"[\r\n]+", text) if (line := piece.strip(" \t\0\x1a"))]


def read_answer(raw: bytes, needed: Sequence[str]) -> dict[str, Any] | Failure:
    """The outputs by name, with a finite number for each of those that are needed."""
    lines = lines_of(raw)
    outputs, is_last = _last_object(lines)
    if not (is_last and all(name in outputs for name in needed)):
        pairs = _pairs(lines, needed)
        if sum(name in pairs for name in needed) >= max(sum(n in outputs for n in needed), 1):
            outputs = pairs
        outputs = outputs or pairs
    for name in needed:
        if name not in outputs:
            return Failure(f"{UNUSABLE}has no {name!r}. {_hint(name, outputs, needed, lines)}")
        value = _as_number(outputs[name]) if isinstance(outputs[name], str) else outputs[name]
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return Failure(f"the program gave {name} = {value}")
        if not isinstance(value, int | float) or abs(value) > 1e308:
            return Failure(f"{UNUSABLE}for {name!r} is {reprlib.repr(value)}, which is no number.")
        outputs[name] = float(value)
    others = [name for name in outputs if name not in needed][:_MOST_EXTRAS]
    return {name: outputs[name] for name in (*needed, *others)}


def _hint(name: str, outputs: dict[str, Any], needed: Sequence[str], lines: list[str]) -> str:
    others = [key for key in outputs if key not in needed][:_MOST_EXTRAS]
    if others:
        return suggest(name, others)
    last = f"Its last line is {lines[-1][:200]!r}." if lines else "It printed nothing."
    return f"{last} Print a JSON object, or `name = value` lines."


def _last_object(lines: list[str]) -> tuple[dict[str, Any], bool]:
    """The last JSON object, on one line or several, and whether nothing follows it."""
    starts = [i for i, line in enumerate(lines) if line.startswith("{")]
    # Within an object that is spread over lines, an item of a list also begins a line.
    starts = [i for i in starts if not (i and lines[i - 1].endswith(("[", "},", '":')))]
    decoder = json.JSONDecoder(strict=False)
    for start in reversed(starts[-10:]):
        text = _JSON_TOKEN.sub(_mend_token, "\n".join(lines[start:]))
        with contextlib.suppress(ValueError, RecursionError):
            found, end = decoder.raw_decode(text)
            return found, end == len(text)
    return {}, False


def _mend_token(match: re.Match[str]) -> str:
    """Numbers as Fortran and C print them, spelt as Python's JSON reader wants them."""
    value = match[0] if match[0].startswith('"') else _as_number(match[0])
    return value if isinstance(value, str) else json.dumps(value)


def _pairs(lines: list[str], needed: Sequence[str]) -> dict[str, Any]:
    """The `name = value` lines. The last one for a name counts."""
    pairs: dict[str, Any] = {}
    for line in lines:
        name, equals, text = (piece.strip() for piece in line.partition("="))
        if equals and (name.isidentifier() or name in needed):
            match = _VALUE.fullmatch(text[:200])
            value = _as_number(match[1]) if match else text
            pairs[name] = text[:200] if isinstance(value, str) else value
    return pairs


def _as_number(text: str) -> int | float | str:
    """The number that the text spells, or else the text."""
    word = text.strip()
    match = _NUMBER.fullmatch(word) if len(word) < 400 else None
    if match is None:
        return float(word) if re.fullmatch("(?i)[-+]?(nan|inf|infinity)", word) else text
    exponent = match[2] or match[3]
    return float(f"{match[1]}e{exponent or 0}") if exponent or "." in word else int(word)
