"""`mosad study`."""

from __future__ import annotations

import contextlib
import json
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mosad._cli import options
from mosad._errors import InputError

if TYPE_CHECKING:
    from mosad.study import Outcome

_MOST_FAILURES_SHOWN = 5


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(study)


def study(
    target: Annotated[str, typer.Argument(help="The word paper, or a study file in TOML.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The study folder. [default: studies/NAME]")
    ] = None,
    runs: Annotated[int | None, typer.Option(help="Use the seeds from 1 to this.")] = None,
    algorithms: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Presets, nsga2, nsga3, sms-emoa, moead, file.py:name."),
    ] = None,
    problems: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Run these problems instead.")
    ] = None,
    budget: options.Budget = None,
    workers: Annotated[
        int | None, typer.Option(help="The number of processes. [default: one a core]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard the runs that the folder holds.")
    ] = False,
    as_json: options.Json = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Draw no figures.")] = False,
) -> None:
    """Repeat the paper's study, or compare algorithms.

    A study that was stopped goes on when the same command is given again.
    """
    if target != "paper" and not Path(target).is_file():
        raise InputError(f"There is no study file {target}. Give one, or the word paper.")
    import mosad.study

    folder = out or Path("studies", Path(target).stem)
    changes = {
        "executor": scheduler,
        "figures": not no_report,
        "runs": runs,
        "algorithms": _names(algorithms),
        "problems": _names(problems),
        "budget": options.read_count("--budget", budget),
    }
    keywords: dict[str, Any] = {key: value for key, value in changes.items() if value is not None}
    keywords |= {"out": folder, "workers": workers, "overwrite": overwrite}
    with contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"[\d,]+ of [\d,]+ runs failed")
        try:
            if target == "paper":
                outcome = mosad.study.paper(**keywords)
            else:
                outcome = mosad.study.from_file(target, **keywords)
        except KeyboardInterrupt:
            print(f"Stopped. The finished runs are in {folder}: give the same command to go on.")
            raise typer.Exit(130) from None
    _tell(outcome, folder, as_json=as_json)
    if outcome.failures:
        raise typer.Exit(1)


def _names(given: list[str] | None) -> list[str] | None:
    """Names with commas between. A file is found from here, not from the study file's folder."""
    if not given:
        return None
    names = [name.strip() for text in given for name in text.split(",") if name.strip()]
    return [str(Path(name).absolute()) if "." in name else name for name in names]


def _tell(outcome: Outcome, folder: Path, *, as_json: bool) -> None:
    done, failures = len(outcome._findings.scores), outcome.failures
    if as_json:
        counts = {"n_runs": done, "n_new": outcome._n_made, "n_failed": len(failures)}
        print(json.dumps({"out": str(folder), **counts, "failures": failures}, indent=2))
    else:
        for table in outcome._shown:
            print(table.text())
        kept = done - outcome._n_made
        print(f"{done:,} runs" + (f", of which {kept:,} were in the folder." if kept else "."))
        print(f"Report: {folder / 'report.html'}")
    if failures:
        lines = [f"{len(failures):,} of the runs failed, and are left out of the tables:"]
        lines += [f"  {line}" for line in failures[:_MOST_FAILURES_SHOWN]]
        lines.append(f"See {folder / 'failures.txt'}. The same command tries them again.")
        print("\n".join(lines), file=sys.stderr)
