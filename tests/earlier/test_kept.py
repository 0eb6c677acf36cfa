"""Every evaluation is kept, with or without a folder, and no mistake erases a run."""

import time
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mosad


def model(x):
    return None if x[0] > 0.9 else {"a": x[0] + x[1], "b": 1 - x[0] + x[1], "margin": x[1]}


def problem(f=model):
    return mosad.Problem(f, [(0, 1)] * 2, objectives=["a", "b"], name="model")


@pytest.mark.parametrize("algorithm", ["auto", "de"])
def test_every_evaluation_is_kept_and_travels(command, algorithm):
    result = mosad.optimize(problem(), algorithm=algorithm, budget=3000, seed=1, surrogate=False)
    table = result.evaluations()
    worked = table[table["failure"].isna()]
    assert table["evaluation"].tolist() == list(range(1, 3001))
    assert worked["margin"].equals(worked["x2"]) and len(worked) == 3000 - result.n_failed < 3000
    assert set(table["failure"].dropna()) == {"the function returned None"}
    result.save("one")
    mosad.load("one").save("two")
    pd.testing.assert_frame_equal(mosad.load("two").evaluations(), table)
    command("export two")
    assert list(pd.read_csv("two/journal.csv")) == list(table)
    longer = mosad.resume(result, budget=3200).evaluations()
    assert len(longer) == 3200 and longer[:3000].equals(table) and len(result.evaluations()) == 3000


def test_results_that_are_told_count_at_once():
    optimizer = mosad.Optimizer(problem(), budget=2000, seed=1, surrogate=False)
    for _ in range(250):
        batch = optimizer.ask(1)
        optimizer.tell(batch, [model(batch.designs[0])])
    assert len(optimizer.result().evaluations()) == 250


def test_a_result_goes_on_in_its_folder_only_while_that_is_as_it_left_it(command):
    def slow(x):
        time.sleep(0.0003)
        return model(x)

    first = mosad.optimize(problem(slow), budget=30, seed=1, out="run", surrogate=False)
    mosad.resume(first, budget=50)
    assert mosad.load("run").n_evals == 50 and len(first.evaluations()) == 30
    assert mosad.resume(first, budget=40).n_evals == 40 and mosad.load("run").n_evals == 50
    mosad.load("run").save("copy")
    assert (mosad.load("copy").evaluations()["seconds"] > 0).all()


def test_large_outputs_are_not_all_kept():
    class Trained:
        pass

    alive = weakref.WeakSet()

    def f(x):
        alive.add(trained := Trained())
        return {"a": x[0] + x[1], "b": 1 - x[0] + x[1], "model": trained, "field": np.zeros(5000)}

    result = mosad.optimize(problem(f), algorithm="de", budget=5000, seed=1)
    assert len(alive) < 500 and result.evaluations()["field"].notna().sum() < 500


def test_overwrite_keeps_the_old_run_until_the_new_one_has_a_result(command):
    def interrupted(x):
        raise KeyboardInterrupt

    mosad.optimize(problem(), budget=60, out="run", surrogate=False)
    before = {path.name: path.read_bytes() for path in Path("run").iterdir()}
    with (
        pytest.warns(UserWarning, match="still holds the earlier"),
        pytest.raises(mosad.EvaluationError),
    ):
        mosad.optimize(problem(lambda x: x[7]), out="run", overwrite=True)
    with pytest.warns(UserWarning):
        mosad.optimize(problem(interrupted), out="run", overwrite=True)
    assert all(Path("run", name).read_bytes() == content for name, content in before.items())
    mosad.optimize(problem(), budget=20, out="run", overwrite=True)
    assert mosad.load("run").n_evals == 20 and not Path("run/mosad-replaced-run").exists()


def test_a_limit_that_only_dominated_designs_keep():
    result = mosad.optimize(problem(), budget=500, seed=1, surrogate=False)
    chosen, table = result.pick(where="margin >= 0.5", weights=[1, 0]), result.evaluations()
    assert chosen["a"] == table[table["margin"] >= 0.5]["a"].min()
    assert chosen.index is None and "dominated" in str(chosen)
    with pytest.raises(mosad.InputError, match="Relax"):
        result.pick(where="margin >= 2")


def test_damaged_lines_of_a_journal_are_counted(command):
    mosad.optimize(problem(), budget=40, seed=1, out="run", surrogate=False)
    journal = Path("run/journal.jsonl")
    lines = journal.read_text().splitlines()
    journal.write_text("\n".join([*lines, lines[3][:30]]))
    assert "damaged" not in command("export run")
    lines[5:8] = [line[:30] for line in lines[5:8]]
    journal.write_text("\n".join(lines) + "\n")
    for line in ("export run", "status run", "pick run"):
        assert "has 3 damaged lines" in command(line)
