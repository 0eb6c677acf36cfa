"""`mosad.knapsack`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from numpy.typing import ArrayLike

from mosad._api.result import Result
from mosad._apps import solve
from mosad._apps.knapsack.moves import KnapsackMoves
from mosad._apps.knapsack.read import knapsack_from_arrays, read_knapsack
from mosad._errors import InputError
from mosad._files.memory import Data
from mosad._files.options import TableOptions
from mosad._model.problem import Problem, spec_of
from mosad._model.variables import Subset

# The report shows how full each capacity is, for which every checkpoint must hold the weights.
_MOST_WEIGHTS_SHOWN = 20_000


def knapsack(
    items: Data | None = None,
    *,
    profits: Sequence[str] | ArrayLike | None = None,
    capacities: Mapping[str, float] | ArrayLike | None = None,
    weights: ArrayLike | None = None,
    name: str | None = None,
    **options: Unpack[solve.Options],
) -> Result:
    """Find the choices of items that best trade one profit against another, within capacities.

    Each design is {"items": [...]}, with the items' names, or else their numbers from 1.

    Args:
        items: A file in vOptLib's or Zitzler and Thiele's format, or a table (a file or a data
            frame) with a row for each item. Leave it out to give arrays instead.
        profits: The table's columns to maximise, by name or by position from 1; or an array with
            a row for each objective.
        capacities: The limits by column, as in {"weight": 50}; or one for each row of `weights`.
        weights: With arrays, a row for each capacity and a column for each item.
        name: The table's column that names the items. By default, one is looked for.
        options: As for `mosad.tsp`.

    Returns:
        The `Result`, as from `optimize`. Its `notes` say how the input was read.

    Raises:
        InputError: The items cannot be read, a column is missing, or no item fits.
        StorageError: The folder `out` cannot be written, or is in use.

    Examples:
        >>> import mosad
        >>> items = {"name": ["tent", "map"], "use": [9, 4], "joy": [2, 7], "kg": [3, 1]}
        >>> result = mosad.knapsack(items, profits=["use", "joy"], capacities={"kg": 3}, seed=1)
        >>> sorted(design["items"] for design in result.designs)
        [['map'], ['tent']]
    """
    tables = solve.table_options(options, "items", "profits", "capacities", "weights", "name")
    problem = build(items, tables, profits, capacities, name, weights)
    return solve.solve(problem, options)


def build(
    items: Any,
    tables: TableOptions,
    profits: Any = None,
    capacities: Any = None,
    name: str | None = None,
    weights: Any = None,
) -> Problem:
    """The problem, with its moves."""
    if items is not None and weights is None:
        instance = read_knapsack(
            items, profits=profits, capacities=capacities, name=name, options=tables
        )
    elif items is None and all(each is not None for each in (profits, weights, capacities)):
        instance = knapsack_from_arrays(profits, weights, capacities)
    else:
        raise InputError(
            "Give either a file or a table of items, whose weights are the columns that "
            "capacities names; or the three arrays profits, weights and capacities."
        )
    solve.check_objectives(
        len(instance.objectives), "profits", "Name another, as in --profit value --profit comfort."
    )
    numbers = range(1, len(instance.items) + 1)
    numbered = instance.items == tuple(map(str, numbers))
    problem = solve.make_problem(
        solve.title("knapsack", items),
        {"items": Subset(numbers if numbered else instance.items)},
        dict.fromkeys(instance.objectives, "max"),
        KnapsackMoves(instance),
        instance.notes,
    )
    columns = {}
    if profits is not None:
        limits = dict(zip(instance.resources, instance.capacities.tolist(), strict=True))
        columns = {"profits": list(instance.objectives), "capacities": limits, "name": name}
    figures = instance.profits, instance.weights, instance.capacities
    source = solve.describe_source("knapsack", items, columns, tables, *figures)
    if instance.weights.size <= _MOST_WEIGHTS_SHOWN:
        loads = instance.resources, instance.capacities.tolist(), instance.weights.tolist()
        source["display"] = {"capacities": [list(each) for each in zip(*loads, strict=True)]}
    spec_of(problem).source = source
    return problem
