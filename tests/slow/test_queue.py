"""`[queue]`. The first tests need a Slurm, which SLURM_CONF names. The others mock its commands."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from slow.support import command, logged, posix_only, wait_until

import mosad
from mosad._evaluation.queue import pool
from mosad._evaluation.queue.tickets import jobs_out, tickets_in

pytest.importorskip("psij")
pytestmark = posix_only
needs_slurm = pytest.mark.skipif("SLURM_CONF" not in os.environ, reason="needs a Slurm for tests")

# It logs each start, and waits while the file "hold" is there.
SIMULATOR = """
echo "$MOSAD_EVALUATION $MOSAD_WORKER" >> "$1/ran"
while [ -e "$1/hold" ]; do sleep 0.05; done
echo "mass = $2"; echo "sag = -$2"
printf '%s' "$3" > "$1/label"
"""
PROBLEM = """
command = ["sh", "sim.sh", "{here}", "{w}", "{label}"]
seed = 1
surrogate = false
%s
[variables]
w = { low = 1, high = 2 }
label = "it's $(a) `b` \\"c\\""
[objectives]
mass = "min"
sag = "min"
[queue]
system = "slurm"
poll = 0.2
%s
"""
RUN = ("run", "p.toml", "--no-report", "--out")


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("sim.sh").write_text(SIMULATOR)
    return lambda top, queue="": Path("p.toml").write_text(PROBLEM % (top, queue))


def ran():
    return sorted(int(line.split()[0]) for line in logged(Path("ran")))


def start(*arguments):
    line = [sys.executable, "-m", "mosad", *arguments]
    return subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


@needs_slurm
@pytest.mark.parametrize("asynchronous", ["false", "true"])
def test_jobs_outlive_a_kill_and_none_runs_twice(write, capsys, asynchronous):
    write(
        f"budget = 5\nworkers = 3\nasynchronous = {asynchronous}",
        'memory = "200M"\ntime = "0:05:00"',
    )
    Path("hold").touch()
    process = start(*RUN, folder := "a run's $(folder)")
    wait_until(lambda: len(ran()) == 3)
    process.kill()
    process.communicate()
    assert (
        command("status", folder) == 0 and "Jobs: 0 waiting, 3 running" in capsys.readouterr().out
    )
    assert command(*RUN, folder, "--overwrite") == 1 and "mosad cancel" in capsys.readouterr().err
    designs = [ticket.genes[0] for ticket in tickets_in(Path(folder))]
    Path("hold").unlink()
    assert command("resume", folder, "--no-report") == 0
    table = mosad.load(folder).evaluations()
    assert ran() == table["evaluation"].tolist() and len(table) == 5
    assert table["mass"].equals(table["w"]) and set(designs) < set(table["w"])
    assert {line.split()[1] for line in logged(Path("ran"))} == {"0", "1", "2"}
    assert (
        Path("label").read_text() == 'it\'s $(a) `b` "c"'
        and not Path(folder, "mosad-jobs").exists()
    )


@needs_slurm
def test_stopping_leaves_the_jobs_and_a_cancelled_one_is_tried_again(write, capsys):
    write("budget = 2\nworkers = 2\ntimeout = 60")
    Path("hold").touch()
    process = start(*RUN, "run")
    wait_until(lambda: ran() == [1, 2])
    assert command("cancel", "run") == 2
    subprocess.run(["scancel", tickets_in(Path("run"))[0].job_id], check=True)
    wait_until(lambda: ran() == [1, 1, 2])
    process.send_signal(signal.SIGTERM)
    assert "2 jobs are still out" in process.communicate()[1]
    assert command("cancel", "run") == 0 and "Ended 2 jobs" in capsys.readouterr().out
    assert not jobs_out(Path("run"))
    Path("hold").unlink()
    assert command("resume", "run", "--no-report") == 0
    assert (mosad.load("run").n_evals, mosad.load("run").n_failed) == (2, 0)


@needs_slurm
def test_a_refusal_stops_the_run_with_the_schedulers_words(write, capsys):
    write("budget = 1", 'partition = "absent"')
    assert command(*RUN, "run") == 2 and "nvalid partition" in capsys.readouterr().err
    write("budget = 1", 'partition = "main"\noptions = { comment = "x" }')
    assert command("resume", "run", "--no-report") == 0 and mosad.load("run").n_failed == 0


# Each submission takes the next line of "script": what sbatch does, and what squeue then says.
SBATCH = """#!/bin/sh
echo >> "$HERE/submitted"; id=$(wc -l < "$HERE/submitted" | tr -d ' ')
set -- "$1" $(sed -n "${id}p" "$HERE/script")
name=$(sed -n 's/^#SBATCH --job-name="\\(.*\\)"/\\1/p' "$1")
[ "$3" = - ] || echo "$id ${3:-COMPLETED} $name" >> "$HERE/jobs"
case "${2:-runs}" in
  runs|runs-unanswered) SLURM_JOB_ID=$id bash "$1" >/dev/null 2>&1;;
  late) cp "$1" "$HERE/late"; (sleep 2.2; bash "$HERE/late") >/dev/null 2>&1 & ;;
esac
case "$2" in *unanswered) echo "Socket timed out" >&2; touch "$HERE/away"; exit 1;; esac
echo "Submitted batch job $id"
"""
SQUEUE = """#!/bin/sh
if [ -e "$HERE/away" ]; then rm "$HERE/away"; echo "Unable to contact controller" >&2; exit 1; fi
echo "99 RUNNING someone else's job"; cat "$HERE/jobs" 2>/dev/null; true
"""


@pytest.mark.parametrize(
    ("script", "submissions", "failure", "said"),
    [
        (["stops PREEMPTED", "stops NODE_FAIL", "stops CANCELLED"], 4, None, ""),
        (["stops TIMEOUT"], 1, "time limit", ""),
        (["stops OUT_OF_MEMORY"], 1, "memory limit", ""),
        (["late COMPLETED"], 1, None, ""),
        (["runs-unanswered"], 1, None, "does not answer"),
        (["unanswered -"], 2, None, "does not answer"),
        (["stops FAILED"], 1, None, "must see the run folder"),
    ],
)
def test_what_becomes_of_a_job(write, monkeypatch, capsys, script, submissions, failure, said):
    for name, text in {"sbatch": SBATCH, "squeue": SQUEUE, "scontrol": "#!/bin/sh\n"}.items():
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    monkeypatch.setenv("HERE", str(Path.cwd()))
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(pool, "_ARRIVAL_SECONDS", 0.3)
    Path("script").write_text("\n".join(script) + "\n")
    write("budget = 1\ntimeout = 2", "file_wait = 0.3" if "FAILED" in script[0] else "")
    code = command(*RUN, "run")
    assert len(logged(Path("submitted"))) == submissions and said in capsys.readouterr().err
    if "FAILED" in script[0]:
        assert code == 1 and mosad.load("run").n_evals == 0
        return
    command("export", "run")
    (cause,) = pd.read_csv("run/journal.csv")["failure"]
    assert failure in cause if failure else (code, ran()) == (0, [1])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("time = 90", "2:30:00"),
        ('memory = "lots"', "16G"),
        ('account = "a\\nrm x"', "only letters"),
        ("partion = 1", "Did you mean 'partition'"),
        ("workers = 4", "Move it above"),
    ],
)
def test_a_mistake_in_the_table_is_named(write, capsys, line, message):
    write("", line)
    assert command(*RUN, "run") == 2 and message in capsys.readouterr().err


def test_a_stored_ticket_opens_and_a_damaged_one_is_named(write, capsys):
    mosad.optimize("ZDT1", budget=10, out="run")
    assert (
        command("status", "run", "--json") == 0
        and json.loads(capsys.readouterr().out)["jobs"] is None
    )
    (ticket := Path("run/mosad-jobs/000011")).mkdir(parents=True)
    (ticket / "job.json").write_bytes(Path(__file__).with_name("job-v1.json").read_bytes())
    assert [(t.name, t.genes) for t in jobs_out(Path("run"))] == [("mosad-11-c358330c-1", [0.5, 0])]
    (ticket / "job.json").write_text("{")
    assert command("resume", "run") == 2 and "job.json is damaged" in capsys.readouterr().err


@needs_slurm
def test_the_manuals_example_for_dask_jobqueue(write):
    """As it stands there, but on this Slurm's partition, with one small job, and on loopback."""
    pytest.importorskip("dask_jobqueue")
    page = (Path(__file__).parents[2] / "docs" / "parallel.md").read_text(encoding="utf-8")
    code = page.partition("it needs a Slurm cluster -->\n```python\n")[2].partition("```")[0]
    local = 'host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0"'
    worker = '["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]'
    for theirs, ours in {
        '"compute"': f'"main", scheduler_options=dict({local}), worker_extra_args={worker}',
        "=16": "=1",
        "32GB": "1GB",
        "jobs=4": "jobs=1",
        "20_000": "40, surrogate=False",
    }.items():
        assert theirs in code
        code = code.replace(theirs, ours)
    names = {"mosad": mosad, "simulate": lambda x: (x[0], 1 - x[0]), "box": [(0, 1)]}
    with pytest.importorskip("dask").config.set({"mosad.worker-wait": 60}):
        exec(code, names)
    assert names["result"].n_evals == 40 and mosad.load("runs/slurm").n_failed == 0
