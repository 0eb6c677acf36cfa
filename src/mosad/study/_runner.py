"""Carrying a study out: the runs that its folder lacks, then the scores, then the report."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad import problems
from mosad._api.optimize import optimize
from mosad._errors import MosadError
from mosad._evaluation.parallel.dask_client import connect
from mosad._evaluation.parallel.packing import refuse_while_loading
from mosad._jit import on_compile
from mosad._model.problem import spec_of
from mosad._search.progress import Bar, at_terminal, say_compiling
from mosad.indicators import hypervolume
from mosad.study._outcome import Outcome
from mosad.study._reporting.findings import Findings
from mosad.study._reporting.report import Report
from mosad.study._running.folder import StudyFolder
from mosad.study._running.records import Mishap, Record, best_of
from mosad.study._running.scores import Score, Yardstick, score_all, yardstick_of
from mosad.study._running.trial import make_run
from mosad.study._running.workers import Crew, Job, Parcel
from mosad.study._spec.design import Algorithm, Case, Study, Trial

_RUNS_A_SCORING_JOB = 30
# Above this many objectives, a hypervolume may be estimated.
_ALWAYS_EXACT = 5


@dataclass(frozen=True)
class Occasion:
    """The choices for one call, none of which changes a result."""

    out: str | os.PathLike[str]
    workers: int | None
    executor: Any
    overwrite: bool
    figures: bool
    progress: bool | None


def conduct(study: Study, occasion: Occasion, kind: type[Report] = Report) -> Outcome:
    """However it ends, the folder holds every run that was finished."""
    refuse_while_loading()
    if isinstance(occasion.executor, str):
        with connect(occasion.executor) as client:
            return conduct(study, dataclasses.replace(occasion, executor=client), kind)
    crew = Crew(occasion.workers, occasion.executor)
    parcels = _parcels(study, crew)
    with StudyFolder(occasion.out) as folder:
        records = folder.take_up(study, overwrite=occasion.overwrite)
        n_stored = len(records)
        with crew:
            mishaps = _make_runs(study, records, crew, parcels, folder, occasion.progress)
            yardsticks = _yardsticks(study, records)
            scores = _score(records, yardsticks, crew, occasion.progress)
        report = kind(Findings(study, records, scores, mishaps, yardsticks))
        for files in report.files(figures=occasion.figures):
            folder.publish(files)
    outcome = Outcome(folder.path, report, len(records) - n_stored)
    if mishaps:
        warnings.warn(
            f"{len(mishaps):,} of {len(mishaps) + len(records):,} runs failed, and are left out of "
            f"the tables. The first: {outcome.failures[0]}",
            stacklevel=3,
        )
    return outcome


def _parcels(study: Study, crew: Crew) -> dict[Any, Any]:
    """Each case and algorithm in the form in which a job takes it."""
    entries: list[Case | Algorithm] = [*study.cases, *study.algorithms]
    return {
        each: each if crew.is_here else Parcel(each, for_other_machines=not crew.is_local)
        for each in entries
    }


def _make_runs(
    study: Study,
    records: dict[Trial, Record],
    crew: Crew,
    parcels: dict[Any, Any],
    folder: StudyFolder,
    progress: bool | None,
) -> dict[Trial, Mishap]:
    """Add the missing runs to `records` and to the folder. Returns those that failed."""
    missing = [trial for trial in study.trials() if trial not in records]
    if missing and crew.is_local:
        _compile(list(dict.fromkeys(trial.case for trial in missing)), progress)
    jobs = (
        (t, (make_run, parcels[t.case], parcels[t.algorithm], t.seed, study.rules)) for t in missing
    )
    mishaps = {}
    with contextlib.closing(Bar(progress, "runs", len(records) + len(missing))) as bar:
        for trial, answer in crew.do(jobs):
            if isinstance(answer, Mishap):
                mishaps[trial] = answer
            else:
                folder.keep(trial, *answer)
                records[trial] = answer[0]
            bar.show(len(records) + len(mishaps))
    return mishaps


def _compile(cases: list[Case], progress: bool | None) -> None:
    """Fill Numba's cache here, or every worker would compile the same kernels at once."""
    with contextlib.ExitStack() as stack:
        if at_terminal() if progress is None else progress:
            stack.enter_context(on_compile(say_compiling))
        benchmarks = {
            c.problem.name: c.problem for c in cases if spec_of(c.problem).kernel is not None
        }
        for problem in [problems.get("DTLZ2"), *benchmarks.values()]:
            if isinstance(problem, problems.Benchmark):
                optimize(problem, algorithm="de", budget=200, seed=0, progress=False)
        best_of(np.eye(3), 2)
        if any((case.problem.n_obj or 0) > _ALWAYS_EXACT for case in cases):
            hypervolume(np.eye(3), 2.0, method="estimate")


def _yardsticks(study: Study, records: dict[Trial, Record]) -> dict[Case, Yardstick]:
    by_case: dict[Case, list[Record]] = {}
    for trial in study.trials():
        if trial in records:
            by_case.setdefault(trial.case, []).append(records[trial])
    return {case: yardstick_of(case, found) for case, found in by_case.items()}


def _score(
    records: dict[Trial, Record],
    yardsticks: dict[Case, Yardstick],
    crew: Crew,
    progress: bool | None,
) -> dict[Trial, Score]:
    """Scores come after all the runs, because a pooled front depends on every one of them."""
    scores: dict[Trial, Score] = {}
    with contextlib.closing(Bar(progress, "indicators", len(records))) as bar:
        for trials, answer in crew.do(_scoring_jobs(records, yardsticks)):
            if isinstance(answer, Mishap):
                raise MosadError(
                    f"The runs of {trials[0].case.label} could not be scored: {answer.cause} "
                    "They are kept: start the study again to go on."
                )
            scores.update(zip(trials, answer, strict=True))
            bar.show(len(scores))
    return scores


def _scoring_jobs(
    records: dict[Trial, Record], yardsticks: dict[Case, Yardstick]
) -> Iterator[tuple[list[Trial], Job]]:
    by_case: dict[Case, list[Trial]] = {case: [] for case in yardsticks}
    for trial in records:
        by_case[trial.case].append(trial)
    for case, trials in by_case.items():
        for start in range(0, len(trials), _RUNS_A_SCORING_JOB):
            lot = trials[start : start + _RUNS_A_SCORING_JOB]
            yield lot, (score_all, yardsticks[case], [records[trial] for trial in lot])
