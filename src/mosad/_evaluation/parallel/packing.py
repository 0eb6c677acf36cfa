"""Serialising jobs and their outcomes, to send to a worker and back. None of it is stored."""

from __future__ import annotations

import contextlib
import functools
import importlib.machinery
import pickle
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from mosad._errors import InputError
from mosad._evaluation.batches import has_failed
from mosad._evaluation.jobs import Job, Outcome, Timed
from mosad._model.answers import Failure, Pair, Reading
from mosad._model.plain import from_plain, to_plain

_loading = threading.local()
_SCALARS = {float, np.float64, int, bool, str}


class SerialisedJob:
    """A packed job, which a worker unpacks once, on first use."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._job: Job | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return SerialisedJob, (self._packed,)

    def open(self) -> None:
        """Unpack the job, unless that is done."""
        with self._lock:
            if self._job is None:
                self._job, self._packed = unpack(self._packed), b""

    def run(self, number: int, genes: np.ndarray) -> bytes:
        """The packed outcome."""
        self.open()
        assert self._job is not None
        return pack_outcome(self._job.run(number, genes))

    def run_each(self, genes: np.ndarray, retries: int) -> Iterator[Timed | bytes]:
        """The outcome for each row, in a form that `unpack_piece` takes."""
        assert self._job is not None
        for row in genes:
            for _ in range(retries + 1):
                outcome = self._job.run(0, row.copy())
                if not has_failed(outcome.answer):
                    break
            plain = _plain(outcome.answer)
            yield pack_outcome(outcome) if plain is None else (plain, outcome.seconds)

    def stop(self) -> None:
        """As `Job.stop`."""
        if self._job is not None:
            self._job.stop()


def pack_job(job: Job, *, for_other_machines: bool = False) -> bytes:
    """The job as bytes, from which a worker makes a `SerialisedJob`."""
    return pack(job, job.functions(), for_other_machines=for_other_machines)


def pack(thing: Any, functions: list[Any], *, for_other_machines: bool) -> bytes:
    """Pickle by value any lambda or closure, and any module of `functions` that a worker lacks."""
    modules = {_defining_module(function) for function in functions if function is not None}
    copied = [
        module
        for module in modules
        if module is not None
        and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        and (not _importable(module) or (for_other_machines and not _installed(module)))
    ]
    folders = [str(Path(entry).absolute()) for entry in sys.path]
    try:
        try:
            return pickle.dumps((folders, _dumps_with(thing, copied)))
        except Exception:
            if not copied or not all(map(_importable, copied)):
                raise
            # The module holds a handle or a lock. A shared file system still finds it by name.
            return pickle.dumps((folders, cloudpickle.dumps(thing)))
    except Exception as error:
        raise InputError(
            f"The function cannot be sent to a worker ({type(error).__name__}: {error}). Open "
            "files, locks and connections inside the function, or use threads: "
            "executor=concurrent.futures.ThreadPoolExecutor(4)."
        ) from error


def unpack_outcome(packed: bytes) -> Outcome:
    """The inverse of what `SerialisedJob.run` returns."""
    outcome, trace = pickle.loads(packed)
    if trace:
        outcome.answer.error.add_note(f"In the worker:\n{trace}")
    return Outcome(*outcome)


def unpack_piece(piece: list[Any]) -> list[Timed]:
    """The inverse of `SerialisedJob.run_each`."""
    return [unpack_outcome(each) if type(each) is bytes else each for each in piece]


def _plain(answer: Any) -> Any:
    """A copy of one of the usual answers, which pickles many times as quickly; None for others.

    It must be a copy, since a function may fill the same array or dict again.
    """
    kind = type(answer)
    if kind is tuple or kind is list:
        floats = [float(value) for value in answer if isinstance(value, float)]
        return kind(floats) if len(floats) == len(answer) else None
    if kind is np.ndarray:
        return answer.copy() if answer.dtype.kind == "f" else None
    if kind is Pair:
        blocks = _plain(answer[0]), _plain(answer[1])
        return None if blocks[0] is None or blocks[1] is None else Pair(*blocks)
    if kind is dict and all(type(k) is str and type(v) in _SCALARS for k, v in answer.items()):
        return dict(answer)
    return None


def refuse_while_loading() -> None:
    """Stop a module that starts workers on import from doing so in each worker, without end."""
    if getattr(_loading, "active", False):
        raise InputError(
            "it starts a run as it is imported; put that under `if __name__ == '__main__':`"
        )


def unpack(packed: bytes) -> Any:
    """The inverse of `pack`."""
    folders, content = pickle.loads(packed)
    sys.path += [f for f in folders if f not in sys.path and Path(f).exists()]
    _loading.active = True
    try:
        return pickle.loads(content)
    except Exception as error:
        raise InputError(
            f"A worker cannot load the function ({type(error).__name__}: {error}). "
            "Check that the modules it uses can be imported wherever the workers run."
        ) from None
    finally:
        _loading.active = False


def pack_outcome(outcome: Outcome) -> bytes:
    """The outcome as bytes, with the traceback of any exception in it."""
    answer, trace = outcome.answer, ""
    if isinstance(answer, Failure) and answer.error is not None:
        if answer.error.__traceback__:
            trace = "".join(traceback.format_exception(answer.error)).rstrip()
        if not _survives_pickling(answer.error):
            answer = Failure(answer.cause, RuntimeError(answer.cause))
    with contextlib.suppress(Exception):
        return bytes(cloudpickle.dumps((outcome._replace(answer=answer), trace)))
    # Some other output is a handle or the like. Its description is kept, as in a checkpoint.
    plain = from_plain(to_plain(answer))
    plain = type(answer)(*plain) if isinstance(answer, Pair | Reading) else plain
    return pickle.dumps((outcome._replace(answer=plain), ""))


def _survives_pickling(error: BaseException) -> bool:
    """Many exceptions with arguments of their own can be pickled, but not unpickled."""
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return False
    return True


def _dumps_with(thing: Any, copied: list[ModuleType]) -> bytes:
    with contextlib.ExitStack() as stack:
        for module in copied:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(thing))


def _defining_module(function: Any) -> ModuleType | None:
    """The module that defines the function, unless cloudpickle needs no help with it."""
    while isinstance(function, functools.partial):
        function = function.func
    name = getattr(function, "__module__", None) or "__main__"
    module = sys.modules.get(name)
    ours = name.partition(".")[0] in ("__main__", "mosad")
    return None if ours or not getattr(module, "__file__", None) else module


def _importable(module: ModuleType) -> bool:
    """Whether a fresh interpreter with our import path finds the module by its name."""
    top = module.__name__.partition(".")[0]
    if _installed(module):
        return True
    found = importlib.machinery.PathFinder.find_spec(top)
    if found is None:  # Loaded from a file by hand, or an editable install's own finder.
        finders = [f for f in sys.meta_path if "editable" in repr(f).lower()]
        return any(finder.find_spec(top, None) for finder in finders)
    places = found.submodule_search_locations or [found.origin or ""]
    file = Path(module.__file__ or "").resolve()
    return any(file.is_relative_to(Path(place).resolve()) for place in places)


def _installed(module: ModuleType) -> bool:
    file = Path(module.__file__ or "")
    standard = file.is_relative_to(Path(traceback.__file__).parent)
    return standard or bool({"site-packages", "dist-packages"} & set(file.parts))
