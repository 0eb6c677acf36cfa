"""Failed evaluations: describing them, and ending a run in which nothing works."""

from __future__ import annotations

import traceback
from pathlib import Path
from typing import Any

import numpy as np

from mosad._errors import EvaluationError
from mosad._evaluation.digests import LIBRARIES
from mosad._evaluation.jobs import WorkerDied
from mosad._model.answers import Failure
from mosad._search.search import Search
from mosad._state import NUMBER, VIOLATION

#: A run ends when this many evaluations have failed and none has succeeded.
_MOST_FAILURES_AT_START = 100
_LONGEST_DESIGN = 600


def show(design: Any) -> str:
    """A design for a message, with every digit, cut short if it is long."""
    text = repr(design.tolist() if isinstance(design, np.ndarray) else design)
    return text if len(text) <= _LONGEST_DESIGN else text[:_LONGEST_DESIGN] + " ..."


def describe_first_failure(search: Search) -> str | None:
    """The design that failed first, and why."""
    s, row = search.state, search.state.first_failure
    if not s.n_failed:
        return None
    cause = f"the values {row[s.n : VIOLATION].tolist()} are not all finite"
    if search.first_failure and search.first_failure[0] == row[NUMBER]:
        cause = search.first_failure[1].cause
    design = search.spec.space.decode(row[: s.n])
    return f"evaluation {int(row[NUMBER])}, of {show(design)}: {cause}"


def check_not_hopeless(search: Search) -> None:
    """Raise if evaluations have done nothing but fail."""
    s = search.state
    if not s.n_failed or not (s.n_failed >= _MOST_FAILURES_AT_START or search.finished):
        return
    if s.n_evals == s.n_failed or search.annealer.least_unscored() is not None:
        which = "" if s.n_evals == s.n_failed else " that broke no limit"
        error = EvaluationError(
            f"All {s.n_failed:,} evaluations{which} failed. The first was "
            f"{describe_first_failure(search)}\n"
            "Fix the function, narrow the bounds, or give a design that works as start."
        )
        error.design = search.spec.space.decode(s.first_failure[: s.n])
        raise error from (search.first_failure[1].error if search.first_failure else None)


def function_raised(failure: Failure, design: Any) -> EvaluationError:
    """The error that ends a run whose function raised an exception, or killed its worker."""
    what = f"The function raised {failure.cause}{_place(failure.error)}"
    if isinstance(failure.error, WorkerDied):
        what = f"A design cannot be evaluated: {failure.cause}."
    error = EvaluationError(
        f"{what}\nThe design was {show(design)}. Fix the function, or count such designs as "
        "failed with on_error='skip' (--on-error skip)."
    )
    error.design = design
    return error


def _place(error: BaseException | None) -> str:
    """The last line of the user's own code that the error came through, where that is known."""
    frames = traceback.extract_tb(error.__traceback__ if error else None)
    own = [frame for frame in frames if not frame.filename.startswith(LIBRARIES)]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
