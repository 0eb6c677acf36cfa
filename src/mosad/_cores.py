"""How many cores there are to use."""

from __future__ import annotations

import contextlib
import math
import os
from pathlib import Path

# Linux states a CPU quota and its period in one file (cgroup 2) or in two (cgroup 1).
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for files in _QUOTA_FILES:
        with contextlib.suppress(OSError, ValueError):
            texts = (Path("/sys/fs/cgroup", file).read_text() for file in files)
            quota, period = map(int, " ".join(texts).split())
            if quota > 0:
                return min(cores or 1, math.ceil(quota / period))
    return cores or 1
