"""A broken set-up stops the run and costs no budget. A bad region does not stop it."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import Recorder
from slow.support import BOX, bowls, command

import mosad


class Licensed:
    """Works for the first calls, and then fails in the given way."""

    def __init__(self, calls, failure=None):
        self.left, self.failure, self.designs = calls, failure, []

    def __call__(self, x):
        self.designs.append(tuple(x))
        self.left -= 1
        if self.left >= 0:
            return bowls(x)
        if isinstance(self.failure, Exception):
            raise self.failure
        return self.failure


@pytest.mark.parametrize(
    ("failure", "cause"),
    [(RuntimeError("no licence"), "no licence"), (None, "None"), ((np.nan, 1), "not finite")],
)
@pytest.mark.parametrize("keywords", [{}, {"algorithm": "de"}, {"threads": 4}, {"budget": 50_000}])
def test_an_outage_does_not_spend_the_budget(tmp_path, failure, cause, keywords):
    f, options = Licensed(40, failure), {"budget": 1000, "on_error": "skip", "seed": 1} | keywords
    with (
        ThreadPoolExecutor(4) as threads,
        pytest.raises(mosad.EvaluationError, match=cause) as stop,
    ):
        executor = threads if options.pop("threads", 0) else None
        mosad.optimize(f, BOX, out=tmp_path, executor=executor, **options)
    assert len(f.designs) <= 90
    for result in (stop.value.result, mosad.load(tmp_path)):
        assert (result.n_evals, result.n_failed, result.first_failure) == (40, 0, None)
    repaired = Licensed(10**6)
    result = mosad.resume(tmp_path, repaired)
    assert (result.n_evals, result.n_failed) == (options["budget"], 0)
    assert len(repaired.designs) == options["budget"] - 40
    assert set(f.designs[40:48]) <= set(repaired.designs)


def test_an_outage_of_a_vectorised_function_or_at_the_end_of_the_budget():
    f = Licensed(40, (np.nan, np.nan))
    with pytest.raises(mosad.EvaluationError, match="set-up"):
        mosad.optimize(lambda X: np.array([f(x) for x in X]), BOX, vectorized=True, budget=1000)
    with pytest.raises(mosad.EvaluationError, match="last 6 evaluations failed"):
        mosad.optimize(Licensed(394), BOX, budget=400)


def test_the_repaired_function_may_have_another_name(tmp_path):
    licensed = Licensed(40)
    with pytest.raises(mosad.EvaluationError):
        mosad.optimize(lambda x: licensed(x), BOX, budget=400, seed=1, out=tmp_path)
    with pytest.warns(UserWarning, match="goes on with the function 'bowls'"):
        assert mosad.resume(tmp_path, bowls).n_failed == 0


def test_resuming_during_the_outage_loses_nothing_either(tmp_path):
    with pytest.raises(mosad.EvaluationError):
        mosad.optimize(Licensed(40), BOX, budget=1000, seed=1, out=tmp_path)
    (tmp_path / "checkpoint.npz").unlink()
    with pytest.raises(mosad.EvaluationError, match="set-up"), pytest.warns(match="rebuilt"):
        mosad.resume(tmp_path, Licensed(0))
    result = mosad.resume(tmp_path, Licensed(10**6))
    assert (result.n_evals, result.n_failed) == (1000, 0)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_problem_where_96_per_cent_of_designs_fail_runs_to_its_end(seed):
    f = Recorder(lambda x: bowls(x) if (x[0] * 12345.678 + x[1] * 9876.543) % 1 < 0.04 else None)
    result = mosad.optimize(f, BOX, budget=1000, seed=seed)
    assert result.n_evals == 1000 and result.n_failed > 850
    assert len(f.designs) <= 1025


def test_a_program_whose_output_is_renamed(tmp_path, capsys):
    (tmp_path / "solver.py").write_text(
        "import json, os, sys\nx = json.load(sys.stdin)['x']\n"
        "here = os.path.dirname(__file__)\n"
        "if os.environ['MOSAD_EVALUATION'] == '13' and not os.path.exists(here + '/fixed'):\n"
        "    open(here + '/renamed', 'w').close()\n"
        "print(json.dumps({'a': x, 'c' if os.path.exists(here + '/renamed') else 'b': 1 - x}))\n"
    )
    (tmp_path / "p.toml").write_text(
        f"command = [{json.dumps(sys.executable)}, '-S', 'solver.py']\nbudget = 32\nseed = 1\n"
        "variables = { x = { low = 0, high = 1 } }\nobjectives = { a = 'min', b = 'min' }\n"
    )
    assert command("run", tmp_path / "p.toml", "--out", tmp_path / "run", "--no-report") == 1
    assert "worked before: the program's answer has no 'b'" in capsys.readouterr().err
    (tmp_path / "renamed").rename(tmp_path / "fixed")
    assert command("resume", tmp_path / "run", "--no-report") == 0
    result = mosad.load(tmp_path / "run")
    assert (result.n_evals, result.n_failed) == (32, 0)


@pytest.mark.parametrize("failure", [None, (np.nan, 0)])
def test_failed_designs_are_tried_again_on_request(tmp_path, failure):
    f = Recorder(lambda x: bowls(x) if x[0] < 0.7 else failure)
    first = mosad.optimize(f, BOX, budget=600, seed=1, out=tmp_path)
    failed = [x.tolist() for x in f.designs if x[0] >= 0.7]
    assert first.n_failed == len(failed) > 0
    repaired = Recorder(lambda x: bowls(x) if x[0] < 1.5 else None)
    result = mosad.resume(tmp_path, repaired, retry_failed=True)
    assert [x.tolist() for x in repaired.designs] == failed
    assert (result.n_evals, result.n_failed) == (600, sum(x[0] >= 1.5 for x in failed))
    assert result.X[:, 0].max() > 0.8
    assert mosad.resume(tmp_path, Recorder(bowls), retry_failed=True).n_failed == 0


def test_retries_and_timeouts_are_keywords_that_the_folder_remembers(tmp_path):
    f = Recorder(lambda x: bowls(x) if len(f.designs) % 3 == 0 else 1 / 0)
    mosad.optimize(f, BOX, budget=400, retries=2, seed=1, out=tmp_path, max_time=0)
    result = mosad.resume(tmp_path, f)
    assert (result.n_evals, result.n_failed, len(f.designs)) == (400, 0, 1200)

    def hanging(x):
        time.sleep(60 * (x[0] == 1))
        return x[0], 1 - x[0]

    result = mosad.optimize(hanging, [(0, 1)], budget=3, start=[1], timeout=0.5, seed=1)
    assert result.n_failed == 1 and "timeout of 0.5 s" in result.first_failure
    with pytest.raises(mosad.InputError, match="timeout"):
        mosad.optimize(bowls, BOX, timeout=-1)


@pytest.mark.parametrize("workers", [None, 2])
def test_sys_exit_is_an_error_that_names_the_design(workers):
    with pytest.raises(mosad.EvaluationError, match=r"(?s)sys\.exit\(0\).*\[1\.0, 0\.5\]"):
        mosad.optimize(lambda x: sys.exit(0), BOX, start=[1, 0.5], workers=workers)
