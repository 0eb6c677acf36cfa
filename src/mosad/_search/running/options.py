"""`RunOptions`: the choices for one call of `optimize` or `resume`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mosad._errors import InputError, one_of, real_number, whole_number
from mosad._evaluation.jobs import check_time_and_retries
from mosad._search.search import Search

_MOST_WORKERS = 1024


@dataclass(frozen=True)
class RunOptions:
    """What a checkpoint does not hold. `executor` may be a Dask scheduler's address."""

    max_time: float | None = None
    callback: Callable[[Search], Any] | None = None
    progress: bool | None = None
    on_error: str = "raise"
    workers: int | None = None
    executor: Any = None
    #: Where these two are None, those of the problem file hold.
    timeout: float | None = None
    retries: int | None = None
    asynchronous: bool = False
    retry_failed: bool = False
    #: The command's way to bring the front and the report up to date while the run goes on.
    refresh: Callable[[Search], None] | None = None

    def __post_init__(self) -> None:
        if self.max_time is not None:
            real_number("max_time", self.max_time, 0)
        timeout, retries = check_time_and_retries(self.timeout, self.retries or 0)
        vars(self).update(timeout=timeout, retries=None if self.retries is None else retries)
        if not isinstance(self.asynchronous, bool):
            raise InputError(
                f"asynchronous must be True or False, but it is {self.asynchronous!r}."
            )
        one_of("on_error", self.on_error, ("raise", "skip"))
        if self.workers is not None:
            count = whole_number("workers", self.workers, 1, _MOST_WORKERS)
            object.__setattr__(self, "workers", count)
        if self.executor is None:
            return
        if self.workers is not None:
            raise InputError(
                "Give workers or an executor (--workers or --scheduler), but not both: "
                "an executor has its own workers."
            )
        takes_tasks = hasattr(self.executor, "submit") and not isinstance(self.executor, type)
        if not takes_tasks and not isinstance(self.executor, str):
            raise InputError(
                "executor must be a concurrent.futures.Executor, a Dask Client or a scheduler's "
                f"address, but it is {self.executor!r}. For local processes, use workers=N."
            )

    @property
    def parallel(self) -> bool:
        """Whether designs are evaluated side by side."""
        return self.executor is not None or (self.workers or 1) > 1

    def to_remember(self) -> dict[str, Any]:
        """What lets `mosad resume` go on with no flags."""
        try:
            directory = str(Path.cwd())
        except OSError:
            directory = None
        return {
            "on_error": self.on_error,
            "workers": self.workers,
            "asynchronous": self.asynchronous,
            "max_time": self.max_time,
            "timeout": self.timeout,
            "retries": self.retries,
            "scheduler": self.executor if isinstance(self.executor, str) else None,
            "directory": directory,
        }
