"""Keeping a second process out of a folder."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
from pathlib import Path
from typing import Any

from mosad._errors import StorageError

LOCK = ".lock"
# `is_locked` holds the lock for an instant, so a run that finds it taken tries again for a while.
_PATIENCE_SECONDS, _POLL_SECONDS = 0.5, 0.01
#: How NFS without its lock daemon, Lustre and others refuse a lock. 524 is Linux's ENOTSUPP.
_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524)


def lock_folder(path: str | os.PathLike[str], kind: str) -> Any:
    """Make the folder of a "run" or a "study", and return its lock, held until it is released."""
    import filelock

    file = Path(path).absolute() / LOCK
    # On Windows, the file would be deleted on release, and it may be the user's own.
    lock = filelock.FileLock(file, thread_local=False, preserve_lock_file=sys.platform == "win32")
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(_PATIENCE_SECONDS, _POLL_SECONDS)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            lock = _without_system_locks(file)
    except filelock.Timeout:
        advice = "Wait for it to end, or choose another folder."
        if is_locked(path) is None:
            advice += (
                f" This file system has no locks, so a {kind} that was killed may still seem to be "
                f"there. If you are sure that none is going on, on any machine, delete {file}."
            )
        raise StorageError(f"{path} is in use by another {kind}. {advice}") from None
    except OSError as error:
        raise StorageError(
            f"{path} cannot be used as a {kind} folder ({error.strerror}). Choose another."
        ) from error
    return lock


def _without_system_locks(file: Path) -> Any:
    """A file whose presence is the lock. filelock turns to that by itself only on ENOSYS."""
    import filelock

    with contextlib.suppress(OSError):
        if not file.stat().st_size:  # The attempt to lock it made it. A holder writes its name.
            file.unlink()
    lock = filelock.SoftFileLock(file, thread_local=False)
    lock.acquire(_PATIENCE_SECONDS, _POLL_SECONDS)
    return lock


def is_locked(path: str | os.PathLike[str]) -> bool | None:
    """Whether a process holds the folder, or None if the file system cannot tell."""
    try:
        with Path(path, LOCK).open("rb") as file:
            if sys.platform == "win32":
                import filelock

                if not filelock.lock_descriptor(file.fileno(), blocking=False):
                    return True
                filelock.unlock_descriptor(file.fileno())
            else:
                import fcntl

                # Shared, so that two who ask at once do not take each other for a run.
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        return False
    except (OSError, ImportError):
        return None
    return False
