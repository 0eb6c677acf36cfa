"""The command's entry point, and the one place where errors become messages."""

from __future__ import annotations

import contextlib
import sys
import warnings
from typing import Annotated, Any

import typer

from mosad._cli.commands import apps, choose, export, init, run, score, status, study, suggest
from mosad._cli.commands import compile as compile_
from mosad._errors import InputError, MosadError
from mosad._version import __version__


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mosad {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the best trade-offs between several conflicting objectives."""


def build_app() -> typer.Typer:
    """The command with all its subcommands."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for commands in (run, status, init, suggest, apps, choose, score, export, study, compile_):
        commands.register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run the command. It exits with 2 for bad input, 1 for other errors and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        # Names in any script must not crash a console with a narrow code page.
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            build_app()(arguments, prog_name="mosad")
    except (MosadError, OSError, MemoryError) as error:
        print(f"Error: {str(error) or 'there is not enough memory.'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)
