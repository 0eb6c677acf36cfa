"""The evaluations that a stored result or a checkpoint holds, and a journal may lack."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from mosad._model.answers import Reading
from mosad._model.plain import from_plain
from mosad._state import NUMBER, UNSCORED, VIOLATION
from mosad._storage.journal import Entry
from mosad._storage.npz import NpzFile


def held_solutions(
    files: Iterable[NpzFile | None], n_genes: int, extras: dict[int, Any] | None = None
) -> list[Entry]:
    """The distinct designs in the archives, populations and histories, of any revision."""
    n, found, extras = n_genes, dict[tuple[float, ...], Entry](), dict(extras or {})
    for file in filter(None, files):
        stored, arrays = file.metadata, file.arrays
        if file.kind == "result":
            m, rows = stored["n_obj"], np.vstack([arrays["archive"], arrays["population"]])
        else:
            m, count = stored["state"]["m"], stored["state"]["archive_count"]
            rows = np.vstack([arrays["archive"][:count], arrays["best"]])
            rows[:, n : n + m] *= arrays["sign"]
            rows = np.vstack([rows, arrays["history"]])
        extras |= from_plain(stored.get("extras")) or {}
        for row in rows[(rows[:, NUMBER] != 0) & (rows[:, VIOLATION] < UNSCORED)].tolist():
            number = int(row[NUMBER])
            entry = Entry(number, row[:n], Reading(row[n:VIOLATION], extras.get(number)), m)
            found.setdefault(tuple(entry.genes), entry)
    return list(found.values())
