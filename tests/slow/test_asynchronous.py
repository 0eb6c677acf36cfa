"""`asynchronous=True`: no worker waits for another, and the budget is never exceeded."""

import itertools
import shutil
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import Recorder, bowls_of_rows
from slow.support import BOX, assert_same, bowls

import mosad
from mosad._search.running.balance import Balance


def uneven(x):
    time.sleep(0.004 * (x[0] * 1234.5 % 1))
    return bowls(x)


def run(function, threads=8, **options):
    with ThreadPoolExecutor(threads) as pool:
        return mosad.optimize(function, BOX, seed=1, executor=pool, asynchronous=True, **options)


@pytest.mark.parametrize(
    "options", [{"budget": 400, "surrogate": False}, {"budget": 400}, {"budget": 40}]
)
def test_a_slow_design_holds_up_nothing(options):
    counter, others_done = itertools.count(1), threading.Event()

    def f(x):
        place = next(counter)
        if place == options["budget"]:
            others_done.set()
        assert place != 3 or others_done.wait(60)
        return bowls(x)

    result = run(f, **options)
    assert (result.n_evals, next(counter) - 1) == (options["budget"],) * 2
    assert result.F.tolist() == [list(bowls(x)) for x in result.X]
    assert ("surrogate" in str(result)) == options.get("surrogate", True)


def test_more_workers_than_a_batch_are_all_used():
    together = threading.Barrier(40, timeout=60)

    def f(x):
        together.wait()
        return bowls(x)

    with warnings.catch_warnings(action="error"):
        assert run(f, threads=40, budget=400).n_evals == 400


def test_the_front_is_as_good_and_no_design_is_repeated():
    f = Recorder(uneven)
    result, alone = run(f, threads=32, budget=1000), mosad.optimize(bowls, BOX, budget=1000, seed=1)
    assert len({tuple(x) for x in f.designs}) == len(f.designs) == 1000
    volumes = [mosad.indicators.hypervolume(each.F, [1.1, 1.1]) for each in (result, alone)]
    assert volumes[0] > 0.99 * volumes[1]


def test_vectorised_functions_local_workers_and_the_papers_presets():
    assert run(bowls_of_rows, vectorized=True, budget=400, batch_size=3).n_evals == 400
    result = mosad.optimize(uneven, BOX, budget=310, workers=2, asynchronous=True)
    assert result.F.tolist() == [list(bowls(x)) for x in result.X] and result.n_evals == 310
    with pytest.warns(UserWarning, match="lockstep"):
        assert run(uneven, algorithm="de", budget=400).n_evals == 400


@pytest.mark.parametrize("budget", [400, 60])
def test_a_kill_loses_only_what_is_under_way(tmp_path, budget):
    counter, lock = itertools.count(1), threading.Lock()

    def copying(x):
        with lock:
            if next(counter) == budget // 2:
                shutil.copytree(tmp_path / "run", tmp_path / "killed")
        return uneven(x)

    run(copying, budget=budget, out=tmp_path / "run")
    before = mosad.load(tmp_path / "killed")
    assert before.n_evals >= budget // 2 - 9
    f = Recorder(uneven)
    with ThreadPoolExecutor(32) as pool, warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*the function has changed")  # It has, to a recorder.
        after = mosad.resume(tmp_path / "killed", mosad.Problem(f, BOX), executor=pool)
    assert (after.n_evals, len(f.designs)) == (budget, budget - before.n_evals)
    assert mosad.indicators.igd_plus(after.archive.F, before.F) == 0


def test_an_outage_and_an_exception_stop_it(tmp_path):
    counter = itertools.count()
    with pytest.raises(mosad.EvaluationError, match="set-up"):
        run(lambda x: uneven(x) if next(counter) < 40 else None, budget=1000, out=tmp_path)
    assert next(counter) < 100
    assert mosad.resume(tmp_path, lambda x: bowls(x)).n_failed == 0
    with pytest.raises(mosad.EvaluationError, match="ZeroDivisionError") as caught:
        run(lambda x: uneven(x) if x[0] < 1.5 else 1 / 0, budget=1000)
    assert caught.value.design[0] >= 1.5


@pytest.mark.parametrize("options", [{"batch_size": 3}, {"batch_size": 20}, {"budget": 30}])
def test_without_it_a_seed_gives_one_result_and_idle_workers_one_warning(options):
    options = {"budget": 400, "seed": 1} | options
    with (
        ThreadPoolExecutor(32) as pool,
        pytest.warns(UserWarning, match="asynchronous=True") as said,
    ):
        result = mosad.optimize(uneven, BOX, executor=pool, **options)
    assert len(said) == 1
    assert_same(result, mosad.optimize(bowls, BOX, **options))


def test_workers_that_wait_for_slow_designs_get_the_warning_too(monkeypatch):
    monkeypatch.setattr("mosad._search.running.pool_evaluator._SECONDS_TO_JUDGE", 0)
    counter = itertools.count()

    def f(x):
        time.sleep(0.3 * (next(counter) % 8 == 0))
        return bowls(x)

    with ThreadPoolExecutor(8) as pool, pytest.warns(UserWarning, match="idle .*% of the time"):
        mosad.optimize(f, BOX, budget=40, surrogate=False, executor=pool)


def test_the_slow_side_of_a_front_gets_more_of_the_designs():
    def share_of_slow_side(slowness):
        search = mosad.Optimizer(bounds=BOX, budget=1000, seed=1, surrogate=False)._search
        balance, out, made = Balance(search), [], []
        while not search.finished:
            out += balance.propose(32 - len(out), 32)
            x = search.design(number := out.pop(0))
            balance.note(number, slowness if x[0] > 0.5 else 1.0)
            search.record(number, search.reader.read(bowls(x)))
            made.append(x[0] > 0.5)
        assert len(made) == 1000
        return sum(made) / 1000

    assert share_of_slow_side(10.0) > share_of_slow_side(1.0) + 0.05
