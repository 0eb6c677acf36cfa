"""Reading what a function returned: its values, its other outputs, or why it failed."""

from __future__ import annotations

import contextlib
import copy
import math
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from operator import length_hint
from typing import Any, NamedTuple

import numpy as np

from mosad._errors import InputError, suggest
from mosad._model.expressions import truth_of
from mosad._model.goals import MOST_OBJECTIVES, breaks_a_limit, worst_value
from mosad._model.plain import from_plain, to_plain
from mosad._model.problem import Problem, spec_of
from mosad._model.tables import collected, frame_columns

_SCALARS = (float, int, np.floating, np.integer)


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


# A third of the time that `Reading(...)` takes.
_new_tuple: Callable[[type[Reading], tuple[Any, ...]], Reading] = tuple.__new__


class Reader:
    """Checks answers against the problem, and learns the counts that it does not state.

    Args:
        takes_unscored: Tell an `Unscored` reading from a failure.
    """

    def __init__(
        self,
        problem: Problem,
        n_obj: int | None = None,
        n_con: int | None = None,
        takes_unscored: bool = False,
    ) -> None:
        self._limits, self._takes_unscored = spec_of(problem).limits, takes_unscored
        self.n_obj = n_obj or spec_of(problem).n_obj
        self.n_con = spec_of(problem).n_con if n_con is None else n_con
        self._has_limits = bool(spec_of(problem).limits)
        self._names = [*(spec_of(problem).objectives or ()), *spec_of(problem).limits]
        self._spec, self._needed = spec_of(problem), spec_of(problem).expected_outputs
        #: Where the number of objectives came from, for the error if an answer has another.
        self.remark_on_count = ""
        #: Whether `read` must be given the design's genes.
        self.needs_genes = self._spec.formulas is not None

    def read(self, answer: Any, genes: np.ndarray | None = None) -> Reading | Failure:
        """One design's answer. NaN and infinity are left for the annealer to count as failures."""
        kind = type(answer)
        is_usual = kind is tuple and len(answer) == self.n_obj and self.n_con == 0
        if is_usual and not self.needs_genes:
            floats = [float(value) + 0.0 for value in answer if isinstance(value, float)]
            if len(floats) == self.n_obj:
                return _new_tuple(Reading, (floats, None))
        if kind is Failure or kind is Reading or kind is Unscored:
            return answer if kind is Failure else self.judged(answer)
        constraints = None
        if kind is Pair:
            answer, constraints = answer
            if answer is None and constraints is not None and self.n_obj:
                reading = self.read(
                    Pair(dict.fromkeys(self._needed) or [math.nan] * self.n_obj, constraints), genes
                )
                if isinstance(reading, Unscored):
                    return reading
        if answer is None:
            return Failure("the function returned None")
        extras = None
        if self._names and type(answer) is not dict and type(answer) is not tuple:
            answer = self._with_keys(answer)
        cause = ""
        if self.needs_genes:
            assert genes is not None
            answer, cause = self._with_formulas(answer, genes)
        if hasattr(answer, "keys") and (self._names or isinstance(answer, Mapping)):
            values, extras = self._by_name(answer)
        else:
            values = _numbers(answer, "The function")
            if len(values) == 1 and not np.isfinite(values[0]):
                return Failure(f"the function returned {values[0]}")
            if len(values) != self.n_obj or self._has_limits:
                self._learn_objectives(len(values), answer)
        if kind is Pair:
            limits = _numbers(constraints, "The constraint function")
            _refuse_truth_values(constraints, limits)
            if len(limits) == 1 and not np.isfinite(limits[0]):
                return Failure(f"the constraint function returned {constraints}")
            self._learn_constraints(len(limits))
            values += limits
        elif not self._has_limits and self.n_con != 0:
            self._learn_constraints(0)
        reading = self.judged(Reading(values, extras)) if self.n_con else Reading(values, extras)
        if cause and type(reading) is Reading:
            known = {n: v for n, v in zip(self._names, values, strict=False) if math.isfinite(v)}
            return Failure(cause, outputs=known | (extras or {}))
        return reading

    def _with_formulas(self, answer: Any, genes: np.ndarray) -> tuple[dict[str, Any], str]:
        """The outputs and the formulas by name; and why one that is needed has no value, if so."""
        formulas = self._spec.formulas
        assert formulas is not None
        if not hasattr(answer, "keys"):
            own = [name for name in self._spec.objectives if name not in formulas.trees]
            values = _numbers(answer, "The function")
            if len(values) != len(own) or not set(self._needed) <= set(own):
                raise InputError(
                    f"The function returned {reprlib.repr(answer)}, but the formulas and limits "
                    f"need a dict with {self._needed}."
                )
            answer = dict(zip(own, values, strict=True))
        outputs, design = dict(answer.items()), self._spec.named(genes)
        for name in outputs.keys() & formulas.outputs:
            value, word = outputs[name], formulas.words.get(name)
            if word is None and not (isinstance(value, str) and truth_of(value) is not None):
                values = _numbers(
                    np.ravel(value) if np.ndim(value) > 1 else value, f"For {name!r}, the function"
                )
                outputs[name] = values[0] if len(values) == 1 else np.array(values)
            elif type(value) is float and word and word.isidentifier() and truth_of(word) is None:
                raise InputError(
                    f"{name!r} is the number {value}, but it is compared with the word {word!r}. "
                    f"If that is another output, put it in backquotes: `{word}`."
                )
        found = formulas.of(design, outputs)
        lacking = [n for n in self._names if n in found and not np.isfinite(found[n]).all()]
        cause = formulas.why_missing(lacking[0], design, outputs) if lacking else ""
        return outputs | found, cause

    def judged(self, reading: Reading) -> Reading:
        """The reading, as `Unscored` if it is one."""
        values = reading.values
        if not self._takes_unscored or math.isfinite(sum(values)) or not self.n_con:
            return reading
        ranges = self._limits.values() or [(-math.inf, 0.0)] * self.n_con
        is_unscored = failure_in(reading) and breaks_a_limit(values[-self.n_con :], ranges)
        return Unscored(*reading) if is_unscored else reading

    def read_matrix(self, answer: Any, count: int) -> np.ndarray | None:
        """The usual answer for `count` designs, a matrix of floats, at once; else None."""
        blocks = list(answer) if type(answer) is Pair else [answer]
        widths = [self.n_obj, self.n_con] if self.n_con else [self.n_obj]
        if self._has_limits or self.needs_genes or self.n_con is None or len(blocks) != len(widths):
            return None
        for block, width in zip(blocks, widths, strict=True):
            if type(block) is not np.ndarray or block.shape != (count, width):
                return None
            if block.dtype.kind != "f":
                return None
        return blocks[0] if len(blocks) == 1 else np.hstack(blocks)

    def _with_keys(self, answer: Any) -> Any:
        """A named tuple or a table of one row as a dict, and anything else as it is."""
        if hasattr(answer, "_fields"):
            return answer._asdict() if set(self._needed) <= set(answer._fields) else answer
        columns = None if hasattr(answer, "keys") else frame_columns(answer)
        if columns is None or _is_unnamed(columns):
            return answer
        return {name: cells[0] if len(cells) == 1 else cells for name, cells in columns.items()}

    def _by_name(self, answer: Any) -> tuple[list[float], dict[str, Any] | None]:
        if not self._names:
            raise InputError(
                f"The function returned a dict with {list(answer)}, but the problem names no "
                "objectives. Give objectives={name: 'min' or 'max', ...}, or return a tuple."
            )
        values, vectors = [], {}
        for place, name in enumerate(self._names):
            value = answer[name] if name in answer else None  # noqa: SIM401 - it may have no `get`
            if isinstance(value, float):
                values.append(float(value))
                continue
            if isinstance(value, str) and name in self._limits and truth_of(value) is not None:
                value = truth_of(value)
            numbers = _numbers(value, f"For {name!r}, the function")
            if len(numbers) > 1 and place >= len(self._names) - len(self._limits):
                vectors[f"{name} (all)"] = np.array(numbers)
                numbers = [worst_value(numbers, *self._limits[name])]
            if len(numbers) != 1:
                raise InputError(
                    f"The objective {name!r} has {len(numbers)} values. Return one number, or make "
                    f"the objective a formula such as 'max({name})'."
                )
            values += numbers
        extras = {str(name): _kept(v) for name, v in answer.items() if name not in self._names}
        if not math.isfinite(sum(values)):
            self._check_missing(answer, values, extras)
        return values, (extras | vectors) or None

    def _check_missing(self, answer: Any, values: list[float], others: Mapping[str, Any]) -> None:
        """Outputs may be left out where a limit is broken, unless that looks like a misspelling."""
        limited = values[len(values) - len(self._limits) :]
        is_excused = breaks_a_limit(limited, self._limits.values())
        for name in self._needed:
            if name not in answer and not (is_excused and not get_close_matches(name, others)):
                raise InputError(
                    f"The function's answer has no {name!r}. {suggest(name, answer.keys())}"
                )

    def _learn_objectives(self, count: int, answer: Any) -> None:
        said = f"The function returned {count} value{'s' * (count != 1)}, {reprlib.repr(answer)}"
        if self._has_limits:
            raise InputError(f"{said}, but constraints by name need a dict with {self._names}.")
        if self.n_obj is not None:
            raise InputError(
                f"{said}, where {self.n_obj} were expected. Return the same number of objectives "
                f"for every design, or None for a design that fails.{self.remark_on_count}"
            )
        if not count:
            raise InputError(f"{said}. Return the objectives, or None for a design that fails.")
        if count > MOST_OBJECTIVES:
            raise InputError(f"{said}, but mosad takes at most {MOST_OBJECTIVES} objectives.")
        self.n_obj = count

    def _learn_constraints(self, count: int) -> None:
        if self._has_limits or self.n_con not in (None, count):
            raise InputError(
                f"There are {count} separate constraint values, where "
                f"{0 if self._has_limits else self.n_con} were expected. "
                "Return the same number for every design."
            )
        self.n_con = count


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
    answer = _detached(collected(answer))
    if hasattr(answer, "columns") and hasattr(answer, "iloc"):  # A pandas data frame.
        named = any(isinstance(name, str) for name in answer.columns)
        answer = answer.to_dict("records") if named else answer.to_numpy()
    elif hasattr(answer, "index") and hasattr(answer, "to_numpy"):  # A pandas series.
        answer = answer.to_numpy()
    elif (cells := frame_columns(answer)) is not None:
        answer = list(zip(*cells.values(), strict=True)) if _is_unnamed(cells) else cells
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


def _is_unnamed(columns: Mapping[Any, Any]) -> bool:
    """Whether a table's headings are those that polars makes up."""
    return list(columns) == [f"column_{j}" for j in range(len(columns))]


def _refuse_truth_values(constraints: Any, numbers: list[float]) -> None:
    """True would count as 1, and so as violated: the opposite of what was meant."""
    if 0.0 in numbers or 1.0 in numbers:
        given = constraints if isinstance(constraints, list | tuple) else [constraints]
        if any(np.asarray(_detached(value)).dtype == bool for value in given):
            raise InputError(
                "The constraint function returned True or False. Return by how much the limit is "
                "exceeded, feasible at 0 and below: for x[0] >= 0.5, return 0.5 - x[0]."
            )


def _kept(output: Any) -> Any:
    """An output to keep. It is copied, since a function may fill one array for every design."""
    if type(output) is float:
        return output
    output = _detached(output)
    try:
        return copy.deepcopy(output) if isinstance(output, list | dict | np.ndarray) else output
    except Exception:  # It holds a handle or the like, or is nested too deeply.
        return from_plain(to_plain(output))


def _detached(value: Any) -> Any:
    """A tensor, with or without gradients and on any device, as an array or a number."""
    if hasattr(value, "detach") and hasattr(value, "requires_grad"):
        return np.array(value.detach().tolist())[()]
    return value


def _real_array(answer: Any) -> np.ndarray:
    answer = _detached(answer)
    if isinstance(answer, np.ma.MaskedArray):
        answer = np.ma.filled(answer.astype(float), np.nan)
    array = np.asarray(answer)
    if array.dtype.kind == "O":  # pandas has a missing value of its own.
        array = np.where(np.vectorize(repr, otypes=[object])(array) == "<NA>", np.nan, array)
    if array.dtype.kind not in "fiubO":
        raise ValueError("not real numbers")
    return array.astype(float)


def _item(value: Any) -> Any:
    """One of a sequence's values, as a float if it holds a single number."""
    value = _detached(value)
    if not isinstance(value, np.ndarray | np.generic):
        with contextlib.suppress(TypeError):
            return float(value + 0.0)
    array = _real_array(value)
    return array.item() if array.size == 1 else array


def _numbers(answer: Any, who: str) -> list[float]:
    """A number or a flat sequence of them, as floats. None becomes NaN."""
    try:
        if type(answer) is tuple or type(answer) is list:
            numbers = []
            for value in answer:
                if not isinstance(value, _SCALARS):
                    break
                numbers.append(float(value) + 0.0)
            else:
                return numbers
            array = _real_array(list(map(_item, answer)))
        elif type(answer) is np.ndarray and answer.ndim == 1 and answer.dtype == float:
            return answer.tolist()
        else:
            array = _real_array(answer)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{who} returned {reprlib.repr(answer)}, which is not made of real numbers. "
            "Return one float for each value."
        ) from None
    if array.ndim > 1 and array.size != max(array.shape):
        raise InputError(
            f"{who} returned shape {array.shape} for one design. Return a flat sequence; "
            "if it takes many designs at once, pass vectorized=True."
        )
    return array.ravel().tolist()
