"""What an evaluation comes to: its values and other outputs, or why it failed."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from operator import length_hint
from typing import Any, NamedTuple

from mosad._errors import InputError
from mosad._model.conversions import detached
from mosad._model.tables import collected, frame_columns, is_unnamed


@dataclass(frozen=True)
class Failure:
    """An evaluation that gave no values.

    With `error`, the function raised it, and `on_error` decides whether the run goes on.
    `outputs` are those that it did give, for the journal.
    """

    cause: str
    error: BaseException | None = None
    outputs: dict[str, Any] | None = None

    @classmethod
    def raised(cls, error: BaseException) -> Failure:
        """The failure of a function that raised."""
        return cls(f"{type(error).__name__}: {error}", error)


class Pair(NamedTuple):
    """The answers of the objective function and of a separate constraint function."""

    objectives: Any
    constraints: Any


class Reading(NamedTuple):
    """The objective values, then the constraint values, in the user's signs; and other outputs."""

    values: list[float]
    extras: dict[str, Any] | None = None


class Unscored(Reading):
    """A reading that lacks values, but shows that a limit is broken: infeasible, and no failure."""


class Partial(Reading):
    """An earlier result that lacks some values, as a sheet's row may. Only models learn from it."""


def failure_in(reading: Reading | Failure) -> Failure | None:
    """The failure that a reading amounts to, if any. A value that is not finite is one."""
    if isinstance(reading, Failure):
        return reading
    # The sum settles nearly every case, and does so several times sooner.
    if math.isfinite(sum(reading.values)) or all(map(math.isfinite, reading.values)):
        return None
    return None if isinstance(reading, Unscored | Partial) else Failure("a value is not finite")


def split_answers(answer: Any, count: int) -> list[Any]:
    """An answer for each design, out of a vectorised function's answer for `count` of them."""
    if type(answer) is Pair:
        limits = answer.constraints
        pairs = zip(
            split_answers(answer.objectives, count), split_answers(limits, count), strict=True
        )
        return [Pair(*pair) for pair in pairs]
    if answer is None or type(answer) is Failure:
        return [answer] * count
    answer = detached(collected(answer))
    if hasattr(answer, "columns") and hasattr(answer, "iloc"):  # A pandas data frame.
        named = any(isinstance(name, str) for name in answer.columns)
        answer = answer.to_dict("records") if named else answer.to_numpy()
    elif hasattr(answer, "index") and hasattr(answer, "to_numpy"):  # A pandas series.
        answer = answer.to_numpy()
    elif (cells := frame_columns(answer)) is not None:
        answer = list(zip(*cells.values(), strict=True)) if is_unnamed(cells) else cells
    if hasattr(answer, "keys"):
        columns = {name: split_answers(column, count) for name, column in answer.items()}
        return [{name: column[i] for name, column in columns.items()} for i in range(count)]
    if not hasattr(answer, "__len__") or getattr(answer, "ndim", 1) == 0 or len(answer) != count:
        size = getattr(answer, "shape", None) or reprlib.repr(answer)
        raise InputError(
            f"The answer for {count} designs must have {count} rows, shape ({count}, objectives), "
            f"but it is {size}. Return one row a design, as np.column_stack([f1, f2]) does."
        )
    return list(answer)


def is_square(answers: list[Any]) -> bool:
    """Whether these answers, one for each design, would have the same shape if transposed."""
    if answers and type(answers[0]) is Pair:
        return any(is_square(list(block)) for block in zip(*answers, strict=True))
    lengths = {-1 if isinstance(row, Mapping | Reading) else length_hint(row) for row in answers}
    return len(answers) > 1 and lengths == {len(answers)}
