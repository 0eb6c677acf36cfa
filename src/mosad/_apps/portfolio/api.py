"""`mosad.portfolio`."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mosad._api.result import Result
from mosad._apps import solve
from mosad._apps.portfolio.moves import Limits, PortfolioMoves
from mosad._apps.portfolio.read import by_asset, portfolio_from_moments, read_portfolio
from mosad._errors import InputError, real_number, whole_number
from mosad._files.memory import Data
from mosad._files.options import TableOptions
from mosad._model.problem import Problem, spec_of
from mosad._model.variables import Real

# Weights may miss a sum of 1 by this much, so that three assets of at most 1/3 are possible.
_ROUNDING = 1e-12


def portfolio(
    history: Data | Sequence[Data] | None = None,
    *,
    max_assets: int | None = None,
    min_weight: float = 0.0,
    max_weight: float = 1.0,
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
        max_weight: The greatest weight of any asset.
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
    arguments: dict[str, Any] = {
        "max_assets": None if max_assets is None else whole_number("max_assets", max_assets, 1),
        "min_weight": real_number("min_weight (a share, so 0.05 for 5%)", min_weight, 0, 1),
        "max_weight": real_number("max_weight (a share, so 0.4 for 40%)", max_weight, 0, 1),
        "values": values,
        "periods_per_year": periods_per_year,
    }
    tables = solve.table_options(options, "history", "mean", "covariance", *arguments)
    return solve.solve(build(by_asset(history), tables, mean, covariance, **arguments), options)


def build(
    history: Any, tables: TableOptions, mean: Any = None, covariance: Any = None, **arguments: Any
) -> Problem:
    """The problem, with its moves. `arguments` are the limits and the reader's two options."""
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
    asked = (arguments[key] for key in ("max_assets", "min_weight", "max_weight"))
    limits = _limits(len(instance.assets), *asked)
    problem = solve.make_problem(
        solve.title("portfolio", history),
        dict.fromkeys(instance.assets, Real(0, limits.high)),
        {"return": "max", "risk": "min"},
        PortfolioMoves(instance, limits),
        instance.notes,
    )
    if reading["periods_per_year"] is not None:
        arguments["periods_per_year"] = instance.periods_per_year
    # Single precision, since the last digits of a covariance differ between machines.
    figures = instance.mean.astype(np.float32), instance.covariance.astype(np.float32)
    spec_of(problem).source = solve.describe_source(
        "portfolio", history, arguments, tables, *figures, dataclasses.astuple(limits)
    )
    return problem


def _limits(n: int, max_assets: int | None, low: float, high: float) -> Limits:
    """The limits, if some portfolio of n assets keeps them."""
    if low > high:
        raise InputError(
            f"The limits are impossible: --min-weight {low:g} is above --max-weight {high:g}."
        )
    allowed = min(n, max_assets or n)
    if allowed * high < 1 - _ROUNDING:
        count = f"the {n} assets" if allowed == n else f"--max-assets {allowed}"
        raise InputError(
            f"The limits are impossible: with {count} and --max-weight {high:g}, the weights add "
            f"up to at most {allowed * high:.12g}, not 1. Raise --max-weight to 1/{allowed} or more"
            + ("." if allowed == n else ", or allow more assets.")
        )
    fewest = math.ceil((1 - _ROUNDING) / high)
    if fewest * low > 1 + _ROUNDING:
        raise InputError(
            f"The limits are impossible: --max-weight {high:g} needs at least {fewest} assets, and "
            f"at --min-weight {low:g} those add up to {fewest * low:.12g}, not 1. "
            "Lower --min-weight, or raise --max-weight."
        )
    most = allowed if allowed * low <= 1 else math.floor((1 + _ROUNDING) / low)
    return Limits(fewest, most, low, high)
