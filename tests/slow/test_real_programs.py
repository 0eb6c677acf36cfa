"""Programs that would give a wrong front without a word, and the keys that real ones need."""

import errno
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from slow.support import BOX, bowls, children, command, posix_only

import mosad

TABLES = '\n[variables]\nw = { low = 0.2, high = 2 }\n[objectives]\nmass = "min"\nsag = "min"\n'
ANSWER = "print(f'mass = {w}\\nsag = {1 / w}')"
FROM_ARGUMENT = f"w = float(sys.argv[1]); {ANSWER}"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives what the command said, and the evaluations."""
    monkeypatch.chdir(tmp_path)

    def run(script, keys="", arguments='"{w}"', tables=TABLES, budget=8):
        Path("sim.py").write_text("import os, sys\n" + script, "utf-8")
        line = f"command = ['{sys.executable}', '-S', 'sim.py', {arguments}]\nsurrogate = false\n"
        Path("p.toml").write_text(line + keys + tables, "utf-8")
        command("run", "p.toml", "--budget", budget, "--seed", 1, "--no-report", "--out", "run")
        command("export", "run")
        return "".join(capsys.readouterr()), pd.read_csv("run/journal.csv")

    return run


def test_an_old_result_in_a_copied_case_is_no_answer(run):
    Path("case").mkdir()
    Path("case/out.txt").write_text("mass = 9\nsag = 0.001\n")
    script = (
        f"if float(sys.argv[1]) > 0.9:\n sys.stdout = open('case/out.txt', 'w'); {FROM_ARGUMENT}"
    )
    _, table = run(script, 'copy = ["case"]\noutput = "case/out.txt"')
    assert (table["failure"].isna() == (table["w"] > 0.9)).all() and (table["mass"] != 9).all()
    assert "is the old one that was copied" in table["failure"].dropna().iloc[0]


def test_a_misspelt_constraint_loses_no_outputs(run):
    limits = '[constraints]\nhead_room = ">= 2"\ngain = "== 1 +- 0.001"'
    said, table = run(f"{FROM_ARGUMENT}; print('headroom = 3, gain =', w)", tables=TABLES + limits)
    assert "head_room" in said and len(table) <= 5 and table["mass"].equals(table["w"])


def test_a_deck_on_standard_input_an_exit_code_that_warns_and_the_workers_number(run):
    Path("deck").write_text("WIDTH {w} {worker}\nHALF {w/2}\n")
    script = f"_, w, gpu = input().split(); w = float(w); {ANSWER}\n"
    script += "print('gpu =', gpu, '\\nenv =', os.environ['MOSAD_WORKER']); sys.exit(w < 1)"
    keys = 'stdin = "deck.in"\nexit_codes = [0, 1]\nworkers = 2\n[templates]\n"deck.in" = "deck"'
    said, table = run(script, keys, '">", "log"')
    assert table["mass"].equals(table["w"]) and table["w"].min() < 1
    assert set(table["gpu"]) == {0, 1} and table["gpu"].equals(table["env"])
    assert "{w/2}" in said and "formulas" in said and 'write output = "NAME"' in said


def test_a_program_that_never_gets_the_design(run):
    assert "all gave the same values" in run(f"w = 1; {ANSWER}", arguments="")[0]


def test_a_small_negative_number_and_a_windows_code_page(run):
    script = "import argparse\np = argparse.ArgumentParser()\np.add_argument('--w', type=float)\n"
    script += (
        "w = p.parse_args().w; sys.stdout.buffer.write(f'Größe = {w}\\nsag = {w}'.encode('cp1252'))"
    )
    tables = TABLES.replace("0.2, high = 2", "-9e-5, high = -1e-5").replace("mass", '"Größe"')
    _, table = run(script, arguments='"--w", "{w}"', tables=tables, budget=3)
    assert table["Größe"].equals(table["w"])


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_can_be_ended(tmp_path):
    codes = []

    def f(x):
        child = multiprocessing.get_context("fork").Process(target=time.sleep, args=[5])
        child.start(), time.sleep(0.2), child.terminate(), child.join()
        codes.append(child.exitcode)
        return bowls(x)

    mosad.optimize(f, BOX, budget=1, out=tmp_path)
    assert codes == [-15]


@posix_only
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, 524])
def test_a_file_system_without_locks_still_keeps_a_second_run_out(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, "no locks")

    def f(x):
        with pytest.raises(mosad.StorageError, match="in use"):
            mosad.resume(tmp_path, bowls)
        return bowls(x)

    monkeypatch.setattr("fcntl.flock", refuse)
    assert mosad.optimize(f, BOX, budget=1, out=tmp_path).n_evals == 1
    assert mosad.resume(tmp_path, f, budget=1).n_evals == 1


def test_a_run_with_a_timeout_leaves_no_process_in_an_executors_workers():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        executor.submit(int).result()
        before = children()
        mosad.optimize(bowls, BOX, budget=4, executor=executor, timeout=30, surrogate=False)
        assert children() == before


def test_a_rule_whose_terms_span_too_much_for_the_solver_is_not_called_impossible():
    variables = {"a": mosad.Real(0, 1e-11), "b": mosad.Real(0, 1e11)}
    problem = mosad.Problem(
        lambda d: (d["a"], -d["b"]), variables=variables, require="a + b <= 5e10"
    )
    assert 4e10 < mosad.optimize(problem, budget=300, seed=1, surrogate=False).X[:, 1].max() <= 5e10


@pytest.mark.parametrize(("argument", "fails"), [('"{root:.3f}"', True), ('"{{root}}"', False)])
def test_a_formula_with_no_value_fails_only_where_it_is_filled_in(run, argument, fails):
    tables = TABLES + '[formulas]\nroot = "sqrt(w - 1)"\n'
    _, table = run(FROM_ARGUMENT, arguments=f'"{{w}}", {argument}', tables=tables)
    assert table["w"].min() < 1
    assert (table["failure"].notna() == (fails & (table["w"] < 1))).all()
