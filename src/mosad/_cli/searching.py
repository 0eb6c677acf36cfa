"""What every command that searches does around the search: the folder, pictures and summary."""

from __future__ import annotations

import contextlib
import itertools
import json
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from mosad._cli import warm_up
from mosad._errors import MosadError

if TYPE_CHECKING:
    from mosad._api.result import Result


def default_folder(name: str | None) -> Path:
    """runs/NAME, or runs/NAME-2 and so on where that is taken."""
    stem = re.sub(r"[^\w.-]+", "-", name or "").strip("-.")[:60] or "run"
    paths = (Path("runs", f"{stem}-{i}" if i > 1 else stem) for i in itertools.count(1))
    return next(path for path in paths if not path.exists())


def search_and_tell(
    search: Callable[[], Result], folder: Path, *, as_json: bool, no_report: bool
) -> None:
    """Call `search`, which writes `folder`; then draw the pictures and print the summary."""
    from mosad._jit import on_compile
    from mosad._search.progress import at_terminal, say_compiling

    with contextlib.ExitStack() as stack:
        if not at_terminal():  # At a terminal, the run says so itself.
            stack.enter_context(on_compile(say_compiling))
        stack.enter_context(on_compile(lambda: warm_up.start(stack)))
        if as_json:  # What the user's function prints must not spoil the JSON.
            stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "The run was interrupted")
        try:
            result = search()
        except MosadError as error:
            if error.result is not None and error.result.n_evals:
                print(f"The work so far is in {folder}. To go on: mosad resume {folder}",
                      file=sys.stderr)  # fmt: skip
            raise
    pictures = [] if no_report or result._signal else write_pictures(result, folder)
    summary = summarise(result, folder)
    print(json.dumps(summary, indent=2) if as_json else _as_text(result, summary, pictures))
    if result._signal:
        raise typer.Exit(128 + result._signal)


def write_pictures(result: Result, folder: Path) -> list[Path]:
    """front.png and report.html. The run is already saved, and a failure here only warns."""
    written = []
    for name, write in (("report.html", result.report), ("front.png", result._write_picture)):
        try:
            write(folder / name)
            written.append(folder / name)
        except Exception as error:
            warnings.warn(
                f"{name} could not be made ({type(error).__name__}: {error}). The run is saved; "
                f"to try again: mosad report {folder}",
                stacklevel=2,
            )
    return written


def summarise(result: Result, folder: Path) -> dict[str, Any]:
    """What run.json holds, with the folder and, where the true front is known, the IGD."""
    from mosad.indicators import igd

    summary = {**result._summary(), "out": str(folder)}
    true_front = result._problem.pareto_front()
    if true_front is not None and result.feasible:
        summary["igd"] = igd(result.F, true_front)
    return summary


def _as_text(result: Result, summary: dict[str, Any], pictures: list[Path]) -> str:
    lines = [str(result)]
    if "igd" in summary:
        partial = getattr(result._problem, "front_is_partial", False)
        scope = "the known curve, which is only part of the front" if partial else "the true front"
        lines.append(f"IGD {summary['igd']:.4g} to {scope}.")
    lines.append(f"Run folder: {summary['out']}")
    if pictures:
        lines.append(f"To see the front, open {pictures[0]}")
    if result._signal:
        lines.append(f"To go on: mosad resume {summary['out']}")
    return "\n".join(lines)
