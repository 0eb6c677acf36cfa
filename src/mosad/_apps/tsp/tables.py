"""Travel costs from a table: coordinates, a square matrix, or a list of legs."""

from __future__ import annotations

import re

import numpy as np

from mosad._apps.lines import check_count
from mosad._apps.tsp.tsplib import MAX_CITIES, CostMatrix, euclidean, flattened, pairwise
from mosad._errors import InputError
from mosad._files.cells import Document, fold
from mosad._files.options import TableOptions, columns_option, listing
from mosad._files.structure import drop_counting_header, is_numbered
from mosad._files.table import LARGEST, Table

# The mean radius, in kilometres.
_EARTH_RADIUS = 6371.0088
_HEADINGS = {
    "x": r"x([ _-]?coord(inate)?)?|easting",
    "y": r"y([ _-]?coord(inate)?)?|northing",
    "z": r"z([ _-]?coord(inate)?)?",
    "latitude": r"lat(itude)?",
    "longitude": r"lon(g|gitude)?|lng",
    "from": r"from|origin|source",
    "to": r"to|destination|target",
    "name": r"(city|stop|node|place|site|town|location)([ _]name)?|name|label",
    "number": r"id|no\.?|number|#",
}


def may_list_legs(document: Document, options: TableOptions) -> bool:
    """Whether the table may have a row for each pair of cities, and not one for each city."""
    words = set(re.findall(r"\w+", fold(document.text[:20_000])))
    return len(options.columns or ()) == 3 or bool(words & set(_HEADINGS["from"].split("|")))


def table_costs(table: Table) -> CostMatrix:
    """The costs in whichever of the three forms the table has."""
    is_square = len(table) == len(table.names) > 2
    drop_counting_header(table, lambda: is_square or table.delimiter == " ")
    if table.options.columns:
        return _from_chosen(table, table.find_all(table.options.columns))
    for labels in (0, len(table.names) - 1):
        if _is_labelled_matrix(table, labels):
            return _labelled_matrix(table, labels)
    if axes := _columns(table, "latitude", "longitude"):
        return _from_points(table, axes, on_earth=True)
    if axes := _columns(table, "x", "y", "z") or _columns(table, "x", "y"):
        return _from_points(table, axes)
    if ends := _columns(table, "from", "to"):
        return _from_legs(
            table, ends, [c for c in table.numeric() if c not in ends and table.names[c]]
        )
    numeric = table.numeric()
    if (
        table.has_header
        and len(numeric) > 2
        and not table.names[numeric[0]]
        and _counts(table.texts(numeric[0]))
    ):
        numeric = numeric[1:]  # A data frame's index.
    unnamed = not table.has_header or (
        bool(numeric) and is_numbered([table.names[c] for c in numeric])
    )
    if len(numeric) == len(table) > 2:
        names = [table.names[column] for column in numeric] if table.has_header else None
        if numeric[0] > 0:
            names = table.distinct_texts(0)
        return _result(table, _square(table, numeric), names)
    if unnamed and len(numeric) == 2:
        return _from_points(table, numeric)
    if unnamed and len(numeric) == 3 and _counts(table.texts(numeric[0])):
        return _from_points(table, numeric[1:])
    raise InputError(
        f"{table.source} has {len(table):,} rows and {len(numeric):,} columns of numbers. Give a "
        "square matrix of costs, or columns headed x and y, or latitude and longitude, "
        f"or from, to and a cost; or choose its columns, as in {columns_option('2', '3')}."
    )


def _from_chosen(table: Table, chosen: list[int]) -> CostMatrix:
    """Two or three coordinates; from, to and a cost; or a matrix's columns."""
    if len(chosen) == len(table) > 3:
        return _result(table, _square(table, chosen), None)
    if len(chosen) == 3 and all(map(table.holds_text, chosen[:2])):
        return _from_legs(table, chosen[:2], chosen[2:])
    if len(chosen) not in (2, 3):
        raise InputError("columns must be two or three coordinates, or from, to and a cost.")
    if (ends := _columns(table, "from", "to")) and ends == chosen[:2]:
        return _from_legs(table, ends, chosen[2:])
    if set(on_earth := _columns(table, "latitude", "longitude")) == set(chosen):
        return _from_points(table, on_earth, on_earth=True)
    return _from_points(table, chosen)


def _columns(table: Table, *meanings: str) -> list[int]:
    """A column for each meaning, or none at all. A unit may follow the heading, in brackets."""
    headings = [re.sub(r" ?[(\[].*", "", fold(name)) for name in table.names]
    columns = []
    for meaning in meanings:
        found = [c for c, text in enumerate(headings) if re.fullmatch(_HEADINGS[meaning], text)]
        if not found:
            return []
        if len(found) > 1 and meaning not in ("name", "number"):
            raise InputError(f"{table.source} has {len(found)} columns for {meaning}. Keep one.")
        columns.append(found[0])
    return columns


def _counts(names: list[str]) -> bool:
    """Whether the names are the numbers from 0 or 1 upwards, in any order."""
    return any(set(names) == {str(i + start) for i in range(len(names))} for start in (0, 1))


def _from_points(table: Table, axes: list[int], on_earth: bool = False) -> CostMatrix:
    check_count(len(table), "cities", 3, MAX_CITIES, table.source)
    points = table.numbers(axes)
    if on_earth:
        table.refuse(np.abs(points) > [90, 360], axes, "is out of range. Give decimal degrees.")
    kind = "great-circle distances in kilometres" if on_earth else "straight-line distances"
    table.notes.append(f"{table.source}: costs are {kind}, not rounded.")
    costs = pairwise(points, _great_circle if on_earth else euclidean)
    named = _name_column(table, axes)
    table.note_columns(names=named, coordinates=axes)
    drawn = flattened(points) if on_earth else points[:, :2]
    return _result(table, costs, table.distinct_texts(named[0]) if named else None, drawn)


def _name_column(table: Table, axes: list[int]) -> list[int]:
    if named := _columns(table, "name") or _columns(table, "number"):
        return named
    for column in range(len(table.names)):
        names = table.texts(column)
        distinct = all(names) and len(set(names)) == len(names)
        if column not in axes and distinct and (table.holds_text(column) or _counts(names)):
            return [column]
    return []


def _great_circle(point: np.ndarray, points: np.ndarray) -> np.ndarray:
    here, there = np.radians(point), np.radians(points)
    halves = np.sin((there - here) / 2) ** 2
    haversine = halves[:, 0] + np.cos(here[0]) * np.cos(there[:, 0]) * halves[:, 1]
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def _is_labelled_matrix(table: Table, labels: int) -> bool:
    """Whether this column and the header name the same cities, or most of them."""
    shared = {fold(name) for name in table.texts(labels)} & {fold(name) for name in table.names}
    return table.has_header and len(shared) > 2 and 2 * len(shared) > len(table)


def _labelled_matrix(table: Table, labels: int) -> CostMatrix:
    names = table.distinct_texts(labels)
    columns = [table.find(name) for name in names]
    rowless = [
        table.title(column)
        for column in sorted(set(range(len(table.names))) - {labels, *columns})
        if not table.holds_text(column)
    ]
    if rowless:
        raise InputError(f"{table.source} has a column but no row for {listing(rowless)}.")
    return _result(table, _square(table, columns), names)


def _square(table: Table, columns: list[int]) -> np.ndarray:
    check_count(len(table), "cities", 3, MAX_CITIES, table.source)
    costs = table.numbers(columns, gaps=True, largest=np.inf)
    np.fill_diagonal(costs, 0)
    labels = [c for c in range(len(table.names)) if c not in columns][:1]
    table.note_columns(names=labels, costs=sorted(columns))
    if (
        len(costs) > 4
        and costs[-1].any()
        and np.allclose(costs[:-1, :-1].sum(axis=0), costs[-1, :-1], atol=0)
        and not table.options.all_rows
    ):
        raise InputError(
            f"{table.source}: row {table.row_numbers[-1]} sums the others. Delete the row and the "
            "column of totals or, if it is a city, give --all-rows (in Python, all_rows=True)."
        )
    absent = np.isnan(costs)
    upper = np.triu(np.ones_like(absent), 1)
    if absent[upper].all() or absent[upper.T].all():
        costs = np.where(absent, costs.T, costs)
        absent &= absent.T & (upper if absent[upper.T].all() else upper.T)
        table.notes.append(f"{table.source}: one triangle is given, and serves both directions.")
    advice = "Give a large cost where there is no road."
    table.refuse(absent, columns, f"needs a number. {advice}")
    table.refuse((costs < 0) | (costs > LARGEST), columns, f"is negative or infinite. {advice}")
    return costs


def _from_legs(table: Table, ends: list[int], priced: list[int]) -> CostMatrix:
    if len(priced) != 1:
        raise InputError(
            f"{table.source} must have one column of costs beside from and to, but it has "
            f"{len(priced)}. Give a table for each objective, or choose with --columns."
        )
    table.note_columns(cities=ends, costs=priced)
    values = table.numbers(priced)
    table.refuse(values < 0, priced, "is negative.")
    legs = list(zip(*(table.texts(column) for column in ends), strict=True))
    table.refuse(np.array(legs, dtype=object) == "", ends, "needs a name.")
    names = list(dict.fromkeys(name for leg in legs for name in leg))
    check_count(len(names), "cities", 3, MAX_CITIES, table.source)
    places = {name: place for place, name in enumerate(names)}
    costs = np.full((len(names), len(names)), np.nan)
    for row, (start, end) in enumerate(legs):
        if not np.isnan(costs[places[start], places[end]]):
            raise table.bad_cell(row, ends[0], f"to {end!r} is given twice.")
        costs[places[start], places[end]] = values[row, 0]
    np.fill_diagonal(costs, 0)
    if np.isnan(costs).any():
        costs = np.where(np.isnan(costs), costs.T, costs)
        table.notes.append(f"{table.source}: a leg given one way costs the same the other way.")
    if np.isnan(costs).any():
        start, end = (names[place] for place in np.argwhere(np.isnan(costs))[0])
        raise InputError(f"{table.source} has no cost between {start!r} and {end!r}. Add one.")
    return _result(table, costs, names)


def _result(
    table: Table, costs: np.ndarray, names: list[str] | None, points: np.ndarray | None = None
) -> CostMatrix:
    if names is not None and (not all(names) or len(set(map(fold, names))) < len(names)):
        raise InputError(f"{table.source}: every city needs a name of its own.")
    if names is not None and _counts(names):
        # Cities that the user has numbered keep their numbers, in whatever order they are listed.
        order = np.argsort([int(name) for name in names])
        costs, points = costs[np.ix_(order, order)], None if points is None else points[order]
        if "0" in names:
            table.notes.append(f"{table.source} counts cities from 0; tours count them from 1.")
        names = None
    return CostMatrix(table.source, costs, tuple(names or ()) or None, tuple(table.notes), points)
