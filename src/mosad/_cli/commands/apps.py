"""`mosad tsp`, `mosad knapsack` and `mosad portfolio`."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from mosad._cli import options
from mosad._cli.searching import default_folder, search_and_tell
from mosad._errors import InputError

Budget = Annotated[
    str | None, typer.Option(metavar="N", help="The most moves. [default: by the instance's size]")
]


def _text(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation)


def register(app: typer.Typer) -> None:
    """Add the commands."""
    for command in (tsp, knapsack, portfolio):
        app.command()(_with_shared_options(command))


def tsp(
    files: Annotated[
        list[Path],
        typer.Argument(help="One for each objective: TSPLIB, or a table of coordinates or costs."),
    ],
    columns: Annotated[
        str | None, _text("A,B,...", "By name or position: the coordinates, or from, to and cost.")
    ] = None,
    **shared: Any,
) -> None:
    """Find round trips that trade one cost against another."""
    import mosad

    chosen = options.read_list(columns) or None
    _search(lambda **rest: mosad.tsp(files, columns=chosen, **rest), "tsp", **shared)


def knapsack(
    file: Annotated[Path, typer.Argument(help="A table of items, or a research format.")],
    profit: Annotated[
        list[str] | None, _text("COLUMN", "To maximise, by name or position; give two or more.")
    ] = None,
    capacity: Annotated[
        list[str] | None, _text("COLUMN=N", "The most that a column may total; may be repeated.")
    ] = None,
    name: Annotated[str | None, _text("COLUMN", "The column that names the items.")] = None,
    **shared: Any,
) -> None:
    """Choose items that trade one profit against another, within capacities."""
    import mosad

    columns: dict[str, Any] = {"profits": profit or None, "capacities": _capacities(capacity or [])}
    _search(lambda **rest: mosad.knapsack(file, name=name, **columns, **rest), file.stem, **shared)


def portfolio(
    files: Annotated[
        list[Path],
        typer.Argument(help="A table of prices or returns, one for each asset, or OR-Library's."),
    ],
    columns: Annotated[
        str | None, _text("A,B,...", "By name or position: the assets, or each asset's price.")
    ] = None,
    max_assets: Annotated[int | None, _text("N", "The most assets to hold.")] = None,
    min_weight: Annotated[
        str, _text("SHARE", "The least weight of an asset that is held, as 0.05 or 5%.")
    ] = "0",
    max_weight: Annotated[str, _text("SHARE", "The greatest weight of any asset.")] = "1",
    limits: Annotated[
        Path | None,
        _text("FILE", "A table of assets or groups, with such columns as sector, min, max."),
    ] = None,
    require: Annotated[
        list[str] | None, _text("RULE", "A rule on assets or groups, as 'Tech <= 30%'. Repeatable.")
    ] = None,
    values: Annotated[
        str | None, _text("prices|returns|percent", "What the table holds. [default: inferred]")
    ] = None,
    periods_per_year: Annotated[
        float | None, _text("N", "The table's rows in a year. [default: from the dates]")
    ] = None,
    **shared: Any,
) -> None:
    """Find portfolios that trade return against risk."""
    import mosad

    given: dict[str, Any] = {
        "max_assets": max_assets,
        "min_weight": _share("--min-weight", min_weight),
        "max_weight": _share("--max-weight", max_weight),
        "limits": limits,
        "require": require or None,
        "values": values,
        "periods_per_year": periods_per_year,
        "columns": options.read_list(columns) or None,
    }
    history, title = (files, "portfolio") if len(files) > 1 else (files[0], files[0].stem)
    _search(lambda **rest: mosad.portfolio(history, **given, **rest), title, **shared)


def _search(
    function: Callable[..., Any],
    title: str,
    *,
    budget: Budget = None,
    seed: options.Seed = None,
    points: options.Points = None,
    max_time: options.MaxTime = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    no_report: options.NoReport = False,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    date_order: Annotated[str | None, _text("dmy|mdy|ymd", "How dates are written.")] = None,
    sheet: options.Sheet = None,
    all_rows: options.AllRows = False,
) -> None:
    """Run an application. The keywords here are the options that all three commands have."""
    folder = out or default_folder(title)
    keywords = {
        "budget": options.read_count("--budget", budget),
        "seed": seed,
        "points": options.read_points(points),
        "max_time": max_time,
        "out": folder,
        "overwrite": overwrite,
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "date_order": date_order,
        "sheet": sheet,
        "all_rows": all_rows,
    }
    search_and_tell(lambda: function(**keywords), folder, as_json=as_json, no_report=no_report)


def _with_shared_options(command: Any) -> Any:
    """Typer reads a command's signature, so put the keywords of `_search` in place of `shared`."""
    own = list(inspect.signature(command, eval_str=True).parameters.values())[:-1]
    shared = list(inspect.signature(_search, eval_str=True).parameters.values())[2:]

    def extended(**given: Any) -> None:
        command(**given)

    extended.__name__, extended.__doc__ = command.__name__, command.__doc__
    extended.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
    extended.__annotations__ = {each.name: each.annotation for each in own + shared}
    return extended


def _capacities(texts: list[str]) -> dict[str, float] | None:
    limits = {}
    for text in texts:
        column, _, number = (piece.strip() for piece in text.rpartition("="))
        if column in limits:
            raise InputError(f"--capacity names {column!r} twice. Give each column once.")
        try:
            limits[column] = float(number if column else "")
        except ValueError:
            raise InputError(
                f"--capacity takes a column and a plain number, as in weight=1250.5, not {text!r}."
            ) from None
    return limits or None


def _share(flag: str, text: str) -> float:
    from fractions import Fraction

    try:
        share = Fraction(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except (ValueError, ZeroDivisionError):
        share = Fraction(-1)
    if not 0 <= share <= 1:
        raise InputError(f"{flag} takes a share such as 0.05, 5% or 1/20, but it is {text!r}.")
    return float(share)
