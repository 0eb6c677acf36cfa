import os
import threading
import time

import numba
import numpy as np
import pytest
from slow.support import BOX, assert_same, bowls, children, first_time, log, logged

import mosad

RUN = {"budget": 60, "seed": 3, "surrogate": False}


@pytest.fixture(autouse=True)
def no_children_are_left():
    before = children()
    yield
    assert children() <= before


def test_a_closure_runs_in_other_processes_with_the_same_result(tmp_path):
    def shifted(x):
        log(tmp_path / "pids", os.getpid())
        print("what it prints stays off the worker's pipe")
        time.sleep(0.002)
        return bowls(x - 0.25)

    limit = lambda x: [0.1 - x[0]]  # noqa: E731
    result = mosad.optimize(shifted, BOX, constraints=limit, workers=3, **RUN)
    pids = logged(tmp_path / "pids")
    assert len(pids) == 60
    assert len(set(pids)) > 1
    assert str(os.getpid()) not in pids
    assert_same(result, mosad.optimize(shifted, BOX, constraints=limit, **RUN))


def test_named_problems_keep_their_other_outputs():
    def evaluate(design):
        size = design["rule"](design["n"])
        return {"a": size, "b": 1 / size + design["x"], "note": f"n={design['n']}"}

    variables = {
        "x": mosad.Real(0, 1),
        "n": mosad.Integer(1, 9),
        "rule": mosad.Choice([lambda n: n, lambda n: n * n]),
    }
    problem = mosad.Problem(evaluate, variables=variables, objectives=["a", "b"])
    result = mosad.optimize(problem, workers=2, **RUN)
    assert result.extras[0]["note"].startswith("n=")
    assert_same(result, mosad.optimize(problem, **RUN))


def test_a_vectorised_function_is_split_and_a_bad_design_fails_alone():
    def many(X):
        if (X[:, 0] > 1.2).any():
            raise ValueError("too far")
        return np.column_stack(bowls(X.T))

    options = {"vectorized": True, "on_error": "skip", **RUN}
    result = mosad.optimize(many, BOX, workers=2, **options)
    assert 0 < result.n_failed < 30
    assert_same(result, mosad.optimize(many, BOX, **options))


def test_njit_functions_and_benchmarks():
    compiled = numba.njit(lambda x: (x[0] ** 2, (x[0] - 1) ** 2 + x[1] * x[1]))
    for problem in (mosad.Problem(compiled, BOX), mosad.problems.get("ZDT1")):
        assert_same(mosad.optimize(problem, workers=2, **RUN), mosad.optimize(problem, **RUN))


def test_a_worker_that_dies_once_costs_no_other_evaluation(tmp_path):
    def fragile(x):
        log(tmp_path / "calls")
        if len(logged(tmp_path / "calls")) > 20 and first_time(tmp_path / "died"):
            os._exit(1)
        return bowls(x)

    assert_same(mosad.optimize(fragile, BOX, workers=2, **RUN), mosad.optimize(bowls, BOX, **RUN))
    assert len(logged(tmp_path / "calls")) == 61


def test_a_design_that_always_kills_its_worker():
    def deadly(x):
        return os._exit(7) if x[0] == 0.5 else bowls(x)

    options = {"start": [[0.0, 0.0], [0.5, 1.0]], "workers": 2, **RUN}
    with pytest.raises(mosad.EvaluationError, match=r"died 3 times.*code 7") as caught:
        mosad.optimize(deadly, BOX, **options)
    assert caught.value.design.tolist() == [0.5, 1.0]
    result = mosad.optimize(deadly, BOX, on_error="skip", **options)
    assert result.n_evals == 60
    assert result.first_failure.startswith("evaluation 2,")


def test_an_exception_brings_its_type_and_its_traceback():
    def broken(x):
        return 1 / 0

    with pytest.raises(mosad.EvaluationError, match="ZeroDivisionError") as caught:
        mosad.optimize(broken, BOX, workers=2, **RUN)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert "in broken" in caught.value.__cause__.__notes__[0]


def test_answers_and_exceptions_that_pickle_cannot_carry():
    class Fussy(Exception):
        def __init__(self, a, b):
            super().__init__(f"{a} and {b}")

    def evaluate(x):
        if x[0] > 1:
            raise Fussy(1, 2)
        return {"a": x[0], "b": -x[0], "lock": threading.Lock()}

    problem = mosad.Problem(evaluate, BOX, objectives=["a", "b"])
    result = mosad.optimize(problem, workers=2, on_error="skip", **RUN)
    assert result.first_failure.endswith("Fussy: 1 and 2")
    assert "lock" in result.extras[0]["lock"]


def test_a_function_that_cannot_be_sent_is_refused_before_the_folder_is_made(tmp_path):
    lock = threading.Lock()
    with pytest.raises(mosad.InputError, match=r"cannot be sent.*ThreadPoolExecutor"):
        mosad.optimize(lambda x: lock and bowls(x), BOX, workers=2, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_module_that_starts_workers_on_import_does_not_breed(tmp_path, monkeypatch):
    (tmp_path / "eager_model.py").write_text(
        "import mosad\ndef f(x): return x[0], -x[0]\n"
        "mosad.optimize(f, [(0, 1)], budget=10, workers=2)\n",
        encoding="utf-8",
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(mosad.InputError, match="__main__"):
        __import__("eager_model")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers must be a whole number"),
        ({"workers": 2, "executor": "tcp://127.0.0.1:1"}, "not both"),
        ({"executor": 4}, "use workers=N"),
    ],
)
def test_bad_choices(options, message):
    with pytest.raises(mosad.InputError, match=message):
        mosad.optimize(bowls, BOX, **options)
