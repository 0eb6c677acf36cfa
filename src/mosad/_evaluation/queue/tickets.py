"""Each job's own folder, which says all that a later process needs to find it again.

The submitting process writes `job.json` and `request.pickle`. The job writes the other files, each
with the number of its submission, so that one that was given up cannot pass for its successor.
"""

from __future__ import annotations

import contextlib
import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mosad._errors import InputError
from mosad._files.atomic import write_atomically

#: Within the run folder.
JOBS = "mosad-jobs"
REQUEST = "request.pickle"
_FORMAT_VERSION = 1


@dataclass(eq=False)
class Ticket:
    """One evaluation in a queue.

    Attributes:
        token: Sets its jobs' names apart from all others.
        submitted: When the latest submission began, if one has. It is written beforehand.
        losses: How often a job has ended without a result or a reason.
    """

    path: Path
    number: int
    genes: list[float]
    system: str
    token: str
    worker: int
    submission: int = 1
    submitted: float | None = None
    job_id: str | None = None
    losses: int = 0

    @property
    def name(self) -> str:
        """What the scheduler calls the job."""
        return f"mosad-{self.number}-{self.token}-{self.submission}"

    def file(self, kind: str) -> Path:
        """The job's "started", "result" or "log"."""
        return job_file(self.path, self.submission, kind)

    def has(self, kind: str) -> bool:
        """Listing the folder makes a network disk look again, where asking by name may not."""
        with contextlib.suppress(OSError):
            return self.file(kind) in self.path.iterdir()
        return False

    def result(self) -> dict[str, Any] | None:
        """What the job wrote, once that is there and whole."""
        with contextlib.suppress(OSError, ValueError):
            return json.loads(self.file("result").read_bytes()) if self.has("result") else None
        return None

    def save(self) -> None:
        """Write `job.json`."""
        content = {"format_version": _FORMAT_VERSION, **asdict(self), "path": None}
        write_atomically(self.path / "job.json", json.dumps(content))

    def begin_again(self) -> None:
        """Give up the latest job."""
        self.submission, self.submitted, self.job_id = self.submission + 1, None, None
        self.save()

    def remove(self) -> None:
        """Delete the folder. Without its `job.json`, whatever is left of it counts for nothing."""
        (self.path / "job.json").unlink(missing_ok=True)
        shutil.rmtree(self.path, ignore_errors=True)


def job_file(path: Path, submission: int, kind: str) -> Path:
    """One of the files that a job writes."""
    return path / f"{kind}-{submission}.{'json' if kind == 'result' else 'txt'}"


def tickets_in(folder: Path) -> list[Ticket]:
    """Those of a run folder, by number."""
    found = []
    for file in sorted((folder / JOBS).glob("[0-9]*/job.json")):
        try:
            content = json.loads(file.read_bytes())
            if content.pop("format_version") > _FORMAT_VERSION:
                raise InputError(f"{file} is from a later release. Upgrade mosad.")
            found.append(Ticket(**content | {"path": file.parent}))
        except FileNotFoundError:  # The run has just collected it.
            continue
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{file} is damaged. Cancel that job, and delete its folder."
            ) from None
    return found


def jobs_out(folder: Path) -> list[Ticket]:
    """Those that were submitted, and have given no result."""
    return [each for each in tickets_in(folder) if each.submitted and not each.has("result")]
