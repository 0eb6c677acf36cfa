"""What released versions stored must keep opening. Never write these fixtures again."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import Recorder, assert_same, bowls, bracket, bracket_problem

import mosad

FIXTURES = sorted(Path(__file__).parent.glob("format-*"))


@pytest.fixture(params=FIXTURES, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / request.param.name)


def unpickled(stored, name):
    return pickle.loads((stored / "pickles" / f"{name}.pickle").read_bytes())


def versions_in(folder):
    versions = {
        name: json.loads((folder / name).read_bytes())["format_version"]
        for name in ("run.json", "resume.json")
    }
    with (folder / "journal.jsonl").open("rb") as journal:
        versions["journal"] = json.loads(journal.readline())["format_version"]
    for name in ("checkpoint.npz", "result.npz"):
        with np.load(folder / name) as arrays:
            versions[name] = json.loads(arrays["header"].tobytes())["format_version"]
    return versions


def test_the_current_formats_have_a_fixture(tmp_path):
    mosad.optimize("ZDT1", budget=10, out=tmp_path)
    assert versions_in(tmp_path) == versions_in(FIXTURES[-1] / "run")


def test_a_run_with_surrogates_and_reused_results_goes_on(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-2/surrogates", tmp_path / "run")
    before, f = mosad.load(folder), Recorder(bowls)
    after = mosad.resume(folder, f)
    assert (after.n_evals, len(f.designs)) == (30, 30 - before.n_evals) and before.n_evals < 30
    assert [0.5, 0.0] in after.X.tolist() and "surrogate models" in str(after)


def test_batches_asked_by_count_are_still_pending():
    optimizer = mosad.Optimizer.load(Path(__file__).parent / "format-2/asked-by-count.npz")
    pending = optimizer.pending
    assert pending.numbers == (*range(1, 6), *range(11, 21))
    optimizer.tell(pending, [bowls(x) for x in pending.designs])
    assert optimizer.result().n_evals == 20


def disorder(design):
    order = np.array(design["order"])
    return abs(order - np.arange(12)).sum(), order @ np.arange(12)


def noisy_bowls(x, rng=np.random.default_rng(1)):  # noqa: B008
    return bowls(x) + rng.normal(0, 0.05, 2)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("name", "f", "made", "budget"),
    [
        ("in-a-generation", bowls, 48, 2000),
        ("in-the-chains", disorder, 600, 1200),
        ("noisy", noisy_bowls, 400, 800),
        ("noisy-last-round", noisy_bowls, 752, 800),
        ("listed-numbers", lambda d: (d["r"] + d["x"], 1 / d["r"] + d["x"]), 80, 600),
    ],
)
def test_a_search_that_was_caught_inside_a_method_goes_on(version, name, f, made, budget):
    optimizer = mosad.Optimizer.load(Path(__file__).parent / f"format-{version}/{name}.npz")
    before, pending = optimizer.result(), optimizer.pending
    assert before.n_evals == made and pending.numbers[0] == made + 1
    optimizer.tell(pending, [f(design) for design in pending.designs])
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(), [f(design) for design in batch.designs])
    after = optimizer.result()
    assert after.n_evals == budget
    if "noisy" in name:
        assert after.n_samples.min() > 1 and "after the designs were chosen" in str(after)
        assert np.median(np.sqrt([bowls(x) for x in after.X]).sum(axis=1)) < 1.1
    else:
        # A full archive keeps only one of any solutions that lie very close together.
        assert mosad.indicators.igd_plus(after.archive.F, before.F) < 1e-3


def test_a_run_folder_opens_whole(stored):
    result = mosad.load(stored / "run")
    with (stored / "run" / "front.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert result.F.tolist() == [[float(row["mass"]), float(row["stiffness"])] for row in rows]
    assert result.extras == [{"label": row["label"]} for row in rows]
    assert [bracket(design)["mass"] for design in result.designs] == result.F[:, 0].tolist()
    assert (result.seed, result.n_evals, result.budget, len(result.history)) == (1, 208, 600, 12)
    assert result.n_failed > 0
    assert len(result.population.F) > 10


def test_a_run_folder_resumes(stored):
    before = mosad.load(stored / "run")
    after = mosad.resume(stored / "run", bracket_problem(), points=None)
    assert after.n_evals == 600
    assert mosad.indicators.igd_plus(after.F * [1, -1], before.F * [1, -1]) == 0


def test_a_checkpoint_between_ask_and_tell_goes_on(stored):
    optimizer = mosad.Optimizer.load(stored / "ask-tell.npz")
    assert (optimizer.n_evals, optimizer.ask().numbers) == (30, (31,))
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [bowls(x) for x in batch.designs])
    settings = mosad.Settings.preset("de", population=10)
    unbroken = mosad.optimize(bowls, [(-2, 2)] * 2, algorithm=settings, budget=300, seed=1)
    np.testing.assert_allclose(optimizer.result().F, unbroken.F)


@pytest.mark.parametrize("algorithm", ["auto", "de"])
def test_a_run_killed_between_checkpoints_evaluates_nothing_again(stored, algorithm):
    folder = stored / f"killed-{algorithm}"
    assert mosad.load(folder).n_evals == 75
    f = Recorder(bracket)
    result = mosad.resume(folder, bracket_problem(f))
    assert (len(f.designs), result.n_evals) == (325, 400)
    if algorithm == "de":  # The paper's presets never change.
        settings = mosad.Settings.preset("de", population=10)
        unbroken = mosad.optimize(bracket_problem(), algorithm=settings, budget=400, seed=1)
        assert_same(result, unbroken)


def test_an_applications_run_opens_and_goes_on(stored):
    places = {
        "time": np.array([[7 * i % 13, 5 * i * i % 17] for i in range(12)], dtype=float),
        "cost": np.array([[3 * i * i % 19, 11 * i % 23] for i in range(12)], dtype=float),
    }
    before = mosad.load(stored / "tour")
    assert (before.n_evals, len(before.F)) == (200_000, 24)
    after = mosad.tsp(places, budget=400_000, out=stored / "tour", resume=True)
    assert after.n_evals == 400_000
    assert mosad.indicators.igd_plus(after.F, before.F) == 0


def test_a_pending_ask_takes_the_batch_that_was_handed_out(stored):
    optimizer, batch = mosad.Optimizer.load(stored / "pending-ask.npz"), unpickled(stored, "batch")
    assert (optimizer.n_evals, optimizer.ask().designs) == (40, batch.designs)
    while not optimizer.done:
        optimizer.tell(batch, [bracket(design) for design in batch.designs])
        batch = None if optimizer.done else optimizer.ask()
    assert optimizer.result().n_evals == 400


def test_pickled_results_are_whole_and_resume(stored):
    result = unpickled(stored, "result")
    assert (result.n_evals, result.budget, result.seed) == (200, 400, 1)
    assert [bracket(design)["mass"] for design in result.designs] == result.F[:, 0].tolist()
    assert result.to_frame()["label"].tolist() == [each["label"] for each in result.extras]
    assert "bracket" in str(result) and result.pick().design in result.designs
    assert_same(pickle.loads(pickle.dumps(result)), result)
    assert mosad.resume(result.save(stored / "saved"), bracket).n_evals == 400
    benchmark = unpickled(stored, "benchmark-result")
    assert benchmark.report(stored).is_file()
    assert mosad.resume(benchmark.save(stored / "zdt1"), budget=500).n_evals == 500


def test_a_pickled_problem_runs(stored):
    options = {"algorithm": "de", "budget": 150, "seed": 1}
    expected = mosad.optimize(bracket_problem(), **options)
    assert_same(mosad.optimize(unpickled(stored, "problem"), **options), expected)


def test_pickled_pymoo_algorithms_go_on(stored):
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    from mosad.integrations.pymoo import MOSAD

    problem = get_problem("zdt1", n_var=4)
    expected = minimize(problem, MOSAD("de", budget=500, points=7), seed=1)
    found = minimize(problem, unpickled(stored, "mosad"), seed=1)
    np.testing.assert_array_equal(found.F, expected.F)
    settings = mosad.Settings.preset("de", population=10, order="lockstep")
    expected = minimize(problem, MOSAD(settings), ("n_eval", 400), seed=1)
    np.testing.assert_array_equal(unpickled(stored, "mosad-running").run().F, expected.F)


def test_a_pickled_sampler_gives_the_same_trials(stored):
    import optuna

    from mosad.integrations.optuna import MOSADSampler

    def trials(sampler):
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
        study.optimize(lambda t: bowls([t.suggest_float(n, -2, 2) for n in "xy"]), n_trials=30)
        return [trial.params for trial in study.trials]

    assert trials(unpickled(stored, "sampler")) == trials(MOSADSampler(400, 3, algorithm="de"))


@pytest.mark.filterwarnings("ignore:The checkpoint")
@pytest.mark.parametrize("bytes_left", [0, 10_000])
def test_a_journal_outlives_its_checkpoint(stored, bytes_left):
    folder = stored / "killed-auto"
    (folder / "checkpoint.npz").write_bytes((folder / "checkpoint.npz").read_bytes()[:bytes_left])
    if bytes_left or stored.name != "format-1":  # Otherwise nothing describes the run.
        assert mosad.load(folder).n_evals == 75
    f = Recorder(bracket)
    assert mosad.resume(folder, bracket_problem(f), budget=400).n_evals == 400
    assert len(f.designs) == 325
