"""Writing a file so that a crash leaves either the old one or the new one, whole."""

from __future__ import annotations

import contextlib
import os
import time
from pathlib import Path

from mosad._errors import StorageError

# Windows refuses to replace a file that a reader has open. These are the pauses between attempts.
_PAUSES_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> None:
    """Replace the file, or create it and its folder. Text is written as UTF-8."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}.draft")
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, target)
    except OSError as error:
        raise StorageError(
            f"{target} cannot be written ({error.strerror or error}); what was there is unchanged. "
            "Check that the disk has room, and that no other program has the file open."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)


def _replace(draft: Path, target: Path) -> None:
    for pause in _PAUSES_SECONDS:
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)
