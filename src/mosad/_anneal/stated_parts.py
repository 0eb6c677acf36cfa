"""The settings that are not words or numbers: a user's functions, and a matrix of weights."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._errors import InputError

#: The settings that may be functions, with their arguments, in the order of `State.own_parts`.
PARTS = {
    "perturbation": ("current", "population", "rng"),
    "acceptance": ("new", "old", "temperature"),
    "cooling": ("temperature", "level"),
    "decomposition": ("f", "weight", "ideal"),
}
MOST_SUBPROBLEMS = 5_000


@dataclass(frozen=True)
class NamedPart:
    """A function as a stored run knows it: by its name and, if the command loaded it, its file."""

    name: str
    source: str | None = None
    function: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self.function is None:
            raise InputError(f"A stored run holds no code, so {self.name} must be given again.")
        return self.function(*arguments)

    def __repr__(self) -> str:
        return self.name


def name_of(function: Any) -> str:
    """What labels and messages call a part. A `functools.partial` has its function's name."""
    if isinstance(function, NamedPart):
        return function.name
    function = getattr(function, "func", function)
    return str(getattr(function, "__name__", type(function).__name__))


def code_of(part: Any) -> Callable[..., Any] | None:
    """The function behind a setting; None for a word, a number, or a part of a stored run."""
    return part.function if isinstance(part, NamedPart) else part if callable(part) else None


def check_part(setting: str, part: Any) -> None:
    """Refuse a function that cannot take the part's arguments."""
    try:
        inspect.signature(code_of(part) or part).bind(*PARTS[setting])
    except TypeError as error:
        raise InputError(
            f"{setting} is called as f({', '.join(PARTS[setting])}), and {name_of(part)} cannot "
            f"be: {error}. Give any further arguments with functools.partial."
        ) from None
    except ValueError:  # Some compiled functions do not tell their signature.
        pass


def read_weights(given: Any) -> tuple[tuple[float, ...], ...]:
    """The matrix as tuples, which can be compared and stored."""
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.ndim != 2 or not 2 <= len(matrix) <= MOST_SUBPROBLEMS:
        raise InputError(
            f"weights must be a matrix of numbers, with a row for each of 2 to {MOST_SUBPROBLEMS:,}"
            " subproblems and a column for each objective."
        )
    is_usable = ((matrix >= 0) & (matrix < 1e300)).all(axis=1) & matrix.any(axis=1)
    if not is_usable.all():
        row = int(is_usable.argmin())
        raise InputError(
            f"weights[{row}] is {matrix[row].tolist()}. Give finite numbers of at least 0, of "
            "which one is above 0."
        )
    return tuple(map(tuple, matrix.tolist()))
