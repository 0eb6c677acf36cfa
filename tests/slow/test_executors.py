import multiprocessing
import os
import random
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from slow.support import BOX, assert_same, bowls, logged

import mosad
from mosad._evaluation.parallel import pools

RUN = {"budget": 120, "seed": 5, "surrogate": False}


@pytest.fixture
def threads():
    with ThreadPoolExecutor(8) as executor:
        yield executor


def shuffled(function):
    """The function, with answers that arrive in another order each time."""

    def late(x):
        time.sleep(random.uniform(0, 0.004))
        return function(x)

    return late


def moody(x):
    if x[1] > 0.5:
        raise ValueError(f"no {x[1]}")
    return None if x[0] < -1 else bowls(x)


def test_failures_do_not_depend_on_the_order_of_arrival(threads):
    expected = mosad.optimize(moody, BOX, on_error="skip", **RUN)
    assert expected.n_failed > 3
    for _ in range(3):
        result = mosad.optimize(shuffled(moody), BOX, on_error="skip", executor=threads, **RUN)
        assert_same(result, expected)


@pytest.mark.parametrize("function", [moody, lambda x: (1, 2, 3) if x[0] > 0 else bowls(x)])
def test_the_error_is_that_of_a_run_in_one_process(threads, function):
    for seed in range(6):
        with pytest.raises(mosad.MosadError) as alone:
            mosad.optimize(function, BOX, **RUN | {"seed": seed})
        with pytest.raises(mosad.MosadError) as together:
            mosad.optimize(shuffled(function), BOX, executor=threads, **RUN | {"seed": seed})
        assert str(together.value) == str(alone.value)
        assert_same(together.value.result, alone.value.result)


def test_evaluations_overlap_and_threads_need_no_pickling(threads):
    meeting = threading.Barrier(8, timeout=30)

    def sociable(x):
        meeting.wait()
        return bowls(x)

    assert (
        mosad.optimize(sociable, BOX, executor=threads, budget=32, seed=1, batch_size=8).n_evals
        == 32
    )
    assert threads.submit(int, "4").result() == 4


def test_the_papers_presets_switch_to_lockstep_and_say_so(threads):
    options = {"budget": 400, "seed": 1}
    with pytest.warns(UserWarning, match="switched to lockstep"):
        result = mosad.optimize(bowls, BOX, algorithm="de", executor=threads, **options)
    assert "lockstep" in result.notes[0]
    lockstep = mosad.Settings.preset("de", order="lockstep")
    assert_same(result, mosad.optimize(bowls, BOX, algorithm=lockstep, **options))


def test_a_run_in_the_papers_order_keeps_it_on_resuming(threads, tmp_path):
    options = {"algorithm": "de", "budget": 200, "seed": 1}
    mosad.optimize(bowls, BOX, out=tmp_path, max_time=0, **options)
    with pytest.warns(UserWarning, match="do not speed it up"):
        result = mosad.resume(tmp_path, bowls, executor=threads)
    assert_same(result, mosad.optimize(bowls, BOX, **options))


def test_the_time_limit_keeps_what_was_under_way(threads, tmp_path):
    calls = []

    def counted(x):
        calls.append(x)
        time.sleep(random.uniform(0.001, 0.02))
        return bowls(x)

    stopped = mosad.optimize(counted, BOX, executor=threads, max_time=0.03, out=tmp_path, **RUN)
    assert 0 < stopped.n_evals == len(calls) < 120
    assert_same(
        mosad.resume(tmp_path, counted, executor=threads), mosad.optimize(bowls, BOX, **RUN)
    )
    assert len(calls) == 120


def test_a_large_objective_is_not_sent_with_each_design(monkeypatch):
    table, loads = np.arange(100_000.0), []
    reduce = pools._Runner.__reduce__
    monkeypatch.setattr(
        pools._Runner, "__reduce__", lambda self: loads.append(self.with_job) or reduce(self)
    )
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        result = mosad.optimize(lambda x: bowls(x + table[0]), BOX, executor=executor, **RUN)
        assert_same(result, mosad.optimize(bowls, BOX, **RUN))
        assert len(loads) >= 120
        assert 1 <= sum(loads) <= 6

        with pytest.raises(mosad.EvaluationError, match="executor failed") as caught:
            mosad.optimize(lambda x: os._exit(1), BOX, executor=executor, **RUN)
        assert caught.value.result.n_evals == 0


def test_answers_that_came_after_an_exception_are_not_paid_for_again(threads, tmp_path):
    def first_is_bad(x):
        if x[0] == 0.5:
            while len(logged(tmp_path / "journal.jsonl")) < 8:
                time.sleep(0.005)
            raise ValueError("not this one")
        return bowls(x)

    options = {"start": [0.5, 0.5], "budget": 8, "seed": 1, "batch_size": 8}
    with pytest.raises(mosad.EvaluationError):
        mosad.optimize(first_is_bad, BOX, executor=threads, out=tmp_path, **options)
    assert "not this one" in mosad.load(tmp_path).stop_reason
    calls = []
    repaired = mosad.Problem(lambda x: calls.append(x) or bowls(x), BOX, name="first_is_bad")
    assert_same(mosad.resume(tmp_path, repaired), mosad.optimize(bowls, BOX, **options))
    assert len(calls) == 1
