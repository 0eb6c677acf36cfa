import pickle
import random
import signal
import subprocess
import sys
import time

import numba
import numpy as np
import pytest
from helpers import (
    ALGORITHMS,
    BOX,
    Recorder,
    assert_same,
    bowls,
    bowls_of_rows,
    dominated,
    python_command,
    run_python,
)

import mosad

compiled_bowls = numba.njit(bowls)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_plain_vectorised_compiled_and_told_functions_give_one_result(algorithm):
    options = {"algorithm": algorithm, "budget": 24_000, "seed": 3}
    plain = mosad.optimize(bowls, BOX, **options)
    assert_same(plain, mosad.optimize(compiled_bowls, BOX, **options))
    assert_same(plain, mosad.optimize(bowls_of_rows, BOX, vectorized=True, **options))
    optimizer = mosad.Optimizer(bounds=BOX, **options)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [bowls(x) for x in batch.designs])
    assert_same(plain, optimizer.result())
    assert not dominated(plain.F).any()
    np.testing.assert_array_equal(plain.F, bowls_of_rows(plain.X))
    assert np.median(abs(plain.X[:, 1])) < 0.05


@pytest.mark.parametrize(("name", "m"), [("C2-DTLZ2", 6), ("OSY", 2)])
def test_a_benchmark_gives_what_its_functions_give(name, m):
    problem = mosad.problems.get(name, n_obj=m)
    options = {"budget": 3000, "seed": 1}
    by_hand = mosad.optimize(
        problem.evaluate, problem.bounds, constraints=problem.constraints, **options
    )
    assert_same(mosad.optimize(problem, **options), by_hand)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("budget", [1, 7, 25, 101, 777])
def test_the_budget_is_spent_and_never_exceeded(algorithm, budget):
    f = Recorder(bowls)
    result = mosad.optimize(f, BOX, algorithm=algorithm, budget=budget, seed=1)
    assert len(f.designs) == result.n_evals == budget
    assert 1 <= len(result.F) <= 100
    assert "budget" in result.stop_reason
    assert (abs(np.array(f.designs)) <= 2).all()


def test_a_drawn_seed_is_recorded_and_repeats_in_a_new_process():
    result = mosad.optimize("DTLZ2", budget=3000)
    code = (
        f"import mosad; print(mosad.optimize('DTLZ2', budget=3000, seed={result.seed}).F.tolist())"
    )
    assert run_python(code).strip() == str(result.F.tolist())
    assert mosad.optimize("DTLZ2", budget=3000).seed != result.seed


def test_global_random_states_are_neither_read_nor_changed():
    results = []
    for seed in (1, 2):
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        before = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
        results.append(mosad.optimize(bowls, BOX, budget=500, seed=9))
        mosad.optimize(bowls, BOX, budget=20)
        assert before == (random.getstate(), pickle.dumps(np.random.get_state()))  # noqa: NPY002
    assert_same(*results)


@pytest.mark.parametrize("compile_", [lambda f: f, numba.njit])
def test_no_array_is_shared_with_the_caller_or_the_function(compile_):
    def vandal(x):
        values = x[0] * x[0] + x[1] * x[1], (x[0] - 1) * (x[0] - 1) + x[1] * x[1]
        x[:] = 99.0
        return values

    bounds, start = np.array(BOX, dtype=float), np.array([[0.5, 0.5]])
    options = {"budget": 22_000, "seed": 1, "start": start}
    result = mosad.optimize(compile_(vandal), bounds, **options)
    assert_same(result, mosad.optimize(bowls, BOX, **options))
    assert (bounds.tolist(), start.tolist()) == ([[-2, 2], [-2, 2]], [[0.5, 0.5]])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_equal_bounds_fix_a_variable(algorithm):
    f = Recorder(bowls)
    mosad.optimize(f, [(-2, 2), (0.3, 0.3)], algorithm=algorithm, budget=600, seed=1)
    assert {x[1] for x in f.designs} == {0.3}
    assert mosad.optimize(bowls, [(1, 1), (2, 2)], algorithm=algorithm).n_evals == 1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_objectives_may_be_zero_negative_or_constant(algorithm):
    def f(x):
        return max(x[0], 0.0), -5 - x[0] + x[1] ** 2, 0.0

    result = mosad.optimize(f, BOX, algorithm=algorithm, budget=6000, seed=1)
    assert result.n_failed == 0
    assert result.F[:, 0].min() == 0
    assert result.F[:, 1].min() < -6.9


def test_compiled_functions_may_return_arrays_mixed_tuples_and_constraints():
    options = {"budget": 22_000, "seed": 1}
    as_array = numba.njit(lambda x: np.array([x[0], 1 - x[0] + x[1] ** 2]))
    mixed = numba.njit(lambda x: (x[0], int(10 - 5 * x[0])))
    limit = numba.njit(lambda x: (0.5 - x[0],))
    for f in (as_array, mixed):
        result = mosad.optimize(f, BOX, constraints=limit, **options)
        assert_same(result, mosad.optimize(f.py_func, BOX, constraints=limit.py_func, **options))
        assert result.X[:, 0].min() >= 0.5


def test_a_second_process_and_a_second_function_compile_no_kernel():
    code = """
        import mosad, numba
        from mosad._jit import on_compile
        with on_compile(lambda: print("compiling")):
            for power in (2, 4):
                f = numba.njit(lambda x: (x[0] ** power, (x[0] - 1) ** power))
                print(mosad.optimize(f, [(-1, 2)], budget=30_000).n_evals)
    """
    run_python(code)
    assert run_python(code).split() == ["30000", "30000"]


def test_importing_and_help_load_nothing_heavy():
    code = """
        import sys, mosad
        from mosad._cli.app import build_app
        build_app()
        print(sorted({"numba", "numpy", "pandas", "scipy", "matplotlib"} & set(sys.modules)))
    """
    assert run_python(code).strip() == "[]"


def test_a_result_pickles_even_where_its_function_does_not():
    result = mosad.optimize(lambda x: bowls(x), BOX, budget=40, seed=1)
    assert_same(pickle.loads(pickle.dumps(result)), result)


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
@pytest.mark.parametrize("problem", ["'DTLZ2'", "bowls, BOX", "numba.njit(bowls), BOX"])
def test_ctrl_c_ends_an_endless_run_with_the_best_so_far(problem):
    code = f"""
        import signal, mosad, numba
        from helpers import BOX, bowls
        signal.signal(signal.SIGINT, signal.default_int_handler)
        say_when_under_way = lambda p: p.n_evals > 1500 and print(flush=True)
        r = mosad.optimize({problem}, budget=10**12, callback=say_when_under_way)
        print(len(r.F), r.stop_reason)
    """
    with subprocess.Popen(python_command(code), stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            output = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    assert output.strip() == "100 The run was interrupted by Ctrl-C."


def test_kernels_work_where_no_folder_can_hold_a_cache():
    code = """
        from numba.core import caching
        caching.CacheImpl._locator_classes = []
        import mosad
        print(mosad.problems.get("ZDT1", n_var=2).evaluate([0.25, 0.0]).tolist())
    """
    assert run_python(code).strip() == "[0.25, 0.5]"
