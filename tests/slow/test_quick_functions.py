"""Workers for quick functions: threads for compiled ones, and chunks for those in Python."""

import ctypes
import os
import threading
import time

import numba
import numpy as np
import pytest
from slow.support import BOX, assert_same, bowls, children, first_time, log, logged

import mosad
from mosad._evaluation.parallel import threads
from mosad._model.problem import spec_of
from mosad._search.running import compiled_evaluator, pool_evaluator
from mosad._storage.journal import read_entries

RUN = {"budget": 3000, "seed": 3, "surrogate": False}


@pytest.fixture(autouse=True)
def nothing_is_left_running():
    before = children()
    yield
    assert children() <= before
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mosad")]


@pytest.fixture
def teams(monkeypatch):
    """Makes the compiled loop use three threads, whatever the machine. Lists its stretches."""
    stretches, run = [], compiled_evaluator.Team.run
    monkeypatch.setattr(compiled_evaluator.Team, "run", lambda *a: stretches.append(run(*a)))
    monkeypatch.setattr(compiled_evaluator, "usable_cores", lambda: 3)
    monkeypatch.setattr(compiled_evaluator, "_WORTH_THREADS", -1.0)
    monkeypatch.setattr(compiled_evaluator, "_WORTH_WRAPPING", 0)
    monkeypatch.setattr(compiled_evaluator, "_QUICK", 1.0)
    monkeypatch.setattr(compiled_evaluator, "SLOW_SECONDS", 1.0)
    monkeypatch.setattr(compiled_evaluator.CompiledEvaluator, "_judge_threads", lambda *_: None)
    return stretches


@pytest.fixture
def chunks(monkeypatch):
    """Makes every function count as quick. Lists the chunks that are sent."""
    sent, make = [], pool_evaluator.Chunk.__init__
    monkeypatch.setattr(pool_evaluator.Pace, "seconds", 1e-4)
    monkeypatch.setattr(
        pool_evaluator.Chunk, "__init__", lambda *a, **k: sent.append(make(*a, **k))
    )
    return sent


@numba.njit
def moody(x):
    """Takes some microseconds, spoils its argument, and raises in a narrow strip."""
    first, second, total = x[0], x[1], 0.0
    for i in range(300):
        total += np.sin(first + i)
    x[:] = 0.0
    if 0.5 < first < 0.501:
        raise ValueError("in the strip")
    return first**2 + second**2 + 1e-9 * total, (first - 1) ** 2 + second**2


def test_threads_give_the_result_of_one_and_its_failures(teams):
    options = {"budget": 12_000, "seed": 1, "on_error": "skip"}
    result = mosad.optimize(moody, BOX, workers=3, **options)
    assert teams and result.n_failed > 3
    assert_same(result, mosad.optimize(moody, BOX, **options))


def test_an_exception_on_a_thread_names_the_design_that_one_thread_would(teams):
    errors = []
    for workers in (1, 3):
        with pytest.raises(mosad.EvaluationError, match="in the strip") as caught:
            mosad.optimize(moody, BOX, workers=workers, budget=12_000, seed=1)
        errors.append(caught.value)
    assert teams
    assert errors[0].design.tolist() == errors[1].design.tolist()
    assert_same(errors[1].result, errors[0].result)


def test_a_benchmark_on_threads_gives_the_result_of_one(teams):
    result = mosad.optimize("OSY", workers=3, **RUN)
    assert teams
    assert_same(result, mosad.optimize("OSY", **RUN))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_going_between_the_pool_and_the_compiled_loop_loses_nothing(
    monkeypatch, teams, asynchronous
):
    limits = iter([1.0] * 12 + [0.0] * 4 + [1.0] * 10**5)
    quick = property(lambda _: next(limits))
    options = {"on_error": "skip", "budget": 12_000, "seed": 1}
    expected, returns = mosad.optimize(moody, BOX, **options), []
    monkeypatch.setattr(compiled_evaluator.CompiledEvaluator, "quick_seconds", quick)
    monkeypatch.setattr(compiled_evaluator, "_STRETCH_SECONDS", 1e-3)
    back = pool_evaluator.PoolEvaluator.come_back
    monkeypatch.setattr(
        pool_evaluator.PoolEvaluator, "come_back", lambda e: returns.append(back(e))
    )
    result = mosad.optimize(moody, BOX, workers=3, asynchronous=asynchronous, **options)
    assert teams and len(returns) > asynchronous
    assert result.n_evals == 12_000
    if not asynchronous:
        assert_same(result, expected)


def test_a_slow_compiled_function_runs_on_threads_and_reaches_the_journal(tmp_path):
    @numba.njit
    def slow(x):
        total = 0.0
        for i in range(200_000):
            total += np.sin(x[0] + i)
        return x[0] + 1e-12 * total, 1 - x[0]

    before, seen = children(), []
    options = {"budget": 320, "seed": 1, "callback": lambda _: seen.extend(children() - before)}
    mosad.optimize(slow, BOX, workers=2, out=tmp_path, **options)
    assert not seen
    assert len(list(read_entries(tmp_path / "journal.jsonl"))) == 320


def test_functions_that_start_threads_or_call_c_get_processes():
    parallel = numba.njit(parallel=True)(lambda x: x.sum())
    in_c = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)
    functions = {
        (lambda x: (np.float64(x[0]), numba.float64(x[1]))): True,
        (lambda x: moody(x)): True,
        (lambda x: (parallel(x), 0.0)): False,
        (lambda x: (in_c(x[0]), 0.0)): False,
    }
    for function, expected in functions.items():
        assert threads.suits_threads(spec_of(mosad.Problem(numba.njit(function), BOX))) == expected


def test_chunks_give_the_result_of_one_process_whatever_the_answers(chunks, tmp_path):
    reused = np.zeros(2)

    def changeable(x):
        if x[1] > 1.5:
            return None if x[0] > 0 else 1 / 0
        reused[:] = bowls(x)
        return reused if x[0] > 0.5 else (np.nan, 1) if x[1] < -1.5 else bowls(x)

    expected = mosad.optimize(changeable, BOX, on_error="skip", **RUN)
    result = mosad.optimize(changeable, BOX, on_error="skip", workers=2, out=tmp_path, **RUN)
    assert len(chunks) > 100 and result.n_failed
    assert_same(result, expected)
    failures = [entry for entry in read_entries(tmp_path / "journal.jsonl") if entry.failure]
    assert len(failures) == result.n_failed


@pytest.mark.parametrize("trouble", ["crash", "hang"])
def test_trouble_within_a_chunk_costs_only_its_own_design(chunks, tmp_path, trouble):
    designs, options = [], {"budget": 700, "seed": 3, "on_error": "skip"}
    mosad.optimize(lambda x: designs.append(x.tolist()) or bowls(x), BOX, **options)
    bad = designs[403]

    def troubled(x):
        if x.tolist() == bad:
            os._exit(3) if trouble == "crash" else time.sleep(60)
        time.sleep(3e-4)
        log(tmp_path / "calls", x.tolist())
        return bowls(x)

    timeout = 1.0 if trouble == "hang" else None
    result = mosad.optimize(troubled, BOX, workers=2, timeout=timeout, **options)
    expected = mosad.optimize(lambda x: None if x.tolist() == bad else bowls(x), BOX, **options)
    assert chunks and result.first_failure.startswith("evaluation 404,")
    np.testing.assert_array_equal(result.F, expected.F)
    assert len(logged(tmp_path / "calls")) == 699


def test_a_slow_design_ends_its_chunk_and_the_journal_has_those_before_it(chunks, tmp_path):
    journal = tmp_path / "run" / "journal.jsonl"
    designs, options = [], {"budget": 700, "seed": 3}
    expected = mosad.optimize(lambda x: designs.append(x.tolist()) or bowls(x), BOX, **options)

    def waits_for_the_journal(x):
        time.sleep(3e-4)
        if x.tolist() == designs[403] and first_time(tmp_path / "waited"):
            deadline = time.monotonic() + 20
            while b'"evaluation":403,' not in journal.read_bytes():
                assert time.monotonic() < deadline
                time.sleep(0.03)
            time.sleep(0.03)
        return bowls(x)

    result = mosad.optimize(waits_for_the_journal, BOX, workers=2, out=journal.parent, **options)
    assert chunks
    assert_same(result, expected)
