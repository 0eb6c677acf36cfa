"""Finding a benchmark, calling it, and what that compiles."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from mosad import problems
from mosad._errors import InputError


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("dtlz2", "DTLZ2"),
        ("DTLZ-2", "DTLZ2"),
        ("c1dtlz3", "C1-DTLZ3"),
        ("Welded_Beam", "welded-beam"),
    ],
)
def test_any_spelling_of_a_name_is_found(given, name):
    assert problems.get(given).name == name


@pytest.mark.parametrize(
    ("name", "n_obj", "n_var"),
    [("DTLZ1", None, 7), ("DTLZ2", 10, 19), ("DTLZ7", 5, 24), ("UF1", 2, 30), ("UF8", 3, 30)],
)
def test_usual_sizes(name, n_obj, n_var):
    problem = problems.get(name, n_obj)
    assert problem.bounds.shape == (n_var, 2)
    assert problem.n_obj == (n_obj or 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("kursawe",), "no benchmark called 'kursawe'"),
        (("weldedbean",), "Did you mean 'welded-beam'"),
        ((None,), "no benchmark called None"),
        (("DTLZ2", 1), "from 2 to 20"),
        (("DTLZ2", 21), "from 2 to 20"),
        (("DTLZ2", 2.5), "whole number"),
        (("DTLZ2", 5, 4), "n_var of DTLZ2 with 5 objectives must be a whole number from 5"),
        (("DTLZ2", 3, 10**12), "to 1,000,000"),
        (("UF1", 3), "always has 2 objectives"),
        (("UF1", None, 2), "from 3"),
        (("UF8", None, 4), "from 5"),
        (("ZDT1", None, 1), "from 2"),
        (("WFG4", 3, 4), "from 5"),
        (("WFG2", 3, 9), "must be even"),
        (("OSY", None, 5), "always has 6 variables"),
    ],
)
def test_an_impossible_request_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        problems.get(*arguments)


def test_a_matrix_gives_rows_and_a_vector_gives_one():
    problem = problems.get("BNH")
    assert problem.evaluate([[0, 0], [5, 3]]).tolist() == [[0, 50], [136, 4]]
    assert problem.evaluate([5, 3]).tolist() == [136, 4]
    assert problem.constraints([0, 0]).shape == (2,)
    assert problem.evaluate(np.empty((0, 2))).shape == (0, 2)
    assert problems.get("ZDT1").constraints(np.zeros((4, 30))).shape == (4, 0)


@pytest.mark.parametrize("X", [np.zeros((2, 3)), [1.0], 1.0, np.zeros((1, 1, 2)), [["a", "b"]]])
def test_designs_of_the_wrong_form_are_refused(X):
    with pytest.raises(InputError, match="BNH"):
        problems.get("BNH").evaluate(X)


def test_a_benchmark_pickles_by_name_and_size():
    problem = problems.get("C3-DTLZ4", 4, 500)
    X = np.random.default_rng(0).random((3, 500))
    stored = pickle.dumps(problem)
    assert len(stored) < 200
    assert np.array_equal(pickle.loads(stored).constraints(X), problem.constraints(X))
    assert np.array_equal(pickle.loads(pickle.dumps(problem.evaluate))(X), problem.evaluate(X))


COMPILES = """
import sys
import numpy as np
from mosad import problems

problems.names()
assert "numba" not in sys.modules
problem = problems.get("DTLZ2")
frozen = np.zeros((12, 2)).T
frozen.flags.writeable = False
for X in (frozen, np.zeros(12, dtype=int), problem.bounds.T):
    problem.evaluate(X)
kernels = [problems.get(name)._spec.kernel for name in problems.names()]
print(sum(len(k.signatures) for k in kernels), len(problem._spec.kernel.stats.cache_misses))
"""


def test_one_kernel_is_compiled_and_only_by_the_first_process(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", COMPILES]
    answers = [subprocess.check_output(command, env=environment).split() for _ in range(2)]
    assert answers == [[b"1", b"1"], [b"1", b"0"]]
