"""What a study is made of: cases, algorithms and seeds."""

from __future__ import annotations

import hashlib
import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mosad._errors import InputError, one_of, whole_number
from mosad._evaluation.programs.program import Program
from mosad._model.problem import Problem, spec_of

MOST_RUNS = 1_000_000
TESTS = ("signed-rank", "rank-sum")
CORRECTIONS = ("holm", "holm-all", "none")


@dataclass(frozen=True, eq=False)
class Case:
    """A problem at one size and one budget: a row of the tables.

    `reference_point` and `front` have every objective minimised.
    """

    label: str
    problem: Problem
    budget: int
    reference_point: np.ndarray | None = None
    front: np.ndarray | None = None
    #: For the paper's presets, whose chain length Table 1 sets by the family of problems.
    chain_length: int | None = None
    #: An exception fails one design, whatever the study's `on_error`, as its problem file asks.
    skips_errors: bool = False

    @property
    def key(self) -> str:
        """Its name in the study folder."""
        size = f"-{self.problem.n_obj}obj" if self.problem.n_obj else ""
        return f"{file_name(self.label)}{size}-{self.budget}"


@dataclass(frozen=True, eq=False)
class Algorithm:
    """A column of the tables.

    Attributes:
        kind: "annealer", "pymoo" or "function".
        definition: A preset's name or `Settings`; the name of one of pymoo's algorithms, or an
            instance; or the user's function.
        options: Changes to the preset, or keywords for the algorithm or the function.
    """

    label: str
    kind: str
    definition: Any
    options: dict[str, Any]

    @property
    def key(self) -> str:
        """Its name in the study folder."""
        return file_name(self.label)


class Trial(NamedTuple):
    """One run that is to be made."""

    case: Case
    algorithm: Algorithm
    seed: int

    def skips_errors(self, rules: Rules) -> bool:
        """Whether an exception in the objective fails just one design."""
        # Called directly, a program raises where the annealer would count a failed evaluation.
        is_program = isinstance(spec_of(self.case.problem).function, Program)
        return rules.on_error == "skip" or self.case.skips_errors or is_program

    @property
    def key(self) -> str:
        """Its path in the study folder, without a suffix."""
        return f"{self.case.key}/{self.algorithm.key}-seed{self.seed}"


@dataclass(frozen=True)
class Rules:
    """What is the same for every run, and decides what is kept of it."""

    measure: str = "front"
    points: int = 100
    on_error: str = "raise"
    curves: bool = True

    def __post_init__(self) -> None:
        one_of("measure", self.measure, ("front", "population"))
        one_of("on_error", self.on_error, ("raise", "skip"))
        object.__setattr__(self, "points", whole_number("points", self.points, 1, 2_000))


@dataclass(frozen=True)
class Study:
    """Every case is run with every algorithm and seed. The first algorithm is the baseline."""

    cases: list[Case]
    algorithms: list[Algorithm]
    seeds: list[int]
    rules: Rules
    test: str = "rank-sum"
    correction: str = "holm"

    def __post_init__(self) -> None:
        one_of("test", self.test, TESTS)
        one_of("correction", self.correction, CORRECTIONS)
        _refuse_duplicates("problems", self.cases)
        _refuse_duplicates("algorithms", self.algorithms)
        count = len(self.cases) * len(self.algorithms) * len(self.seeds)
        if count > MOST_RUNS:
            raise InputError(f"The study has {count:,} runs. The limit is {MOST_RUNS:,}: split it.")

    def trials(self) -> list[Trial]:
        """Every run, in the order of runs.csv."""
        return [Trial(*each) for each in itertools.product(self.cases, self.algorithms, self.seeds)]


def minimised(F: Any, problem: Problem) -> np.ndarray:
    """The values with each maximised objective negated. Doing so twice restores the signs."""
    return np.multiply(F, spec_of(problem).signs(np.shape(F)[-1]))


def file_name(label: str) -> str:
    """A name that any file system takes, and that differs wherever labels do."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", label).strip("-")[:40]
    if plain == label:
        return plain
    return f"{plain}-{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:6]}".lstrip("-")


def _refuse_duplicates(what: str, entries: Iterable[Case | Algorithm]) -> None:
    seen = set()
    for entry in entries:
        key = entry.key.casefold()  # As the file systems of macOS and Windows compare names.
        if key in seen:
            raise InputError(f"Two {what} are called {entry.label!r}. Give one another label.")
        seen.add(key)


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """An annealer's options as keywords of `optimize`, and as changes to its settings."""
    keywords: dict[str, Any] = {
        key: options[key] for key in ("surrogate", "batch_size") if key in options
    }
    return keywords, {key: value for key, value in options.items() if key not in keywords}
