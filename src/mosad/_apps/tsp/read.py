"""A tour problem from one source of costs for each objective."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mosad._apps.lines import check_count, check_rows
from mosad._apps.tsp.tables import may_list_legs, table_costs
from mosad._apps.tsp.tsplib import MAX_CITIES, CostMatrix, is_tsplib, read_tsplib
from mosad._errors import InputError
from mosad._files.archives import stem
from mosad._files.cells import fold, open_document
from mosad._files.memory import is_path, memory_table
from mosad._files.options import TableOptions, listing
from mosad._files.reading import document_table

MAX_COSTS = 100_000_000


@dataclass(frozen=True)
class TspInstance:
    """`costs[k, i, j]` is objective k's cost from city i to city j: at least 0, and 0 for i = j.

    `cities` are the user's names, or "1", "2", ... `symmetric` holds for all objectives.
    """

    costs: np.ndarray
    objectives: tuple[str, ...]
    cities: tuple[str, ...]
    symmetric: bool
    notes: tuple[str, ...]
    #: For each objective, the cities' places on a map, if its source gives coordinates.
    points: tuple[np.ndarray | None, ...] = ()


def read_tsp(sources: Any, options: TableOptions | None = None) -> TspInstance:
    """Read a list of sources, or a dictionary of them by objective name.

    A source is a path, a data frame or an array: a square matrix of costs, or coordinates.
    """
    named = _by_objective(sources)
    matrices: list[CostMatrix] = []
    for objective, source in named.items():
        matrix = _read_one(source, objective, options or TableOptions())
        size = len(matrix.costs)
        if len(named) * size**2 > MAX_COSTS:
            raise InputError(
                f"{len(named)} objectives on {size:,} cities are above the limit of "
                f"{MAX_COSTS:,} costs in all."
            )
        matrices.append(_aligned(matrix, matrices))
    notes = [note for matrix in matrices for note in matrix.notes]
    one_way = [each.source for each in matrices if not np.array_equal(each.costs, each.costs.T)]
    if one_way:
        notes.append(f"Costs depend on the direction of travel in {listing(one_way)}.")
    labelled = next((matrix for matrix in matrices if matrix.cities), None)
    if labelled:
        notes.append(f"Cities are numbered from 1 in the order of {labelled.source}.")
        unnamed = [matrix.source for matrix in matrices if not matrix.cities]
        if unnamed:
            notes.append(f"The same order is assumed for {listing(unnamed)}.")
    return TspInstance(
        costs=np.stack([matrix.costs for matrix in matrices]),
        objectives=tuple(named),
        cities=(labelled and labelled.cities) or tuple(str(city + 1) for city in range(size)),
        symmetric=not one_way,
        notes=tuple(notes),
        points=tuple(matrix.points for matrix in matrices),
    )


def _by_objective(sources: Any) -> dict[str, Any]:
    if isinstance(sources, Mapping):
        pairs = [(str(name), source) for name, source in sources.items()]
    else:
        several = isinstance(sources, list | tuple) or getattr(sources, "ndim", 0) == 3
        pairs = [
            (stem(source) if is_path(source) else f"f{place}", source)
            for place, source in enumerate(sources if several else [sources], start=1)
        ]
    if not pairs:
        raise InputError("Give a file or a table of costs for each objective.")
    named: dict[str, Any] = {}
    for name, source in pairs:
        # "tour" heads the design's column in front.csv.
        choices = (name, *(f"{name}_{count}" for count in range(2, len(pairs) + 3)))
        named[next(each for each in choices if each not in named and each != "tour")] = source
    return named


def _read_one(source: Any, objective: str, options: TableOptions) -> CostMatrix:
    if not is_path(source):
        matrix = table_costs(memory_table(source, f"the data for {objective}", options))
    elif is_tsplib(document := open_document(source, options)):
        matrix = read_tsplib(document)
    else:
        if not may_list_legs(document, options):
            check_rows(document, "cities", MAX_CITIES)
        matrix = table_costs(document_table(document, options))
    check_count(len(matrix.costs), "cities", 3, MAX_CITIES, matrix.source)
    np.fill_diagonal(matrix.costs, 0)
    if matrix.costs.min() < 0:
        start, end = np.argwhere(matrix.costs < 0)[0] + 1
        raise InputError(f"{matrix.source}: the cost from city {start} to city {end} is negative.")
    return matrix


def _aligned(matrix: CostMatrix, earlier: list[CostMatrix]) -> CostMatrix:
    """The matrix with its cities in the order of the first file that names them."""
    if earlier and len(matrix.costs) != len(earlier[0].costs):
        raise InputError(
            f"{earlier[0].source} has {len(earlier[0].costs):,} cities, but {matrix.source} has "
            f"{len(matrix.costs):,}. Every objective must describe the same cities."
        )
    first = next((each for each in earlier if each.cities), None)
    if first is None or first.cities is None or matrix.cities is None:
        return matrix
    places = {fold(city): place for place, city in enumerate(matrix.cities)}
    absent = [city for city in first.cities if fold(city) not in places]
    if absent:
        raise InputError(
            f"{matrix.source} lacks cities that {first.source} has: {listing(absent)}. "
            "Every objective must describe the same cities, under the same names."
        )
    order = [places[fold(city)] for city in first.cities]
    costs, points = matrix.costs[np.ix_(order, order)], matrix.points
    points = None if points is None else points[order]
    return replace(matrix, costs=costs, cities=first.cities, points=points)
