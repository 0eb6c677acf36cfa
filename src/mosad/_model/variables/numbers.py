"""Real and integer variables."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, ClassVar

from mosad._errors import InputError, real_number, whole_number
from mosad._model.plain import native
from mosad._model.variables.base import Variable
from mosad._model.variables.steps import Steps

_LARGEST_INTEGER = 2**52
#: Beyond this, a whole number cannot be had back from its logarithm.
_LARGEST_LOG_INTEGER = 10**12


class _Number(Variable):
    """Its gene is the number itself, its logarithm, or the count of steps from `low`."""

    low: float
    high: float
    log: bool
    step: float | None

    @property
    def _bounds(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def _is_range(self) -> bool:
        return True

    @property
    def _is_log(self) -> bool:
        return self.log

    @property
    def _step(self) -> float | None:
        return self.step

    def _resting(self) -> list[float]:
        """The middle, where it disturbs the models least."""
        middle = sum(self._ranges()[0]) / 2
        return self._encode(
            self._decode([middle if self._gene_kind() != "integer" else middle // 1])
        )

    def _from_cell(self, cell: Any) -> Any:
        return float(cell) if isinstance(cell, Decimal) else cell

    def _without_steps(self) -> Variable:
        return Real(self.low, self.high, when=self.when, was=self.was) if self.step else self

    @functools.cached_property
    def _steps(self) -> Steps | None:
        return None if self.step is None else Steps(self.low, self.high, self.step)

    def _check(self, low: float, high: float) -> None:
        if low > high:
            raise InputError(
                f"the lower bound {low} is above the upper bound {high}. "
                "Give each pair as (low, high)."
            )
        if high - low > 1e300:
            raise InputError(f"the range from {low} to {high} is too wide. Give tighter bounds.")
        if self.log and low <= 0:
            raise InputError(
                f"a log scale needs a lower bound above 0, but it is {low}. "
                "Raise the bound, or leave out log=True."
            )
        if self.log and self.step is not None:
            raise InputError(
                "step and log do not go together. Leave one out, or list the values in a Choice."
            )
        vars(self).update(low=low, high=high)
        _ = self._steps  # This checks the step.
        self._check_when_and_was()

    def _ranges(self) -> list[tuple[float, float]]:
        if self._steps:
            return [(0, self._steps.last)]
        return [(math.log(self.low), math.log(self.high)) if self.log else (self.low, self.high)]

    def _gene(self, number: float) -> float:
        if self._steps:
            return self._steps.count(number, strict=not self._is_open)
        return math.log(number) if self.log else number

    def _encode_loosely(self, value: Any) -> list[float]:
        number = real_number("the value", native(value))
        if not self.low <= number <= self.high:
            return [math.inf if number > self.high else -math.inf]
        if self._steps:
            return [min(self._steps.count(number, strict=False), self._steps.last)]
        return [self._gene(number)]


@dataclass(frozen=True, repr=False)
class Real(_Number):
    """A float from `low` to `high`.

    Args:
        log: Every factor of ten is searched alike.
        step: The values are `low`, `low + step`, and so on, as one would type them.
        when: A condition on other variables, such as "family == forest". Where it does not hold,
            the design lacks this variable.
        was: Its value in earlier results that were made without it.

    Raises:
        InputError: A bound is not finite, `low` is above `high`, `log` has `low` <= 0, or `step`
            does not fit the range or comes with `log`.

    Examples:
        >>> import mosad
        >>> mosad.Real(0.001, 10, log=True)
        Real(low=0.001, high=10.0, log=True)
        >>> mosad.Real(10, 20, step=0.1)
        Real(low=10.0, high=20.0, log=False, step=0.1)
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    when: str | None = field(default=None, kw_only=True)
    was: Any = field(default=None, kw_only=True)
    _kind: ClassVar[str] = "real"
    _optional: ClassVar[tuple[str, ...]] = ("step",)

    def __post_init__(self) -> None:
        if self.step is not None:
            vars(self)["step"] = real_number("step", native(self.step))
        self._check(
            real_number("the lower bound", native(self.low)),
            real_number("the upper bound", native(self.high)),
        )

    def _count(self) -> float:
        ((low, high),) = self._ranges()
        return high + 1 if self.step else 1 if low == high else math.inf

    def _gene_kind(self) -> str:
        return "integer" if self.step else "real"

    def _decode(self, genes: Sequence[float]) -> float:
        if self._steps:
            return self._steps.value(genes[0])
        if not self.log:
            return genes[0]
        # exp(log(v)) misses v in the last digits; rounding gives back bounds and starting values.
        return min(max(float(f"{math.exp(genes[0]):.13g}"), self.low), self.high)

    def _encode(self, value: Any) -> list[float]:
        bounds = () if self.step else (self.low, self.high)
        return [self._gene(real_number("the value", native(value), *bounds))]

    def _unbounded(self) -> Variable:
        if self.step:
            return self._opened()
        return Real(1e-299 if self.log else -1e299, 1e299, self.log, when=self.when)


@dataclass(frozen=True, repr=False)
class Integer(_Number):
    """An int from `low` to `high`, both included.

    Args:
        log: Every factor of ten is searched alike. `high` is then at most 10**12.
        step: The values are `low`, `low + step`, and so on.
        when: As for `Real`.
        was: As for `Real`.

    Raises:
        InputError: A bound is not a whole number within ±2**52, `low` is above `high`, `log` has
            `low` <= 0, or `step` does not fit the range or comes with `log`.

    Examples:
        >>> import mosad
        >>> mosad.Integer(1, 8)
        Integer(low=1, high=8)
        >>> mosad.Integer(80, 200, step=10)
        Integer(low=80, high=200, step=10)
    """

    low: int
    high: int
    log: bool = False
    step: int | None = None
    when: str | None = field(default=None, kw_only=True)
    was: Any = field(default=None, kw_only=True)
    _kind: ClassVar[str] = "integer"
    _optional: ClassVar[tuple[str, ...]] = ("log", "step")

    def __post_init__(self) -> None:
        step = 1 if self.step is None else whole_number("step", self.step, 1)
        vars(self).update(step=step if step > 1 else None, log=bool(self.log))
        limits = (-_LARGEST_INTEGER, _LARGEST_LOG_INTEGER if self.log else _LARGEST_INTEGER)
        self._check(
            whole_number("the lower bound", self.low, *limits),
            whole_number("the upper bound", self.high, *limits),
        )

    def _count(self) -> float:
        return (self.high - self.low) // (self.step or 1) + 1

    def _gene_kind(self) -> str:
        return "log integer" if self.log else "integer"

    def _all_genes(self) -> Iterable[Sequence[float]]:
        return [self._encode(value) for value in range(self.low, self.high + 1, self.step or 1)]

    def _decode(self, genes: Sequence[float]) -> Any:
        if self.log:
            return round(math.exp(genes[0]))
        number = self.low + genes[0] * self.step if self.step else genes[0]
        return round(number) if abs(number - round(number)) < 1e-9 else number

    def _encode(self, value: Any) -> list[float]:
        if not self._is_open:
            return [self._gene(whole_number("the value", value, self.low, self.high))]
        number = real_number("the value", native(value), -_LARGEST_INTEGER, _LARGEST_INTEGER)
        return [self._gene(int(number) if number.is_integer() else number)]

    def _unbounded(self) -> Variable:
        if self.log:
            return Integer(1, _LARGEST_LOG_INTEGER, log=True, when=self.when)
        return self._opened()
