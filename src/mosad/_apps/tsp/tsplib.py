"""TSPLIB's file format and distances (Reinelt, TSPLIB 95, sections 1 and 2)."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mosad._apps.lines import Line, claimed_size, line_numbers, numbered_lines
from mosad._errors import InputError, suggest
from mosad._files.cells import Document

MAX_CITIES = 5_000

_SIGN = re.compile(
    r"^\s*(NODE_COORD_SECTION|EDGE_WEIGHT_(SECTION|TYPE)|DIMENSION\s*:)",
    re.IGNORECASE | re.MULTILINE,
)
_KEYWORD = re.compile(r"([A-Za-z_]{3,})\s*:?\s*(.*)")
# The triangle that each layout fills row by row, and its distance from the diagonal. By symmetry,
# one triangle read down its columns is the other read along its rows.
_TRIANGLES: dict[str, tuple[Callable[..., tuple[np.ndarray, ...]], int]] = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


@dataclass(frozen=True)
class CostMatrix:
    """One file's costs from row to column. `cities` is None where the file gives no names."""

    source: str
    costs: np.ndarray
    cities: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    #: Each city's place on a map, eastwards and northwards, if the file gives coordinates.
    points: np.ndarray | None = None


def pairwise(points: np.ndarray, distances: Callable[..., np.ndarray]) -> np.ndarray:
    """The matrix of `distances(point, points)`, a row at a time to need no more memory than it."""
    costs = np.empty((len(points), len(points)))
    for row, point in enumerate(points):
        costs[row, row:] = costs[row:, row] = distances(point, points[row:])
    return costs


def euclidean(point: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Straight-line distances, unrounded."""
    return np.sqrt(np.square(points - point).sum(axis=1))


def flattened(degrees: np.ndarray) -> np.ndarray:
    """Latitudes and longitudes as points on a map, which is true to scale in its middle."""
    latitudes, longitudes = degrees.T
    # Of the two ways to count longitude, one keeps a region on the date line in one piece.
    longitudes = min(((longitudes + 180) % 360, longitudes % 360), key=np.ptp)
    return np.column_stack([longitudes * np.cos(np.radians(latitudes.mean())), latitudes])


def _nint(values: np.ndarray) -> np.ndarray:
    return np.floor(values + 0.5)


def _geo(point: np.ndarray, points: np.ndarray) -> np.ndarray:
    (latitude, longitude), (latitudes, longitudes) = _radians(point), _radians(points).T
    q1 = np.cos(longitude - longitudes)
    q2, q3 = np.cos(latitude - latitudes), np.cos(latitude + latitudes)
    cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
    return np.floor(6378.388 * np.arccos(cosine) + 1)


def _radians(degrees_minutes: np.ndarray) -> np.ndarray:
    # The manual rounds here, but its published optima need the degrees cut off, and its short pi.
    degrees = np.trunc(degrees_minutes)
    return 3.141592 * (degrees + 5 * (degrees_minutes - degrees) / 3) / 180


_NORMS: dict[str, Callable[..., np.ndarray]] = {
    "EUC": lambda a, b: _nint(euclidean(a, b)),
    "MAN": lambda a, b: _nint(np.abs(b - a).sum(axis=1)),
    "MAX": lambda a, b: _nint(np.abs(b - a).max(axis=1)),
}
_DISTANCES: dict[str, Callable[..., np.ndarray]] = {
    **{f"{norm}_{size}": rule for norm, rule in _NORMS.items() for size in ("2D", "3D")},
    "CEIL_2D": lambda a, b: np.ceil(euclidean(a, b)),
    "ATT": lambda a, b: np.ceil(np.sqrt(np.square(b - a).sum(axis=1) / 10)),
    "GEO": _geo,
}


def is_tsplib(document: Document) -> bool:
    """Whether the file has TSPLIB's keywords."""
    return bool(_SIGN.search(document.text[:20_000]))


def read_tsplib(document: Document) -> CostMatrix:
    """The costs of a TSP or ATSP file, rounded as TSPLIB rounds them."""
    name = document.name
    fields, sections = _parts(document)
    kind = (fields.get("TYPE") or "TSP").split()[0]
    if kind not in ("TSP", "ATSP"):
        raise InputError(f"{name} is of TYPE {kind}. Only TSP and ATSP can be solved.")
    for section in ("FIXED_EDGES_SECTION", "EDGE_DATA_SECTION"):
        if section in sections:
            raise InputError(f"{name} has a {section}, which cannot be honoured. Remove it.")
    size = int(_required(fields, "DIMENSION", name))
    rule = _known(fields, "EDGE_WEIGHT_TYPE", ["EXPLICIT", *_DISTANCES], name)
    section = "EDGE_WEIGHT_SECTION" if rule == "EXPLICIT" else "NODE_COORD_SECTION"
    if section not in sections:
        raise InputError(f"{name} has no {section}, which {rule} needs.")
    if rule == "EXPLICIT":
        layout = _known(fields, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES], name)
        return CostMatrix(name, _explicit(sections[section], layout, size, name))
    points = _coordinates(sections[section], size, 3 if rule.endswith("3D") else 2, name)
    drawn = flattened(np.degrees(_radians(points))) if rule == "GEO" else points[:, :2]
    return CostMatrix(name, pairwise(points, _DISTANCES[rule]), points=drawn)


def _parts(document: Document) -> tuple[dict[str, str], dict[str, list[Line]]]:
    fields: dict[str, str] = {}
    sections: dict[str, list[Line]] = {}
    current = None
    for number, text in numbered_lines(document):
        found = _KEYWORD.fullmatch(text)
        key, value = (found[1].upper(), found[2]) if found else ("", "")
        if key == "EOF":
            break
        if key.endswith("_SECTION"):
            current = sections.setdefault(key, [])
            current.extend([(number, value)] if value else [])
        elif key == "DIMENSION":
            where = f"{document.name}, line {number}"
            fields[key] = str(claimed_size(value, "cities", MAX_CITIES, where))
        elif key and (current is None or ":" in text):
            fields[key] = value.upper()
        elif current is not None:
            current.append((number, text))
    return fields, sections


def _required(fields: dict[str, str], key: str, name: str) -> str:
    if not fields.get(key):
        raise InputError(f"{name} has no {key} line, which a TSPLIB file needs.")
    return fields[key]


def _known(fields: dict[str, str], key: str, allowed: list[str], name: str) -> str:
    value = _required(fields, key, name)
    if value not in allowed:
        raise InputError(f"{name}: {key} {value} is not supported. {suggest(value, allowed)}")
    return value


def _coordinates(lines: list[Line], size: int, axes: int, name: str) -> np.ndarray:
    if len(lines) != size:
        raise InputError(
            f"{name}: DIMENSION is {size:,}, but NODE_COORD_SECTION has {len(lines):,} lines. "
            "Check that the file is whole."
        )
    points = np.full((size, axes), np.nan)
    for line in lines:
        city, *point = line_numbers(line, name, 1 + axes, f"a city's number and {axes} coordinates")
        if not (city.is_integer() and 1 <= city <= size and np.isnan(points[int(city) - 1, 0])):
            raise InputError(
                f"{name}, line {line[0]}: city {city:g} is repeated or out of range. "
                f"Number the cities from 1 to {size}."
            )
        points[int(city) - 1] = point
    return points


def _explicit(lines: list[Line], layout: str, size: int, name: str) -> np.ndarray:
    values = np.concatenate([np.empty(0), *(np.array(line_numbers(line, name)) for line in lines)])
    full = layout == "FULL_MATRIX"
    needed = size * size if full else size * (size + (1 if "DIAG" in layout else -1)) // 2
    if len(values) != needed:
        raise InputError(
            f"{name}: {layout} with DIMENSION {size:,} needs {needed:,} numbers, but "
            f"EDGE_WEIGHT_SECTION has {len(values):,}. Check that the file is whole."
        )
    if full:
        return values.reshape(size, size)
    triangle, offset = _TRIANGLES[layout]
    rows, columns = triangle(size, offset)
    costs = np.zeros((size, size))
    costs[rows, columns] = costs[columns, rows] = values
    return costs
