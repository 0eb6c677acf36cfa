"""Running a study: the runs that its folder lacks, then the scores, then the report."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._api.running import announce_compiling
from mosad._errors import MosadError
from mosad._evaluation.parallel.dask_client import connect
from mosad._evaluation.parallel.packing import refuse_while_loading
from mosad._jit import UNITS, prepare, unit_of
from mosad._model.problem import spec_of
from mosad._search.running.progress import Bar
from mosad.indicators import hypervolume
from mosad.study._outcome import Outcome
from mosad.study._reporting.findings import Findings
from mosad.study._reporting.report import Report
from mosad.study._running.folder import StudyFolder
from mosad.study._running.records import Record, RunFailure, best_of
from mosad.study._running.scores import Reference, Score, reference_of
from mosad.study._running.trial import make_run
from mosad.study._running.workers import Serialised, WorkerPool
from mosad.study._spec.design import Algorithm, Case, Study, Trial

_RUNS_SCORED_AT_ONCE = 30
# Above this many objectives, a hypervolume may be estimated.
_ALWAYS_EXACT = 5


@dataclass(frozen=True)
class RunOptions:
    """The choices for one call, none of which changes a result."""

    out: str | os.PathLike[str]
    workers: int | None
    executor: Any
    overwrite: bool
    figures: bool
    progress: bool | None


def run_study(study: Study, options: RunOptions, kind: type[Report] = Report) -> Outcome:
    """However it ends, the folder holds every run that was finished."""
    refuse_while_loading()
    if isinstance(options.executor, str):
        with connect(options.executor) as client:
            return run_study(study, dataclasses.replace(options, executor=client), kind)
    pool = WorkerPool(options.workers, options.executor)
    # Serialising comes first, so that what cannot be sent is refused before anything is written.
    entries: list[Case | Algorithm] = [*study.cases, *study.algorithms]
    far = not pool.is_local
    sent = {e: e if pool.in_process else Serialised(e, for_other_machines=far) for e in entries}
    with StudyFolder(options.out) as folder:
        records = folder.open_for(study, overwrite=options.overwrite)
        n_stored = len(records)
        with pool:
            failures = _make_runs(study, records, pool, sent, folder, options.progress)
            references, scores = _score(study, records, pool, options.progress)
        report = kind(Findings(study, records, scores, failures, references))
        for files in report.files(figures=options.figures):
            folder.publish(files)
    outcome = Outcome(folder.path, report, len(records) - n_stored)
    if failures:
        warnings.warn(
            f"{len(failures):,} of {len(failures) + len(records):,} runs failed, and are left out "
            f"of the tables. The first: {outcome.failures[0]}",
            stacklevel=3,
        )
    return outcome


def _make_runs(
    study: Study,
    records: dict[Trial, Record],
    pool: WorkerPool,
    sent: dict[Any, Any],
    folder: StudyFolder,
    progress: bool | None,
) -> dict[Trial, RunFailure]:
    """Add the missing runs to `records` and to the folder. Returns those that failed."""
    missing = [trial for trial in study.trials() if trial not in records]
    if missing and pool.is_local:
        _compile(list(dict.fromkeys(trial.case for trial in missing)), progress)
    calls = ((t, (make_run, sent[t.case], sent[t.algorithm], t.seed, study.rules)) for t in missing)
    failures = {}
    with contextlib.closing(Bar(progress, "runs", len(records) + len(missing))) as bar:
        for trial, answer in pool.run(calls):
            if isinstance(answer, RunFailure):
                failures[trial] = answer
            else:
                folder.keep(trial, *answer)
                records[trial] = answer[0]
            bar.show(len(records) + len(failures))
    return failures


def _compile(cases: list[Case], progress: bool | None) -> None:
    """Fill the cache here, or every worker would compile the same kernels at once."""
    with contextlib.ExitStack() as stack:
        announce_compiling(stack, progress)
        kernels = [spec_of(case.problem).kernel for case in cases]
        annealer = [unit for name, unit in UNITS.items() if name.startswith("mosad._anneal")]
        prepare(annealer + [unit_of(kernel) for kernel in filter(None, kernels)])
        best_of(np.eye(3), 2)
        if any((case.problem.n_obj or 0) > _ALWAYS_EXACT for case in cases):
            hypervolume(np.eye(3), 2.0, method="estimate")


def _score(
    study: Study, records: dict[Trial, Record], pool: WorkerPool, progress: bool | None
) -> tuple[dict[Case, Reference], dict[Trial, Score]]:
    """Scores come after all the runs, because a pooled front depends on every one of them."""
    by_case: dict[Case, list[Trial]] = {}
    for trial in filter(records.__contains__, study.trials()):
        by_case.setdefault(trial.case, []).append(trial)
    references = {c: reference_of(c, [records[t] for t in by_case[c]]) for c in by_case}
    batches = (
        trials[start : start + _RUNS_SCORED_AT_ONCE]
        for trials in by_case.values()
        for start in range(0, len(trials), _RUNS_SCORED_AT_ONCE)
    )
    calls = ((b, (references[b[0].case].score, [records[t] for t in b])) for b in batches)
    scores: dict[Trial, Score] = {}
    with contextlib.closing(Bar(progress, "indicators", len(records))) as bar:
        for trials, answer in pool.run(calls):
            if isinstance(answer, RunFailure):
                raise MosadError(
                    f"The runs of {trials[0].case.label} could not be scored: {answer.cause} "
                    "They are kept: start the study again to go on."
                )
            scores.update(zip(trials, answer, strict=True))
            bar.show(len(scores))
    return references, scores
