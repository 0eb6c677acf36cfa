"""`mosad.tsp`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

from mosad._api.result import Result
from mosad._apps import solve
from mosad._apps.tsp.moves import TourMoves
from mosad._apps.tsp.read import read_tsp
from mosad._files.options import TableOptions
from mosad._model.problem import Problem, spec_of
from mosad._model.variables import Permutation


def tsp(*costs: Any, **options: Unpack[solve.Options]) -> Result:
    """Find the round trips through all the cities that best trade one cost against another.

    Each design is {"tour": [1, ...]}, with the cities numbered from 1.

    Args:
        costs: One for each objective: a TSPLIB file, or a file, data frame or array that holds
            coordinates or a square matrix of costs. They may also come in one list, or in one
            dict by objective name. Costs may depend on the direction of travel.
        options: `budget` (in moves; the default follows the instance's size), `seed`, `points`,
            `max_time`, `callback`, `progress`, `out` and `overwrite`, as for `optimize`.
            `resume=True` goes on with the run in `out`. `encoding`, `delimiter`, `decimal`,
            `date_order` and `sheet` settle how a table is read.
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
    spec_of(problem).source = solve.describe_source("tsp", by_name, {}, tables, instance.costs)
    return problem
