"""Evaluating a design with any program, in a scratch folder of its own and with no shell."""

from __future__ import annotations

import contextlib
import errno
import itertools
import json
import os
import shutil
import subprocess
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mosad._errors import EvaluationError, InputError, StorageError
from mosad._evaluation.children import Children, TimeLimit, await_own_end, describe_exit
from mosad._evaluation.jobs import Job, Outcome
from mosad._evaluation.programs.answer import AnswerReader
from mosad._evaluation.programs.command import Command
from mosad._evaluation.programs.output import CHUNK_BYTES, REMARKS, UNUSABLE, Capture, lines_of
from mosad._evaluation.programs.patterns import Pattern
from mosad._evaluation.programs.templates import Template
from mosad._evaluation.queue.settings import Queue
from mosad._model.answers import Failure
from mosad._model.formulas import Formulas
from mosad._model.space import Space

#: Within the run folder.
SCRATCH = ".mosad-scratch"
FAILURES = "failed-evaluations"
KEPT = "evaluations"
#: With less room than this, what the program wrote may have been cut short.
_LEAST_FREE_BYTES = 2**16
#: Where a program fails to start with one of these, the machine is at fault, not the command.
_SHORTAGES = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.EAGAIN, errno.ENOSPC, errno.EIO)
#: In 2001, as seconds since 1970.
_LONG_AGO = 10**9

NO_FOLDER = "A problem with [queue] needs a run folder for its jobs. Use `mosad run`."

_keeping = threading.Lock()


@dataclass(frozen=True)
class Program:
    """How to run the program for one design.

    Attributes:
        needed: The outputs that it must give.
        templates: Input files to fill in, by their names in the scratch folder.
        copies: Files and folders to copy there, relative to the problem file.
        output: The file that holds the answer, where it is not printed.
        patterns: How to find the outputs that are printed in no usual form.
        limits: The allowed range of each constrained output.
        keep: Which successful evaluations keep their folders: "none", "front" or "all".
        vectors: The outputs whose every value counts, each with their number if that is fixed.
        stdin: The file in the scratch folder that it reads in place of the design's JSON.
        exit_codes: Those that mean success.
        queue: Where given, a run evaluates each design as a batch job.
    """

    command: Command
    needed: tuple[str, ...]
    templates: dict[Path, Template] = field(default_factory=dict)
    copies: tuple[Path, ...] = ()
    output: Path | None = None
    timeout: float | None = None
    retries: int = 0
    keep: str = "none"
    keep_failures: int = 20
    patterns: dict[str, Pattern] = field(default_factory=dict)
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    vectors: dict[str, int | None] = field(default_factory=dict)
    formulas: Formulas | None = None
    stdin: Path | None = None
    exit_codes: tuple[int, ...] = (0,)
    queue: Queue | None = None

    def reader(self) -> AnswerReader:
        """One for each attempt."""
        used = (self.formulas.outputs, self.formulas.words) if self.formulas else ()
        return AnswerReader(self.needed, self.patterns, self.limits, self.vectors, *used)

    def values_for(self, design: dict[str, Any]) -> dict[str, Any]:
        """The design, and the formulas over its variables that have a value."""
        if self.formulas is None:
            return design
        found = self.formulas.of(design, {})
        return design | {n: found[n] for n in self.formulas.exact if np.isfinite(found[n]).all()}

    def missing_formula(self, design: dict[str, Any], values: dict[str, Any]) -> str | None:
        """Why a formula in the command or a template has no value, if all its variables have."""
        if self.formulas is None:
            return None
        texts = [*self.command.words, *(each.text for each in self.templates.values())]
        for name in self.formulas.exact:
            is_lacking = name not in values and set(self.formulas.leaves[name]) <= set(design)
            if is_lacking and any(name in self.command.placeholders.names_in(t) for t in texts):
                return self.formulas.why_missing(name, design, {})
        return None

    def check(self) -> None:
        """Refuse to run where the program, its script or a file to copy is missing."""
        self.command.check()
        for name in self.copies:
            if not (self.command.here / name).exists():
                raise InputError(f"copy: there is no {name} in {self.command.here}.")

    def __call__(self, design: dict[str, Any]) -> dict[str, Any]:
        """One evaluation outside a run, as by `Problem.evaluate`."""
        if self.queue:
            raise InputError(NO_FOLDER)
        job = ProgramJob(self, None, None)
        try:
            answer = job.evaluate(0, design)
        finally:
            job.stop()
        if isinstance(answer, Failure):
            raise EvaluationError(f"The evaluation failed: {answer.cause}")
        answer.pop(REMARKS, None)
        return answer


class ProgramJob(Job):
    """Runs a program, again if it fails, and keeps the evidence of those that fail for good.

    Args:
        scratch, worker: A batch job's own folder and number.
    """

    def __init__(
        self,
        program: Program,
        space: Space | None,
        folder: Path | None,
        *,
        far: bool = False,
        scratch: Path | None = None,
        worker: int = 0,
    ) -> None:
        self.program, self.space, self._folder = program, space, folder
        self._scratch, self._first_worker = scratch, worker
        self._far = far  # On other machines, each of which may lack the program.
        self._children = Children()
        #: The numbers of the workers that are at work. Each change of a dict is atomic.
        self._workers: dict[int, object] = {}

    def run(self, number: int, genes: np.ndarray) -> Outcome:
        assert self.space is not None
        if self._far:
            self.program.check()
        began = time.perf_counter()
        return Outcome(self.evaluate(number, self.space.decode(genes)), time.perf_counter() - began)

    def stop(self) -> None:
        self._children.stop()

    def evaluate(self, number: int, design: dict[str, Any]) -> dict[str, Any] | Failure:
        """The outputs by name, or why the last attempt failed."""
        attempts = self.program.retries + 1
        for attempt in range(1, attempts + 1):
            scratch = None
            try:
                scratch = self._new_scratch(number)
                with self._worker() as worker:
                    answer, evidence = self._attempt(number, attempt, worker, design, scratch)
                if self._children.stopped:
                    break
                _check_room(scratch if isinstance(answer, Failure) else scratch.parent)
                if not isinstance(answer, Failure):
                    self._keep_success(number, scratch, evidence)
                    break
                if attempt == attempts:
                    self._keep_failure(number, scratch, evidence)
            except (OSError, threading.ThreadError) as error:
                raise StorageError(
                    f"Evaluation {number} was stopped by an error of the system ({error}), and is "
                    "not counted. Check the room on the scratch disk, the files' permissions and "
                    "the limits on open files and processes, and resume."
                ) from error
            finally:
                if scratch is not None:
                    shutil.rmtree(scratch, ignore_errors=True)
        return answer

    @contextlib.contextmanager
    def _worker(self) -> Iterator[int]:
        """The lowest number that no other evaluation has just now."""
        mine = object()
        numbers = itertools.count(self._first_worker)
        worker = next(i for i in numbers if self._workers.setdefault(i, mine) is mine)
        try:
            yield worker
        finally:
            del self._workers[worker]

    def _new_scratch(self, number: int) -> Path:
        parent = self._scratch
        if not parent and self._folder and self._folder.is_dir():  # Another machine may not see it.
            parent = self._folder / SCRATCH
            parent.mkdir(exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=f"{number:06d}-", dir=parent))

    def _attempt(
        self, number: int, attempt: int, worker: int, design: dict[str, Any], scratch: Path
    ) -> tuple[dict[str, Any] | Failure, dict[str, bytes]]:
        """The answer, and the files to add to the folder if it is kept."""
        program, command = self.program, self.program.command
        values = {"evaluation": number, "scratch": str(scratch), "here": str(command.here)}
        values |= {"worker": worker} | program.values_for(design)
        if missing := program.missing_formula(design, values):
            return Failure(missing), {}
        self._write_inputs(scratch, values)
        old_output = self._mark_old_output(scratch)
        given = json.dumps(design, default=str).encode() + b"\n"
        environment = command.environment() | {
            "MOSAD_EVALUATION": str(number),
            "MOSAD_ATTEMPT": str(attempt),
            "MOSAD_WORKER": str(worker),
            "PWD": str(scratch),
        }
        read = (scratch / program.stdin).read_bytes() if program.stdin else given
        process = self._start(command.filled(values), read, scratch, environment)
        reader = program.reader()
        feed = None if program.output else reader.feed
        streams = Capture(process.stdout, feed), Capture(process.stderr)
        with TimeLimit(process.pid, program.timeout) as limit:
            code = self._children.wait(process)
        printed, errors = (stream.content() for stream in streams)
        answer: dict[str, Any] | Failure
        if limit.reached:
            answer = Failure(f"the program took longer than the timeout of {program.timeout:g} s")
        elif code not in program.exit_codes:
            if not self._children.stopped:
                await_own_end(code)
            last = "".join(f": {line[:300]}" for line in lines_of(errors or printed)[-1:])
            answer = Failure(f"the program {describe_exit(code)}{last}")
        else:
            answer = self._read(reader, scratch, old_output)
        return answer, {"design.json": given, "stdout.txt": printed, "stderr.txt": errors}

    def _mark_old_output(self, scratch: Path) -> bytes | None:
        """What a copied answer's file holds. It is dated long ago, so that any write shows."""
        if self.program.output is None or not (file := scratch / self.program.output).is_file():
            return None
        os.utime(file, (_LONG_AGO, _LONG_AGO))
        return file.read_bytes()

    def _write_inputs(self, scratch: Path, values: dict[str, Any]) -> None:
        program = self.program
        for name in (*program.copies, *program.templates):
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        for name in program.copies:
            source = program.command.here / name
            if source.is_dir():
                shutil.copytree(source, scratch / name, dirs_exist_ok=True)
            else:
                shutil.copy(source, scratch / name)
        for name, template in program.templates.items():
            (scratch / name).write_bytes(template.filled(program.command.placeholders, values))

    def _start(
        self, arguments: list[str], given: bytes, scratch: Path, environment: dict[str, str]
    ) -> Any:
        # A file rather than a pipe, which would block where the program does not read it.
        with tempfile.TemporaryFile(dir=scratch.parent) as stdin:
            stdin.write(given)
            stdin.seek(0)
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
            try:
                return self._children.start(
                    arguments, stdin=stdin, cwd=scratch, env=environment, **pipes
                )
            except (OSError, ValueError) as error:
                if getattr(error, "errno", None) in _SHORTAGES or not scratch.is_dir():
                    raise
                raise InputError(
                    f"command: {arguments[0]} cannot be started ({error}). If it is a script, "
                    'name its interpreter first, as in ["python", "simulate.py"].'
                ) from None

    def _read(
        self, reader: AnswerReader, scratch: Path, old: bytes | None
    ) -> dict[str, Any] | Failure:
        output = self.program.output
        if output is not None:
            try:
                with (scratch / output).open("rb") as file:
                    if old is not None and os.fstat(file.fileno()).st_mtime < _LONG_AGO + 10:
                        return Failure(f"{UNUSABLE}file {output} is the old one that was copied.")
                    # Of a file that the program has added to, only the new part counts.
                    is_added_to = old and file.read(len(old)) == old and file.read(1)
                    file.seek(len(old) if old and is_added_to else 0)
                    while chunk := file.read(CHUNK_BYTES):
                        reader.feed(chunk)
            except (FileNotFoundError, IsADirectoryError, NotADirectoryError) as error:
                return Failure(f"{UNUSABLE}file {output} cannot be read ({error.strerror}).")
        return reader.answer()

    def _keep_success(self, number: int, scratch: Path, evidence: dict[str, bytes]) -> None:
        """The run deletes the folder later if only the front's are wanted, and it is not on it."""
        if self._folder is not None:  # It may have failed before, as in an outage.
            shutil.rmtree(self._folder / FAILURES / f"{number:06d}", ignore_errors=True)
        if self.program.keep != "none" and number and self._folder and self._folder.is_dir():
            try:
                _move(scratch, self._folder / KEPT / f"{number:06d}", evidence)
            except OSError as error:  # The answer matters more than the files.
                warnings.warn(
                    f"The folder of evaluation {number} was not kept: {error}", stacklevel=1
                )

    def _keep_failure(self, number: int, scratch: Path, evidence: dict[str, bytes]) -> None:
        if self._folder is None or not self._folder.is_dir():
            return
        kept = self._folder / FAILURES / f"{number:06d}"
        with _keeping, contextlib.suppress(OSError):  # The run matters more than the evidence.
            if sum(other != kept for other in kept.parent.glob("*")) < self.program.keep_failures:
                _move(scratch, kept, evidence)


def _check_room(folder: Path) -> None:
    """Raise if the disk is full. A program may not notice, and give half of a number."""
    usage = shutil.disk_usage(folder)
    if usage.free < _LEAST_FREE_BYTES and usage.total:  # Some file systems report only zeros.
        raise OSError("the disk is full")
    with tempfile.TemporaryFile(dir=folder) as probe:  # A quota shows only in writing.
        probe.write(bytes(_LEAST_FREE_BYTES))


def _move(scratch: Path, target: Path, evidence: dict[str, bytes]) -> None:
    """Move a scratch folder, with the design and what the program printed added to it."""
    for name, content in evidence.items():
        taken = (scratch / name).exists()
        (scratch / (f"mosad-{name}" if taken else name)).write_bytes(content)
    target.parent.mkdir(exist_ok=True)
    shutil.rmtree(target, ignore_errors=True)
    shutil.move(scratch, target)
