"""What a program prints: reading it as a stream of lines, and keeping a bounded part of it."""

from __future__ import annotations

import codecs
import locale
import re
import threading
import time
from collections.abc import Callable
from typing import IO

#: Of each stream, this many bytes of the start and as many of the end are kept as evidence.
KEPT_BYTES = 2**20
#: How the cause begins where a program ended well but its answer cannot be used.
UNUSABLE = "the program's answer "
#: The key under which an answer holds sentences for the user.
REMARKS = "\0remarks"
CHUNK_BYTES = 2**16
# A daemon that the program left may hold the stream open for ever. It is waited for this long
# if it is silent, and at most that long if it goes on printing.
_SILENT_SECONDS, _MOST_SECONDS = 2.0, 30.0

_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


def _in_code_page(error: UnicodeError) -> tuple[str, int]:
    """On Windows, a program writes to a pipe in the system's code page, and not in UTF-8."""
    assert isinstance(error, UnicodeDecodeError)
    is_unicode = codecs.lookup(locale.getencoding()).name in ("utf-8", "ascii")
    raw = error.object[error.start : error.end]
    return raw.decode("cp1252" if is_unicode else locale.getencoding(), "replace"), error.end


codecs.register_error("mosad-code-page", _in_code_page)


class Capture:
    """Reads a stream to its end in a thread of its own, so that the program never blocks.

    Args:
        feed: Is given every byte, a chunk at a time, until `content` returns.
    """

    def __init__(self, stream: IO[bytes], feed: Callable[[bytes], None] | None = None) -> None:
        self._head, self._tail, self._cut = bytearray(), bytearray(), False
        self._feed, self._feeding, self._chunks = feed, threading.Lock(), 0
        self._thread = threading.Thread(target=self._read, args=[stream], daemon=True)
        self._thread.start()

    def content(self) -> bytes:
        """What was kept."""
        deadline, seen = time.monotonic() + _MOST_SECONDS, -1
        while self._thread.is_alive() and seen < self._chunks and time.monotonic() < deadline:
            with self._feeding:
                seen = self._chunks
            self._thread.join(_SILENT_SECONDS)
        with self._feeding:
            self._feed = None
        return bytes(self._head + b"\n[mosad left out the middle]\n" * self._cut + self._tail)

    def _read(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := stream.read(CHUNK_BYTES):
                with self._feeding:
                    if self._feed:
                        self._chunks += 1
                        self._feed(chunk)
                (self._head if len(self._head) < KEPT_BYTES else self._tail).extend(chunk)
                if len(self._tail) > KEPT_BYTES:
                    self._cut = True
                    del self._tail[:-KEPT_BYTES]


class Lines:
    """Cuts a stream into the lines that are not blank, whatever its encoding and line ending.

    Attributes:
        rest: The text since the last line ending.
    """

    def __init__(self) -> None:
        self.rest, self._start = "", b""
        self._decoder: codecs.IncrementalDecoder | None = None

    def feed(self, chunk: bytes, *, final: bool = False) -> list[str]:
        """The lines that this chunk completes."""
        if self._decoder is None:
            chunk = self._start = self._start + chunk
            if len(chunk) < len(codecs.BOM_UTF8) and not final:
                return []
            wide = chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            codec, errors = ("utf-16", "replace") if wide else ("utf-8-sig", "mosad-code-page")
            self._decoder = codecs.getincrementaldecoder(codec)(errors)
        pieces = self._decoder.decode(chunk, final).replace("\r", "\n").split("\n")
        pieces[0] = self.rest + pieces[0]
        self.rest = pieces.pop()
        return list(filter(None, map(trimmed, pieces)))


def trimmed(line: str) -> str:
    """The line without its colour codes and the blanks at its ends."""
    return (_COLOUR.sub("", line) if "\x1b" in line else line).strip(" \t\0\x1a")


def lines_of(raw: bytes) -> list[str]:
    """The lines of a whole stream."""
    lines = Lines()
    return list(filter(None, [*lines.feed(raw, final=True), trimmed(lines.rest)]))
