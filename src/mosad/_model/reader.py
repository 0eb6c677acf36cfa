"""`Reader`: checking what a function returned against its problem."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from mosad._errors import InputError, suggest
from mosad._model.answers import Failure, Pair, Reading, Unscored, failure_in
from mosad._model.conversions import as_floats, kept_copy, refuse_truth_values
from mosad._model.expressions import truth_of
from mosad._model.goals import MOST_OBJECTIVES, breaks_a_limit, worst_value
from mosad._model.problem import Problem, spec_of
from mosad._model.tables import frame_columns, is_unnamed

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
        spec = self._spec = spec_of(problem)
        self._limits, self._takes_unscored = spec.limits, takes_unscored
        self.n_obj = n_obj or spec.n_obj
        self.n_con = spec.n_con if n_con is None else n_con
        self._names, self._needed = [*spec.objectives, *spec.limits], spec.expected_outputs
        #: Where the number of objectives came from, for the error if an answer has another.
        self.remark_on_count = ""
        #: Whether `read` must be given the design's genes.
        self.needs_genes = spec.formulas is not None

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
            values = as_floats(answer, "The function")
            if len(values) == 1 and not np.isfinite(values[0]):
                return Failure(f"the function returned {values[0]}")
            if len(values) != self.n_obj or self._limits:
                self._learn_objectives(len(values), answer)
        if kind is Pair:
            limits = as_floats(constraints, "The constraint function")
            refuse_truth_values(constraints, limits)
            if len(limits) == 1 and not np.isfinite(limits[0]):
                return Failure(f"the constraint function returned {constraints}")
            self._learn_constraints(len(limits))
            values += limits
        elif not self._limits and self.n_con != 0:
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
            values = as_floats(answer, "The function")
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
                values = as_floats(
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
        if self._limits or self.needs_genes or self.n_con is None or len(blocks) != len(widths):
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
        if columns is None or is_unnamed(columns):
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
            numbers = as_floats(value, f"For {name!r}, the function")
            if len(numbers) > 1 and place >= len(self._names) - len(self._limits):
                vectors[f"{name} (all)"] = np.array(numbers)
                numbers = [worst_value(numbers, *self._limits[name])]
            if len(numbers) != 1:
                raise InputError(
                    f"The objective {name!r} has {len(numbers)} values. Return one number, or make "
                    f"the objective a formula such as 'max({name})'."
                )
            values += numbers
        extras = {str(name): kept_copy(v) for name, v in answer.items() if name not in self._names}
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
        if self._limits:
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
        if self._limits or self.n_con not in (None, count):
            raise InputError(
                f"There are {count} separate constraint values, where "
                f"{0 if self._limits else self.n_con} were expected. "
                "Return the same number for every design."
            )
        self.n_con = count
