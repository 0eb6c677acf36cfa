"""`Column`: one column of a table of designs, with what is needed to label, scale and print it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mosad._model.columns import variable_heading
from mosad._model.spec import ProblemSpec
from mosad._model.variables import Variable

#: A value below this share of its column's size is a rounding error, and is shown as 0.
_ROUNDING = 1e-10
# A column spans orders of magnitude if its ends differ by this factor, and a linear axis would
# crowd half of its values into this share of its length. A gap of so many powers of ten is no such
# span: it lies above rounding errors, or below a penalty.
_LOG_RATIO, _CROWDED, _WIDEST_GAP = 100.0, 0.15, 5.0
_FEWEST_FOR_LOG = 4


@dataclass(frozen=True, kw_only=True)
class Column:
    """A column of `to_frame()`.

    Attributes:
        sense: "min" or "max" for an objective.
        variable: The variable whose values these are, if any.
        allowed: For a constrained output, the least and the greatest allowed value.
        log: Whether it should be drawn on a logarithmic axis.
        negligible: Values of a smaller size are rounding errors.
        percent: Whether the values are shares, to be shown in per cent.
    """

    name: str
    cells: Sequence[Any]
    unit: str = ""
    sense: str | None = None
    variable: Variable | None = None
    allowed: tuple[float, float] | None = None
    log: bool = False
    negligible: float = 0.0
    percent: bool = False

    @property
    def label(self) -> str:
        """The name with its unit. Brackets never hold a direction: "(min)" means minutes."""
        unit = "%" if self.percent else self.unit
        return f"{self.name} ({unit})" if unit else self.name

    @property
    def goal(self) -> str:
        """An objective's direction in words."""
        return {"min": "lower is better", "max": "higher is better"}.get(self.sense or "", "")

    @property
    def categories(self) -> tuple[Any, ...]:
        """The items of a choice, and nothing for any other column."""
        return self.variable._choices if self.variable else ()

    def numbers(self) -> np.ndarray:
        """The cells as floats, with NaN for each that is no finite number."""
        return numbers_in(self.cells)

    def tidy(self, cell: Any) -> Any:
        """The cell for reading, with 0 in place of a rounding error."""
        return 0.0 if isinstance(cell, float) and abs(cell) < self.negligible else cell

    def number(self, value: float, digits: int = 4) -> str:
        """A number on this column's scale, for reading."""
        if self.percent:
            return f"{rounded(100 * self.tidy(value), digits)}%"
        return rounded(self.tidy(value), digits)

    def text(self, value: float, digits: int = 4) -> str:
        """The same with the unit."""
        return f"{self.number(value, digits)} {self.unit}".rstrip()


def describe_columns(
    spec: ProblemSpec, table: Mapping[str, Sequence[Any]], n_obj: int, n_con: int
) -> dict[str, Column]:
    """The columns of a table of non-dominated designs, by heading."""
    senses, units = spec.senses(n_obj), spec.units or {}
    variables = {heading_of_variable(name, table): name for name in spec.space.variables}
    limits = spec.allowed_ranges(n_con)
    outputs = {heading_of_output(name, table): name for name in limits}
    is_portfolio = application_of(spec) == "portfolio"
    # Returns that were given as arrays may be in per cent already.
    are_shares = is_portfolio and bool(
        (spec.source or {}).get("files") or all(abs(v) <= 1 for n in senses for v in table[n])
    )
    columns = {}
    for heading, cells in table.items():
        variable = spec.space.variables[variables[heading]] if heading in variables else None
        name = variables.get(heading) or heading.removesuffix(" (output)")
        column = plain_column(
            heading,
            cells,
            unit=units.get(name)
            or units.get(re.sub(r"(_standard_error| \(all\)| \(margin\))$", "", name), ""),
            sense=senses.get(heading),
            variable=variable,
            allowed=limits[outputs[heading]] if heading in outputs else None,
            percent=are_shares if heading in senses else is_portfolio and variable is not None,
        )
        if variable and variable._is_range and (bounds := variable._bounds):
            log = variable._is_log or (column.log and bounds[0] > 0)
            size = 0.0 if bounds[0] > 0 else max(map(abs, bounds))
            column = replace(column, log=log, negligible=negligible_beside(size))
        elif variable is not None:
            column = replace(column, log=False, negligible=0.0)
        columns[heading] = replace(column, log=False) if is_portfolio else column
    return columns


def plain_column(name: str, cells: Sequence[Any], **known: Any) -> Column:
    """A column whose scale is judged by its values alone."""
    values = numbers_in(cells)
    values = values[~np.isnan(values)]
    log = spans_orders(values)
    negligible = 0.0 if log else negligible_beside(float(np.abs(values).max(initial=0)))
    return Column(name=name, cells=cells, log=log, negligible=negligible, **known)


def application_of(spec: ProblemSpec) -> str | None:
    """Which of "tsp", "knapsack" and "portfolio" the problem is, if any."""
    return (spec.source or {}).get("app")


def heading_of_variable(name: str, table: Mapping[str, Any]) -> str:
    """A variable's heading, which is not its name if an objective has that."""
    return variable_heading(name) if variable_heading(name) in table else name


def heading_of_output(name: str, table: Mapping[str, Any]) -> str:
    """An output's heading, which is not its name if a variable has that."""
    return f"{name} (output)" if f"{name} (output)" in table else name


def numbers_in(cells: Sequence[Any]) -> np.ndarray:
    """The cells as floats, with NaN for each that is no finite number."""
    if set(map(type, cells)) != {float}:
        cells = [cell if _is_number(cell) else math.nan for cell in cells]
    values = np.array(cells, dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def spans_orders(values: np.ndarray) -> bool:
    """Whether these numbers need a logarithmic axis."""
    if len(values) < _FEWEST_FOR_LOG or values.min() <= 0:
        return False
    low, middle, high = values.min(), np.median(values), values.max()
    is_crowded = high / _LOG_RATIO >= low and middle - low < _CROWDED * (high - low)
    return bool(is_crowded and np.diff(np.log10(np.sort(values))).max() <= _WIDEST_GAP)


def negligible_beside(size: float) -> float:
    """The size of a rounding error in such a column. A huge penalty does not raise it."""
    return _ROUNDING * min(size, 1.0)


def rounded(value: float, digits: int = 4) -> str:
    """A number for a sentence. It is never rounded before the point."""
    if 10**digits <= abs(value) < 1e12:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}".replace("e-0", "e-")


def _is_number(cell: Any) -> bool:
    return isinstance(cell, float) or (type(cell) is int and abs(cell) < 1e300)
