"""The file format of checkpoints and stored results: JSON and arrays in one NumPy .npz file.

Nothing in it is code or pickle. The JSON is the array "header", as UTF-8 bytes.
"""

from __future__ import annotations

import contextlib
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
from mosad._storage.formats import VERSIONS, NewerFormat, check_version, migrate, stamp

# What NumPy, zipfile and json raise between them for bytes that are not what they should be.
_UNREADABLE = (ValueError, KeyError, TypeError, OSError, EOFError, RuntimeError, MemoryError)


@dataclass(frozen=True)
class NpzFile:
    """A checkpoint, a result or a study's run, in the current format. It may be pickled."""

    kind: str
    metadata: dict[str, Any]
    arrays: dict[str, np.ndarray]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Replace the file atomically."""
        header = stamp(self.kind) | {"kind": self.kind, "digest": self._digest()}
        header[_metadata_key(VERSIONS[self.kind])] = self.metadata
        text = json.dumps(header, allow_nan=False).encode()
        content = io.BytesIO()
        arrays: dict[str, Any] = {"header": np.frombuffer(text, dtype=np.uint8), **self.arrays}
        np.savez(content, **arrays)
        write_atomically(path, content.getvalue())

    @classmethod
    def read(cls, path: str | os.PathLike[str], kind: str) -> NpzFile:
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
            version = header["format_version"]
            check_version(kind, version, path)
            file = cls(header["kind"], header[_metadata_key(version)], arrays)
            whole = file._digest() == header["digest"]
        except NewerFormat:
            raise
        except (zipfile.BadZipFile, zlib.error, *_UNREADABLE):
            whole = False
        if not whole:
            raise InputError(
                f"{path} is damaged, or is not a mosad {kind}. Use a copy, or start a new run."
            )
        if file.kind != kind:
            raise InputError(f"{path} is a {file.kind}, not a {kind}. Check the path.")
        migrate(kind, version, file.metadata, arrays)
        return file

    def __getstate__(self) -> dict[str, Any]:
        return stamp(self.kind) | vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        kind, version = state["kind"], state.get("format_version", 1)
        check_version(kind, version, "The pickle")
        metadata = state[_metadata_key(version)]
        migrate(kind, version, metadata, state["arrays"])
        vars(self).update(kind=kind, metadata=metadata, arrays=state["arrays"])

    def _digest(self) -> str:
        digest = hashlib.sha256(json.dumps(self.metadata, sort_keys=True).encode())
        for name, array in sorted(self.arrays.items()):
            digest.update(f"{name}{array.shape}{array.dtype.str}".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()


def salvage_description(path: Path) -> dict[str, Any] | None:
    """The problem and the plan in a damaged checkpoint of format 1, if its header is whole."""
    with contextlib.suppress(*_UNREADABLE):
        text = path.read_bytes().decode("ascii", "replace")
        header = json.JSONDecoder().raw_decode(text, text.index('{"format_version": 1'))[0]
        stored = header["facts"]
        plan = stored["plan"] | dict(
            zip(("prefer", "prefer_is_whole"), stored["preference"], strict=True)
        )
        return {"problem": stored["problem"], "plan": plan}
    return None


def _metadata_key(version: int) -> str:
    return "facts" if version == 1 else "metadata"
