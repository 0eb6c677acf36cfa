"""Evaluating designs in this process."""

from __future__ import annotations

import signal
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mosad._evaluation.batches import has_failed
from mosad._model.answers import Failure, Pair


@dataclass(frozen=True)
class Call:
    """A problem's functions as one. An exception comes back as a `Failure`."""

    function: Callable[[Any], Any]
    constraint_function: Callable[[Any], Any] | None = None
    #: Further attempts at a design for which the function raises or returns None.
    retries: int = 0

    def __call__(self, design: Any) -> Any:
        if self.retries:
            once = Call(self.function, self.constraint_function)
            for _ in range(self.retries):
                answer = once(_copied(design))
                if not has_failed(answer):
                    return answer
        try:
            if self.constraint_function is None:
                return self.function(design)
            untouched = _copied(design)  # The first function may write to its argument.
            answer = self.function(design)
            return None if answer is None else Pair(answer, self.constraint_function(untouched))
        except Exception as error:
            return Failure.raised(error)
        except SystemExit as error:
            if _comes_from_signal_handler(error):
                raise
            return Failure(f"SystemExit, by calling sys.exit({error.code!r})", error)


def _comes_from_signal_handler(error: BaseException) -> bool:
    """A program's handler of SIGTERM often calls sys.exit, in the middle of whatever is running."""
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    codes = {getattr(handler, "__code__", None) for handler in handlers}
    return any(frame.f_code in codes for frame, _ in traceback.walk_tb(error.__traceback__))


def _copied(design: Any) -> Any:
    """A copy of a design or a list of them, down to the lists of permutations and subsets."""
    if isinstance(design, dict):
        return {name: list(v) if type(v) is list else v for name, v in design.items()}
    return list(map(_copied, design)) if isinstance(design, list) else design.copy()
