import collections
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import ALGORITHMS, BOX, assert_same, bowls, bracket, bracket_problem, run_python

import mosad
from mosad import InputError, Optimizer


def finish(optimizer, f, batches=10**9):
    while batches and not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [f(design) for design in batch.designs])
        batches -= 1
    return optimizer.result()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_ask_and_tell_gives_the_result_of_optimize(algorithm):
    options = {"algorithm": algorithm, "budget": 900, "seed": 5}
    told = finish(Optimizer(bracket_problem(None), **options), bracket)
    assert_same(told, mosad.optimize(bracket_problem(), **options))


def test_constraints_may_be_told_or_left_to_the_problems_function():
    def g(x):
        return [0.5 - x[0]]

    problem = mosad.Problem(bowls, BOX, constraints=g)
    expected = mosad.optimize(problem, budget=400, seed=1)
    assert_same(finish(Optimizer(problem, budget=400, seed=1), bowls), expected)
    optimizer = Optimizer(bounds=BOX, budget=400, seed=1)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [bowls(x) for x in batch.X], constraints=0.5 - batch.X[:, :1])
    assert_same(optimizer.result(), expected)


def test_a_refused_tell_changes_nothing():
    optimizer = Optimizer(bounds=BOX, budget=400, seed=1)
    first = optimizer.ask()
    values = [bowls(x) for x in first.designs]
    with pytest.raises(InputError, match="3 were expected"):
        optimizer.tell(first, [(1, 2, 3), *values[1:]])
    with pytest.raises(InputError, match="must have 8 rows"):
        optimizer.tell(first, values[:-1])
    with pytest.raises(InputError, match="another run"):
        optimizer.tell(Optimizer(bounds=BOX, budget=400, seed=2).ask(), values)
    np.testing.assert_array_equal(optimizer.ask().X, first.X)
    optimizer.tell(first, values)
    with pytest.raises(InputError, match="already told"):
        optimizer.tell(first, values)
    finish(optimizer, bowls, batches=3)
    with pytest.raises(InputError, match="stale"):
        optimizer.tell(first, values)
    assert_same(finish(optimizer, bowls), mosad.optimize(bowls, BOX, budget=400, seed=1))
    with pytest.raises(InputError, match="nothing more to ask"):
        optimizer.ask()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_run_saved_and_loaded_at_every_step_is_the_unbroken_one(algorithm, tmp_path):
    settings = mosad.Settings.preset(algorithm, population=8, chain_length=2)
    options = {"algorithm": settings, "budget": 90, "seed": 1, "prefer": {"mass": 5}}
    optimizer, path = Optimizer(bracket_problem(None), **options), tmp_path / "state"
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.save(path)
        optimizer = Optimizer.load(path)
        optimizer.tell(batch, [bracket(design) for design in batch.designs])
    assert_same(optimizer.result(), mosad.optimize(bracket_problem(), **options))
    assert [entry.name for entry in tmp_path.iterdir()] == ["state"]


RESUME = """
    import sys, warnings, mosad
    from helpers import Recorder, bracket, bracket_problem
    warnings.simplefilter("ignore")
    def stop_later(design):
        if len(f.designs) == int(sys.argv[1]):
            raise KeyboardInterrupt
        return bracket(design)
    f = Recorder(stop_later)
    for folder in sys.argv[2:]:
        f.designs.clear()
        mosad.resume(folder, bracket_problem(f))
"""


def test_three_resumes_in_new_processes_equal_the_unbroken_run(tmp_path):
    options = {"budget": 5000, "seed": 2}
    for algorithm in ALGORITHMS:
        out = tmp_path / algorithm
        mosad.optimize(bracket_problem(), algorithm=algorithm, max_time=0, out=out, **options)
    for calls in (37, 3211, 0):
        run_python(RESUME, calls, *(tmp_path / algorithm for algorithm in ALGORITHMS))
        assert (mosad.load(tmp_path / "auto").n_evals < 5000) == bool(calls)
    for algorithm in ALGORITHMS:
        unbroken = mosad.optimize(bracket_problem(), algorithm=algorithm, **options)
        assert_same(mosad.load(tmp_path / algorithm), unbroken)


def test_a_compiled_run_with_a_full_archive_resumes_exactly(tmp_path):
    mosad.optimize("DTLZ2", seed=1, out=tmp_path, callback=lambda p: p.n_evals > 55_000)
    assert_same(mosad.resume(tmp_path), mosad.optimize("DTLZ2", seed=1))


def test_more_budget_goes_on_cooling_the_papers_presets(tmp_path):
    mosad.optimize("ZDT1", algorithm="de", budget=4100, seed=1, out=tmp_path)
    longer = mosad.resume(tmp_path, budget=9000)
    assert_same(longer, mosad.optimize("ZDT1", algorithm="de", budget=9000, seed=1))


def test_more_budget_holds_a_cooled_preset_at_its_final_temperature(tmp_path):
    settings = mosad.Settings.preset("de", cooling=0.01, chain_length=1)
    assert mosad.optimize("ZDT1", algorithm=settings, seed=1, out=tmp_path).n_evals < 1000
    longer = mosad.resume(tmp_path, budget=2000)
    assert (longer.n_evals, longer.history["temperature"][-1]) == (2000, 1e-6)


def test_more_budget_warms_auto_and_cools_it_again(tmp_path):
    short = mosad.optimize("ZDT1", budget=1000, seed=1, out=tmp_path, surrogate=False)
    with pytest.raises(InputError, match="budget is the total"):
        mosad.resume(tmp_path, budget=500)
    longer = mosad.resume(tmp_path, budget=4000)
    temperatures = longer.history["temperature"][len(short.history) :]
    assert temperatures[0] == pytest.approx(0.005 * (1e-6 / 0.005) ** 0.25)
    assert temperatures[-1] < 1.5e-6
    front = mosad.problems.get("ZDT1").pareto_front()
    assert mosad.indicators.igd(longer.F, front) < mosad.indicators.igd(short.F, front) / 2


@pytest.fixture
def saved(tmp_path):
    optimizer = Optimizer(bracket_problem(), budget=100, seed=1)
    finish(optimizer, bracket, batches=3)
    optimizer.save(tmp_path / "checkpoint")
    return tmp_path / "checkpoint"


def rewritten(path, **changes):
    with np.load(path, allow_pickle=False) as stored:
        arrays = {name: stored[name] for name in stored.files}
    content = io.BytesIO()
    np.savez(content, **{**arrays, **{k: change(arrays[k]) for k, change in changes.items()}})
    return content.getvalue()


def test_a_damaged_checkpoint_is_refused(saved):
    whole = saved.read_bytes()
    with zipfile.ZipFile(saved) as archive:
        place = archive.getinfo("best.npy").header_offset + 400
    flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
    edited = rewritten(saved, neighbours=lambda array: array + 10**6)
    for content in (b"", b"front,csv\n", whole[: len(whole) // 2], flipped, edited):
        saved.write_bytes(content)
        with pytest.raises(InputError, match="is damaged"):
            Optimizer.load(saved)


def test_a_newer_checkpoint_is_refused(saved):
    def newer(header):
        text = json.dumps(json.loads(header.tobytes()) | {"format_version": 99})
        return np.frombuffer(text.encode(), np.uint8)

    saved.write_bytes(rewritten(saved, header=newer))
    with pytest.raises(InputError, match=r"format version 99.*Upgrade mosad"):
        Optimizer.load(saved)


def test_another_problems_checkpoint_is_refused(saved, tmp_path):
    with pytest.raises(InputError, match="another problem: its variables differ"):
        Optimizer.load(saved, mosad.Problem(bowls, BOX))
    mosad.optimize("DTLZ2", budget=50, out=tmp_path / "run")
    with pytest.raises(InputError, match="named 'DTLZ2', not 'DTLZ3'"):
        mosad.resume(tmp_path / "run", mosad.problems.get("DTLZ3"))


def test_items_that_are_objects_need_the_problem_to_load(tmp_path):
    problem = mosad.Problem(variables={"f": mosad.Choice([bowls, bracket]), "x": mosad.Real(0, 1)})
    Optimizer(problem).save(tmp_path / "state")
    with pytest.raises(InputError, match="Pass the problem too"):
        Optimizer.load(tmp_path / "state")
    assert callable(Optimizer.load(tmp_path / "state", problem).ask().designs[0]["f"])


def test_a_run_folder_is_never_overwritten_unasked(tmp_path):
    first = mosad.optimize(bracket_problem(), budget=100, seed=1, out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    for write in (lambda: mosad.optimize("ZDT1", out=tmp_path), lambda: first.save(tmp_path)):
        with pytest.raises(mosad.StorageError, match="already holds a run"):
            write()
    assert_same(mosad.load(tmp_path), first)
    assert mosad.optimize("ZDT1", budget=50, out=tmp_path, overwrite=True).n_evals == 50
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_saved_result_loads_whole_and_resumes(tmp_path):
    options = {"budget": 600, "seed": 1}
    part = mosad.optimize(bracket_problem(), callback=lambda p: p.n_evals > 200, **options)
    loaded = mosad.load(part.save(tmp_path / "a"))
    assert_same(loaded, part)
    assert loaded.to_frame().equals(part.to_frame())
    assert (loaded.stop_reason, loaded.history.tolist()) == (
        part.stop_reason,
        part.history.tolist(),
    )
    resumed = mosad.resume(loaded.save(tmp_path / "b"), bracket)
    assert_same(resumed, mosad.optimize(bracket_problem(), **options))


def test_a_finished_run_gives_more_points_without_evaluating_and_drops_its_old_report(tmp_path):
    first = mosad.optimize("ZDT1", budget=20_000, seed=1, out=tmp_path)
    first.report(tmp_path / "report.html")
    whole = mosad.resume(tmp_path, points=None)
    assert whole.n_evals == 20_000
    np.testing.assert_array_equal(whole.F, whole.archive.F)
    # A member that is returned makes way for any evaluation that beats it.
    assert all((row >= whole.F).all(axis=1).any() for row in first.archive.F)
    assert not (tmp_path / "report.html").exists()


def test_answers_may_be_data_frames_or_named_tuples_in_any_order():
    Answer = collections.namedtuple("Answer", "b a")
    problem = mosad.Problem(lambda x: Answer(b=-10 * x[0], a=x[0]), [(0, 1)], objectives=["a", "b"])
    expected = mosad.optimize(problem, budget=400, seed=1)
    np.testing.assert_array_equal(expected.F, expected.X * [1, -10])
    optimizer = Optimizer(problem, budget=400, seed=1)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, pd.DataFrame([problem.evaluate(x) for x in batch.designs]))
    assert_same(optimizer.result(), expected)
