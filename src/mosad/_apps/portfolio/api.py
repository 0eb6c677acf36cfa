"""`mosad.portfolio`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mosad._api.result import Result
from mosad._apps import solve
from mosad._apps.portfolio.limits import check_limits
from mosad._apps.portfolio.moves import PortfolioMoves
from mosad._apps.portfolio.read import by_asset, portfolio_from_moments, read_portfolio
from mosad._apps.portfolio.rules import RuleReader
from mosad._errors import InputError, real_number, whole_number
from mosad._files.memory import Data
from mosad._files.options import TableOptions
from mosad._model.linear import Row
from mosad._model.plain import from_plain
from mosad._model.problem import Problem, spec_of
from mosad._model.rules import Rules
from mosad._model.variables import Real


def portfolio(
    history: Data | Sequence[Data] | None = None,
    *,
    max_assets: int | None = None,
    min_weight: float = 0.0,
    max_weight: float | Mapping[str, float] = 1.0,
    limits: Data | None = None,
    groups: Mapping[str, Any] | None = None,
    require: str | Sequence[str] | None = None,
    values: str | None = None,
    periods_per_year: float | None = None,
    mean: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    **options: Unpack[solve.Options],
) -> Result:
    """Find the portfolios that best trade return against risk, the standard deviation.

    Each design has a weight for each asset, by name. Weights are at least 0 and add up to 1.

    Args:
        history: A file in OR-Library's format, or a table (a file or a data frame) of prices or
            returns: with a column for each asset, or with a row for each date and asset. Or a
            table for each asset, in a list or in a dict by name. Leave it out to give `mean` and
            `covariance`.
        max_assets: The most assets to hold.
        min_weight: The least weight of an asset that is held at all.
        max_weight: The greatest weight of any asset; or a dict of those of some assets or groups.
        limits: A table (a file or a data frame) with a row for an asset or a group. After the
            names, columns of words, such as `sector`, put assets into groups, and `min` and `max`
            limit the weight.
        groups: Each group's list of assets, or each asset's group.
        require: Linear rules on the weights of assets and groups, such as "Tech + Telecom <= 40%".
        values: What the table holds: "prices", "returns" or "percent". By default it is inferred.
        periods_per_year: The table's rows in a year. By default it follows from the dates.
        mean: Each asset's expected return, used as given. A pandas series names the assets.
        covariance: The matrix that goes with `mean`.
        options: As for `mosad.tsp`.

    Returns:
        The `Result`, as from `optimize`. Its `notes` say how the input was read.

    Raises:
        InputError: The history cannot be read or leaves doubt, or the limits are impossible.
        StorageError: The folder `out` cannot be written, or is in use.

    Examples:
        >>> import mosad
        >>> covariance = [[0.01, 0.0], [0.0, 0.04]]
        >>> result = mosad.portfolio(mean=[0.05, 0.1], covariance=covariance, budget=50_000, seed=1)
        >>> result.F.max(axis=0).round(3).tolist()  # The highest return, and its risk.
        [0.1, 0.2]
    """
    caps = max_weight if hasattr(max_weight, "items") else None
    stated = {"groups": groups, "limits": limits, "caps": caps, "require": require}
    arguments: dict[str, Any] = {
        "max_assets": None if max_assets is None else whole_number("max_assets", max_assets, 1),
        "min_weight": real_number("min_weight (a share, so 0.05 for 5%)", min_weight, 0, 1),
        "max_weight": real_number(
            "max_weight (a share, so 0.4 for 40%)", max_weight if caps is None else 1, 0, 1
        ),
        "values": values,
        "periods_per_year": periods_per_year,
    }
    tables = solve.table_options(
        options, "history", "mean", "covariance", "limits", "groups", "require", *arguments
    )
    return solve.solve(
        build(by_asset(history), tables, mean, covariance, stated, **arguments), options
    )


def build(
    history: Any,
    tables: TableOptions,
    mean: Any = None,
    covariance: Any = None,
    stated: Mapping[str, Any] | None = None,
    **arguments: Any,
) -> Problem:
    """The problem, with its moves.

    Args:
        stated: The rules as the user gave them.
        arguments: The limits, the reader's two options and, for a stored run, the rules as read.
    """
    reading = {key: arguments[key] for key in ("values", "periods_per_year")}
    if history is not None and mean is None and covariance is None:
        instance = read_portfolio(history, options=tables, **reading)
    elif history is None and mean is not None and covariance is not None:
        if any(value is not None for value in reading.values()):
            raise InputError(
                "mean and covariance are used as given. Leave out values and periods_per_year."
            )
        instance = portfolio_from_moments(mean, covariance)
    else:
        raise InputError("Give either a file or a table of prices, or both mean and covariance.")
    reader = _read_rules(instance.assets, stated or {}, tables)
    rows = [Row(*from_plain(row)) for row in arguments.get("rules", ())] or reader.rows
    most, low, high = (arguments[key] for key in ("max_assets", "min_weight", "max_weight"))
    limits = check_limits(len(instance.assets), most, low, high, rows)
    problem = solve.make_problem(
        solve.title("portfolio", history),
        dict.fromkeys(instance.assets, Real(0, limits.high)),
        {"return": "max", "risk": "min"},
        PortfolioMoves(instance, limits),
        [*instance.notes, *reader.notes],
    )
    numbers = [[limits.fewest, limits.most, limits.low, limits.high]]
    if rows:
        spec_of(problem).rules = rules = Rules(spec_of(problem).space, rows)
        arguments["rules"] = rules.describe()["rows"]
        numbers += [[*row.genes, *row.coefficients, row.low, row.high] for row in rows]
    if reading["periods_per_year"] is not None:
        arguments["periods_per_year"] = instance.periods_per_year
    # Single precision, since the last digits of a covariance differ between machines.
    figures = instance.mean.astype(np.float32), instance.covariance.astype(np.float32)
    spec_of(problem).source = solve.describe_source(
        "portfolio", history, arguments, tables, *figures, *numbers
    )
    return problem


def _read_rules(
    assets: Sequence[str], stated: Mapping[str, Any], tables: TableOptions
) -> RuleReader:
    reader = RuleReader(assets)
    if stated.get("groups") is not None:
        reader.add_groups(stated["groups"])
    if stated.get("limits") is not None:  # The other options describe the history alone.
        reader.add_table(stated["limits"], TableOptions(encoding=tables.encoding))
    if stated.get("caps") is not None:
        reader.add_caps(stated["caps"])
    if stated.get("require") is not None:
        reader.add_texts(stated["require"])
    if not reader.rows and any(stated.get(key) is not None for key in ("groups", "limits")):
        raise InputError(
            "The assets have groups or a table, but nothing limits them. Give the table a column "
            "max or min, or give a rule, as in require='Tech <= 30%' (--require)."
        )
    return reader
