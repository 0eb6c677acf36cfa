"""Compressed files: gzip, xz, bzip2, and zip archives of one file."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mosad._errors import InputError
from mosad._files.text import MAX_BYTES

_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
}


def unpacked(raw: bytes, name: str) -> bytes:
    """What a compressed file holds; any other file as it is."""
    opener = next((each for start, each in _OPENERS.items() if re.match(start, raw)), None)
    try:
        stream = opener(io.BytesIO(raw)) if opener else _only_member(raw)
        if stream is None:
            return raw
        with stream:
            content: bytes = stream.read(MAX_BYTES + 1)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"{name} cannot be unpacked ({error}). Check that it is whole.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {MAX_BYTES // 2**20} MiB.")
    return content


def stem(path: str | os.PathLike[str]) -> str:
    """The file's name without its extension, or both of them if it is compressed."""
    return Path(re.sub(r"(?i)\.(gz|xz|bz2|zip)$", "", os.fspath(path))).stem


def _only_member(raw: bytes) -> Any:
    """A workbook is a zip archive too, but of several files."""
    if not raw.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(io.BytesIO(raw)):
        return None
    archive = zipfile.ZipFile(io.BytesIO(raw))
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
    return archive.open(names[0]) if len(names) == 1 else None
