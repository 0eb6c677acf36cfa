"""The file format of checkpoints and stored results: JSON and arrays in one NumPy .npz file.

Nothing in it is code or pickle. The JSON is the array "header", as UTF-8 bytes.
"""

from __future__ import annotations

import hashlib
import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._files.atomic import write_atomically
from mosad._version import __version__

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Bundle:
    """What is stored: a "checkpoint" or a "result"."""

    kind: str
    facts: dict[str, Any]
    arrays: dict[str, np.ndarray]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Replace the file atomically."""
        header = {
            "format_version": FORMAT_VERSION,
            "mosad_version": __version__,
            "kind": self.kind,
            "digest": self._digest(),
            "facts": self.facts,
        }
        text = np.frombuffer(json.dumps(header, allow_nan=False).encode(), dtype=np.uint8)
        content = io.BytesIO()
        arrays: dict[str, Any] = {"header": text, **self.arrays}
        np.savez(content, **arrays)
        write_atomically(path, content.getvalue())

    @classmethod
    def read(cls, path: str | os.PathLike[str], kind: str) -> Bundle:
        """The file's content, if it is whole and of this kind."""
        try:
            content = Path(path).read_bytes()
        except OSError as error:
            raise InputError(
                f"The {kind} {path} cannot be read ({error.strerror}). Check the path."
            ) from None
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as stored:
                arrays = {name: stored[name] for name in stored.files}
            header = json.loads(arrays.pop("header").tobytes())
            check_version(header["format_version"], path)
            bundle = cls(header["kind"], header["facts"], arrays)
            whole = bundle._digest() == header["digest"]
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, *_UNREADABLE):
            whole = False
        if not whole:
            raise InputError(
                f"{path} is damaged, or is not a mosad {kind}. Use a copy, or start a new run."
            )
        if bundle.kind != kind:
            raise InputError(f"{path} is a {bundle.kind}, not a {kind}. Check the path.")
        return bundle

    def _digest(self) -> str:
        digest = hashlib.sha256(json.dumps(self.facts, sort_keys=True).encode())
        for name, array in sorted(self.arrays.items()):
            digest.update(f"{name}{array.shape}{array.dtype.str}".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()


# What NumPy, zipfile and json raise between them for bytes that are not what they should be.
_UNREADABLE = (ValueError, KeyError, TypeError, OSError, EOFError, RuntimeError, MemoryError)


def check_version(version: Any, path: object) -> None:
    """Refuse what a later release wrote."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than this mosad can read "
            f"({FORMAT_VERSION}). Upgrade mosad."
        )
