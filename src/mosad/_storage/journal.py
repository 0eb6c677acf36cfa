"""The journal: a line for each finished evaluation of a slow objective, written as it arrives.

The search is deterministic. So a checkpoint and the values found since are enough to carry on.
"""

from __future__ import annotations

import contextlib
import json
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from mosad._errors import InputError, StorageError
from mosad._files.atomic import write_atomically
from mosad._model.answers import Failure, Reading
from mosad._model.plain import from_plain, to_plain
from mosad._search.search import Search
from mosad._storage.npz import FORMAT_VERSION, check_version
from mosad._version import __version__

Entry = dict[str, Any]

#: An evaluation is slow if it takes this long: about ten times what its line costs to write.
SLOW_SECONDS = 2.5e-4
_SECONDS_PER_GENE = 1e-5
# A slow evaluation earns lines for quick ones too, such as designs that are rejected at a glance,
# which would else leave gaps. A sitting starts with some, before its pace is known.
_FIRST_CREDIT, _MOST_CREDIT = 100, 1000

_START = re.compile(rb'\{"evaluation":(\d{1,18}),')
_CHECK = b',"crc":"%08x"}'
_CHECK_LENGTH = len(_CHECK % 0)
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class Journal:
    """One search's journal, to replay and to add to."""

    def __init__(self, path: Path, search: Search) -> None:
        self._path, self._search = path, search
        self._file: IO[bytes] | None = None
        self.slow = max(SLOW_SECONDS, _SECONDS_PER_GENE * search.state.n)
        self.credit = _FIRST_CREDIT
        #: Entries that the search has yet to reach, by number.
        self.ahead = {e["evaluation"]: e for e in read_entries(path, search.state.n_evals)}

    def replay(self) -> None:
        """Take the search as far as the entries go without a gap."""
        search = self._search
        while self.ahead and not search.finished:
            self.fill()
            if search.open:
                return
            search.advance()

    def fill(self) -> None:
        """Fill in the open rows that have an entry."""
        search, reader = self._search, self._search.reader
        for slot in range(search.state.count):
            entry = self.ahead.pop(search.number(slot), None)
            # After a change of budget, a number may stand for another design.
            if entry is None or slot not in search.open or entry["genes"] != self._genes(slot):
                continue
            reading = reading_of(entry)
            if isinstance(reading, Reading):
                m, k = len(entry["objectives"]), len(entry["constraints"])
                if reader.n_obj not in (None, m) or reader.n_con not in (None, k):
                    continue
                reader.n_obj, reader.n_con = m, k
            search.record(slot, reading)

    def note(
        self, slot: int, reading: Reading | Failure, n_obj: int | None, seconds: float
    ) -> None:
        """Write an evaluation of the batch in hand, unless the objective is cheap."""
        self.credit = min(self.credit + int(seconds / self.slow), _MOST_CREDIT)
        if not self.credit:
            return
        self.credit -= 1
        entry: Entry = {"evaluation": self._search.number(slot), "genes": self._genes(slot)}
        if isinstance(reading, Failure):
            entry["failure"] = reading.cause
        else:
            values = to_plain(reading.values)
            entry["objectives"], entry["constraints"] = values[:n_obj], values[n_obj:]
            if reading.extras:
                entry["extras"] = to_plain(reading.extras)
        entry["seconds"] = round(seconds, 6)
        body = _encode(entry).encode()[:-1]
        with self._writing():
            self._append(body + _CHECK % zlib.crc32(body) + b"\n")

    def sync(self) -> None:
        """Have the system put the lines on the disk. Only a power cut needs that."""
        if self._file is not None:
            with self._writing():
                os.fsync(self._file.fileno())

    def close(self) -> None:
        """Close the file."""
        if self._file is not None:
            with contextlib.suppress(OSError):
                self._file.close()

    def _genes(self, slot: int) -> list[float]:
        s = self._search.state
        genes: list[float] = s.candidates[slot, : s.n].tolist()
        return genes

    def _append(self, line: bytes) -> None:
        if self._file is None:
            if not self._path.is_file() or not self._path.stat().st_size:
                header = {"format_version": FORMAT_VERSION, "mosad_version": __version__}
                write_atomically(self._path, _encode(header | {"kind": "journal"}) + "\n")
            self._file = self._path.open("a+b", buffering=0)
            self._file.seek(-1, os.SEEK_END)
            if self._file.read(1) != b"\n":  # A kill or a full disk cut the last line short.
                line = b"\n" + line
        while line:
            line = line[self._file.write(line) :]

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except StorageError:
            raise
        except OSError as error:
            raise StorageError(
                f"{self._path} cannot be written ({error.strerror or error}). "
                "Check that the disk has room, and resume."
            ) from error


def read_entries(path: Path, after: int = 0) -> Iterator[Entry]:
    """The whole entries with numbers above `after`, as written. A damaged line is passed over."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        for index, line in enumerate(file):
            start = _START.match(line)
            if start is None and index == 0:
                _check_header(line, path)
            if start is None or int(start[1]) <= after:
                continue
            line = line.rstrip()
            body = line[:-_CHECK_LENGTH]
            if line.endswith(_CHECK % zlib.crc32(body)):
                yield json.loads(body + b"}")


def reading_of(entry: Entry) -> Reading | Failure:
    """What the entry's evaluation gave."""
    if "failure" in entry:
        return Failure(entry["failure"])
    values = from_plain(entry["objectives"] + entry["constraints"])
    return Reading(values, from_plain(entry.get("extras")))


def _check_header(line: bytes, path: Path) -> None:
    try:
        check_version(json.loads(line)["format_version"], path)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        pass  # Each entry has its own check.
