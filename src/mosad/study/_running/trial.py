"""Making one run, in whichever process it was sent to."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from typing import Any

import numpy as np

from mosad._anneal.settings import Settings
from mosad._api import running
from mosad._api.arguments import make_plan
from mosad._api.result import Result
from mosad._api.start import begin_search
from mosad._errors import InputError
from mosad._files.csv_out import csv_text
from mosad._model.columns import columns_of
from mosad._model.problem import spec_of
from mosad._model.variables.cells import as_cell
from mosad._search.running.options import RunOptions
from mosad.study._running.custom import run_function
from mosad.study._running.pymoo_runs import run_pymoo
from mosad.study._running.records import Record, RunOutput, curve_of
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
    """The run that `optimize` would make, with a trail of all its evaluations."""
    case, spec = trial.case, spec_of(trial.case.problem)
    settings = settings_of(trial.algorithm, case)
    keywords = split_options(trial.algorithm.options)[0]
    options = RunOptions(progress=False, on_error="skip" if trial.skips_errors(rules) else "raise")
    with contextlib.ExitStack() as stack:
        running.announce_compiling(stack, progress=False)
        pool = running.open_pool(stack, spec, options, None)
        plan = make_plan(spec, settings, case.budget, trial.seed, rules.points, **keywords)
        search = begin_search(case.problem, plan, None, None)
        search.state.trails_all = rules.curves
        search.history.replace_trail(search.history.trail)
        result = running.run(search, options, None, pool)
    if result._signal:  # Half a run must never be stored as a whole one.
        raise KeyboardInterrupt
    (F, designs), trail = _measured(result, rules), search.history.trail
    curve = curve_of(trail[:, 0], trail[:, 2:], case.budget, rules)
    return Record(minimised(F, case.problem), result.n_evals, curve), designs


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
