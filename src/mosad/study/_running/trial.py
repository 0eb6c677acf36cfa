"""Making one run, in whichever process it was sent to."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

import numpy as np

from mosad._anneal.settings import Settings
from mosad._api.build_result import Progress
from mosad._api.optimize import optimize
from mosad._api.result import Result
from mosad._errors import InputError
from mosad._files.csv_out import csv_text
from mosad._model.columns import as_cell, columns_of
from mosad._model.problem import spec_of
from mosad.study._running.custom import run_function
from mosad.study._running.pymoo_runs import run_pymoo
from mosad.study._running.records import CurveRecorder, Record, RunOutput
from mosad.study._spec.design import Algorithm, Case, Rules, Trial, minimised, split_options


def make_run(case: Case, algorithm: Algorithm, seed: int, rules: Rules) -> tuple[Record, str]:
    """The run's record, and its front as CSV."""
    runner = {"annealer": _anneal, "pymoo": run_pymoo, "function": run_function}[algorithm.kind]
    began = time.perf_counter()
    record, designs = runner(Trial(case, algorithm, seed), rules)
    record = dataclasses.replace(record, seconds=time.perf_counter() - began)
    _check_references(case, record.F.shape[1])
    spec, F = spec_of(case.problem), minimised(record.F, case.problem)
    objectives = dict(zip(spec.senses(F.shape[1]), F.T.tolist(), strict=True))
    columns = columns_of(spec.space, objectives, designs, {}, [])
    rows = zip(*(map(as_cell, column) for column in columns.values()), strict=True)
    return record, csv_text(columns, rows)


def settings_of(algorithm: Algorithm, case: Case) -> Settings:
    """The annealer's settings. The user's own changes come before the case's chain length."""
    by_case = case.chain_length and algorithm.definition != "auto"
    chains = {"chain_length": case.chain_length} if by_case else {}
    return Settings.preset(algorithm.definition, **chains | split_options(algorithm.options)[1])


def _anneal(trial: Trial, rules: Rules) -> RunOutput:
    case = trial.case
    recorder = CurveRecorder(case.budget, rules.curves)

    def record_curve(progress: Progress) -> None:
        if recorder.is_due(progress.n_evals):
            F = _measured(progress.result(), rules)[0]
            if F.shape[1]:  # Else nothing has answered yet.
                recorder.curve.append((progress.n_evals, minimised(F, case.problem)))

    result = optimize(
        case.problem,
        algorithm=settings_of(trial.algorithm, case),
        budget=case.budget,
        seed=trial.seed,
        points=rules.points,
        callback=record_curve if rules.curves else None,
        progress=False,
        on_error="skip" if trial.skips_errors(rules) else "raise",
        **split_options(trial.algorithm.options)[0],
    )
    if result._signal:  # Half a run must never be stored as a whole one.
        raise KeyboardInterrupt
    F, designs = _measured(result, rules)
    return Record(minimised(F, case.problem), result.n_evals, recorder.curve), designs


def _measured(result: Result, rules: Rules) -> tuple[np.ndarray, list[Any]]:
    solutions = result.population if rules.measure == "population" else result
    feasible = np.flatnonzero(solutions._rows[:, -2] == 0)
    return solutions.F[feasible], [solutions.designs[i] for i in feasible]


def _check_references(case: Case, n_obj: int) -> None:
    for name, given in (("reference_point", case.reference_point), ("front", case.front)):
        if given is not None and given.shape[-1] != n_obj:
            raise InputError(
                f"{name} has {given.shape[-1]} values a point, but there are {n_obj} objectives."
            )
