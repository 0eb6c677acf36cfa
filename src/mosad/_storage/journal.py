"""The journal, which is the log of a run: what was asked for, and each design with its result.

An entry means the same whatever proposed its design, so a run can be rebuilt from this file alone.
"""

from __future__ import annotations

import contextlib
import json
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple

from mosad._errors import StorageError
from mosad._model.answers import Failure, Partial, Reading, Unscored, failure_in
from mosad._model.plain import from_plain, to_plain
from mosad._storage.formats import check_version, stamp

#: An evaluation is slow if it takes this long: about ten times what its line costs to write.
SLOW_SECONDS = 2.5e-4
_SECONDS_PER_GENE = 1e-5
# A slow evaluation earns lines for quick ones too, such as designs that are rejected at a glance,
# which would else leave gaps. A run starts or resumes with some, before its pace is known.
_FIRST_CREDIT, _MOST_CREDIT = 100, 1000
# So many failures are written besides, however quick, so that they can be tried again.
_FAILURE_CREDIT = 10_000

_HEADER_START, _ENTRY_START = b'{"format_version":', b'{"evaluation":'
_CHECK = b',"crc":"%08x"}'
_KINDS: dict[str, type[Reading]] = {"unscored": Unscored, "partial": Partial}
_CHECK_LENGTH = len(_CHECK % 0)
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class Entry(NamedTuple):
    """One evaluation. The first `n_obj` of its values are objectives.

    A result that the run was given has a negative number. With `retry`, a failure was taken back.
    """

    number: int
    genes: list[float]
    reading: Reading | Failure
    n_obj: int = 0
    seconds: float = 0.0
    retry: bool = False

    @property
    def failure(self) -> str | None:
        """Why it failed, if it did."""
        failure = failure_in(self.reading)
        return None if failure is None else failure.cause


class Journal:
    """A journal that is open to be added to."""

    def __init__(self, path: Path, n_genes: int) -> None:
        self._path = path
        self._file: IO[bytes] | None = None
        self.slow = max(SLOW_SECONDS, _SECONDS_PER_GENE * n_genes)
        self.credit, self.failure_credit = _FIRST_CREDIT, _FAILURE_CREDIT

    def describe_run(self, description: Mapping[str, Any]) -> None:
        """Write a header, unless the last one says the same. The last one counts."""
        header = stamp("journal") | {"kind": "journal", **description}
        if header != read_header(self._path):
            self._append(header)

    def is_due(self, seconds: float, reading: Reading | Failure) -> bool:
        """Whether an evaluation that took so long is to be written. A cheap function's are not."""
        self.credit = min(self.credit + int(seconds / self.slow), _MOST_CREDIT)
        if self.credit:
            self.credit -= 1
        elif self.failure_credit and failure_in(reading):
            self.failure_credit -= 1
        else:
            return False
        return True

    def write(self, entry: Entry) -> None:
        """Add an evaluation."""
        line: dict[str, Any] = {"evaluation": entry.number, "genes": entry.genes}
        if isinstance(entry.reading, Failure):
            line["failure"] = entry.reading.cause
            if entry.reading.outputs:
                line["extras"] = to_plain(entry.reading.outputs)
        else:
            values = to_plain(entry.reading.values)
            line["objectives"], line["constraints"] = values[: entry.n_obj], values[entry.n_obj :]
            line |= {key: True for key, kind in _KINDS.items() if isinstance(entry.reading, kind)}
            if entry.reading.extras:
                line["extras"] = to_plain(entry.reading.extras)
        if entry.retry:
            line["retry"] = True
        self._append(line | {"seconds": round(entry.seconds, 6)})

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

    def _append(self, content: Mapping[str, Any]) -> None:
        body = _encode(content).encode()[:-1]
        line = body + _CHECK % zlib.crc32(body) + b"\n"
        with self._writing():
            if self._file is None:
                self._file = self._path.open("a+b", buffering=0)
                self._file.seek(max(self._file.seek(0, os.SEEK_END) - 1, 0))
                if self._file.read(1) not in b"\n":  # A kill or a full disk cut the line short.
                    line = b"\n" + line
            while line:
                line = line[self._file.write(line) :]

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"{self._path} cannot be written ({error.strerror or error}). "
                "Check that the disk has room, and resume."
            ) from error


def read_header(path: Path) -> dict[str, Any] | None:
    """The last whole header. A journal of format 1 has none that describes its run."""
    return [None, *_lines(path, _HEADER_START)][-1]


def read_entries(path: Path) -> Iterator[Entry]:
    """The whole entries, as they were written. A damaged line is passed over."""
    return map(_entry, _lines(path, _ENTRY_START))


def count_damaged(path: Path) -> int:
    """The lines that cannot be read, but for those that a kill cut short, which cost nothing."""
    if not path.is_file():
        return 0
    damaged, whole = [], set()
    with path.open("rb") as file:
        for line in file:
            text = line.rstrip()
            number = text.partition(b",")[0].removeprefix(_ENTRY_START)
            if _is_intact(text):
                whole.add(number)
            elif text and line.endswith(b"\n") and not text.startswith(_HEADER_START):
                damaged.append(number)
    return sum(number not in whole for number in damaged)


def sample_entries(path: Path, most: int) -> list[Entry]:
    """The entries that count or, of a long journal, about `most`: its first ones, which cover the
    space, and an even spread of the others. Failures are spread on their own, as they may be rare.
    """
    if not path.is_file():
        return []
    thinned = {has_failed: _Thinned(most // (4 if has_failed else 2)) for has_failed in (0, 1)}
    first: list[tuple[int, bytes]] = []
    with path.open("rb") as file:
        for place, line in enumerate(file):
            if place < most // 2 or b',"retry":true' in line:
                first.append((place, line))
            else:
                thinned[b'],"failure":' in line].add((place, line))
    lines = sorted(first + thinned[0].kept + thinned[1].kept)
    entries = map(_entry, _whole((line for _, line in lines), _ENTRY_START, path))
    return [entry for entry in {e.number: e for e in entries}.values() if not entry.retry]


class _Thinned:
    """An even spread of at most `most` items, from a stream of unknown length."""

    def __init__(self, most: int) -> None:
        self.kept: list[tuple[int, bytes]] = []
        self._most, self._stride, self._count = most, 1, 0

    def add(self, item: tuple[int, bytes]) -> None:
        if self._count % self._stride == 0:
            self.kept.append(item)
            if len(self.kept) > self._most:
                self.kept, self._stride = self.kept[::2], 2 * self._stride
        self._count += 1


def _entry(line: dict[str, Any]) -> Entry:
    objectives = line.get("objectives", [])
    values = from_plain(objectives + line.get("constraints", []))
    kind = next((kind for key, kind in _KINDS.items() if line.get(key)), Reading)
    reading: Reading | Failure = kind(values, from_plain(line.get("extras")))
    if "failure" in line:
        reading = Failure(line["failure"], outputs=from_plain(line.get("extras")))
    more = len(objectives), line["seconds"], line.get("retry", False)
    return Entry(line["evaluation"], line["genes"], reading, *more)


def _lines(path: Path, start: bytes) -> Iterator[dict[str, Any]]:
    if not path.is_file():
        return
    with path.open("rb") as file:
        yield from _whole(file, start, path)


def _whole(lines: Iterable[bytes], start: bytes, path: Path) -> Iterator[dict[str, Any]]:
    for line in map(bytes.rstrip, lines):
        if line.startswith(_HEADER_START):
            with contextlib.suppress(json.JSONDecodeError, UnicodeError):
                check_version("journal", json.loads(line)["format_version"], path)
        if line.startswith(start) and _is_intact(line):
            yield json.loads(line[:-_CHECK_LENGTH] + b"}")


def _is_intact(line: bytes) -> bool:
    return line.endswith(_CHECK % zlib.crc32(line[:-_CHECK_LENGTH]))
