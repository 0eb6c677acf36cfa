"""`mosad.tsp`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from mosad._api.result import Result
from mosad._apps import solve
from mosad._apps.tsp.maps import maps_of
from mosad._apps.tsp.moves import TourMoves
from mosad._apps.tsp.read import read_tsp
from mosad._files.memory import Data
from mosad._files.options import TableOptions
from mosad._model.problem import Problem, spec_of
from mosad._model.variables import Permutation


def tsp(*costs: Data | Sequence[Data], **options: Unpack[solve.Options]) -> Result:
    """Find the round trips through all the cities that best trade one cost against another.

    Each design is {"tour": [1, ...]}, with the cities numbered from 1.

    Args:
        costs: One for each objective: a TSPLIB file, or a file, data frame or array that holds
            coordinates or a square matrix of costs. They may also come in one list, or in one
            dict by objective name. Costs may depend on the direction of travel.
        options: `budget` (in moves; the default follows the instance's size), `seed`, `points`,
            `max_time`, `callback`, `progress`, `out` and `overwrite`, as for `optimize`.
            `resume=True` goes on with the run in `out`. `encoding`, `delimiter`, `decimal`,
            `date_order`, `sheet`, `columns` and `all_rows` settle how a table is read.

    Returns:
        The `Result`, as from `optimize`. Its `notes` say how the input was read.

    Raises:
        InputError: A source cannot be read, or the sources describe different cities.
        StorageError: The folder `out` cannot be written, or is in use.

    Examples:
        >>> import mosad
        >>> places = [[0, 0], [3, 0], [3, 4], [0, 4]]
        >>> tolls = [[0, 9, 1, 1], [9, 0, 1, 1], [1, 1, 0, 9], [1, 1, 9, 0]]
        >>> result = mosad.tsp({"km": places, "toll": tolls}, budget=5_000, seed=1)
        >>> result.F.tolist()
        [[14.0, 20.0], [18.0, 4.0]]
    """
    tables = solve.table_options(options)
    return solve.solve(build(costs[0] if len(costs) == 1 else costs, tables), options)


def build(costs: Any, tables: TableOptions) -> Problem:
    """The problem, with its moves."""
    instance = read_tsp(costs, tables)
    names = instance.objectives
    solve.check_objectives(
        len(names), "files of costs", "For the shortest tour by one cost, give its file twice."
    )
    problem = solve.make_problem(
        " ".join(["tsp", *names]),
        {"tour": Permutation(range(1, len(instance.cities) + 1))},
        dict.fromkeys(names, "min"),
        TourMoves(instance),
        instance.notes,
    )
    by_name = dict(zip(names, costs.values() if isinstance(costs, Mapping) else costs, strict=True))
    source = solve.describe_source("tsp", by_name, {}, tables, instance.costs)
    spec_of(problem).source = source | {"display": maps_of(instance)}
    return problem
