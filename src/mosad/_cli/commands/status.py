"""`mosad status` and `mosad cancel`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from mosad._errors import InputError

_STATES = {
    "running": "is running",
    "finished": "has finished",
    "stopped": "was stopped",
    "dead": "is dead: its process ended without saving a result",
    "unknown": "is running or dead: this file system cannot tell which",
}
_LONGEST_CAUSE = 300


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(status)
    app.command()(cancel)


def status(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the status as JSON.")] = False,
) -> None:
    """Say how a run is doing: whether it is running, how far it is, and what it has found."""
    from mosad._api.status import read_status

    found = read_status(folder)
    print(json.dumps(found, indent=2) if as_json else "\n".join(_lines(found, folder)))


def cancel(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]) -> None:
    """End the batch jobs that a stopped run has left in its queue."""
    from mosad._analysis.summary import counted
    from mosad._evaluation.queue.overview import cancel_jobs
    from mosad._files.lock import is_locked
    from mosad._storage.folder import RunFolder, check_holds_run

    check_holds_run(folder)
    if is_locked(folder):
        raise InputError(
            f"{folder} is running, and would submit its jobs again. Stop it first, as with Ctrl-C."
        )
    with RunFolder(folder) as held:
        count = cancel_jobs(held.path)
    print(f"Ended {counted(count, 'job')}. To go on: mosad resume {folder}")


def _lines(found: dict[str, Any], folder: Path) -> list[str]:
    from mosad._analysis.summary import aligned, counted, shortened, shown
    from mosad._search.running.progress import duration

    lines = [f"{folder} {_STATES[found['state']]}. {found['stop_reason'] or ''}".rstrip()]
    lines.append(
        f"{found['n_evals']:,} of {found['budget']:,} evaluations, {found['n_failed']:,} failed."
    )
    if jobs := found["jobs"]:
        ended = f", {jobs['ended']:,} ended and not yet collected" * bool(jobs["ended"])
        lines.append(f"Jobs: {jobs['waiting']:,} waiting, {jobs['running']:,} running{ended}.")
    if found["latest_failure"]:
        lines.append(f"The latest failure: {shortened(found['latest_failure'], _LONGEST_CAUSE)}")
    if found["seconds_left"] is not None:
        lines.append(f"About {duration(found['seconds_left'])} left.")
    if found["stop_reason"] is None:
        lines.append(f"The folder was last written {duration(found['seconds_since_write'])} ago.")
    if found["best"]:
        size = counted(found["front_size"], "design")
        lines.append(
            f"The front has {size}." if found["feasible"] else "No design is feasible yet."
        )
        rows = [[name, found["objectives"][name], shown(v)] for name, v in found["best"].items()]
        lines += [f"  {line}" for line in aligned([["objective", "goal", "best"], *rows], left=2)]
    if found["improving"] is not None:
        verdict = "still improves" if found["improving"] else "has nearly stopped improving"
        lines.append(
            f"The front {verdict}: the last fifth of the evaluations gained "
            f"{found['recent_gain']:.2%} of its range."
        )
    if found["state"] in ("dead", "stopped"):
        lines.append(f"To go on: mosad resume {folder}")
    return lines
