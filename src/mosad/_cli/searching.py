"""What every command that searches does around the search: the folder, pictures and summary."""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
import re
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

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
    from mosad._api.running import report_writer
    from mosad._jit import on_compile

    with contextlib.ExitStack() as stack:
        if not no_report:
            stack.enter_context(on_compile(lambda: _list_fonts(stack)))

        def writer(result: Result) -> None:
            """The quick page, so that neither the workers nor a signal are kept waiting."""
            if not no_report:
                write = functools.partial(result._write_page, is_quick=True)
                _write(write, folder / "report.html")

        stack.callback(report_writer.reset, report_writer.set(writer))
        if as_json:  # What the user's function prints must not spoil the JSON.
            stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "The run was interrupted")
        try:
            result = search()
        except MosadError as error:
            so_far = error.result
            if so_far is not None and so_far.n_evals and so_far._folder == folder.absolute():
                print(f"The work so far is in {folder}. To go on: mosad resume {folder}",
                      file=sys.stderr)  # fmt: skip
            raise
    if result._folder is not None and result._folder != folder.absolute():
        folder /= result._folder.name  # The run had no result, and gave way to the earlier one.
    if no_report:
        pictures = []
    elif result._signal:  # The run has written its report, and there is no time for the picture.
        pictures = [folder / "report.html"]
    else:
        pictures = write_pictures(result, folder)
    summary = summarise(result, folder)
    print(json.dumps(summary, indent=2) if as_json else _as_text(result, summary, pictures))
    if result._signal:
        raise typer.Exit(128 + result._signal)


def write_pictures(result: Result, folder: Path) -> list[Path]:
    """report.html and front.png. Returns those that could be written."""
    writers = {folder / "report.html": result.report, folder / "front.png": result._write_picture}
    return [path for path, write in writers.items() if _write(write, path)]


def _write(write: Callable[[Path], object], path: Path) -> bool:
    """The run is saved in any case, so a failure here only warns."""
    try:
        write(path)
    except Exception as error:
        warnings.warn(
            f"{path.name} could not be made ({type(error).__name__}: {error}). The run is saved; "
            f"to try again: mosad report {path.parent}",
            stacklevel=2,
        )
        return False
    return True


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


def _list_fonts(stack: contextlib.ExitStack) -> None:
    """Matplotlib's first import lists the system's fonts. Have that done while mosad compiles."""
    silent, command = subprocess.DEVNULL, [sys.executable, "-P", "-c", "import matplotlib.figure"]
    with contextlib.suppress(OSError):
        stack.enter_context(subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent))
