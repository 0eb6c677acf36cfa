"""200 Slurm jobs, with mosad killed 20 times at random. Each design must run exactly once.

Run it beside a Slurm for tests:  python bench/batch_jobs.py [asynchronous]
"""

from __future__ import annotations

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from targets import write_table

import mosad

JOBS, KILLS = 200, 20
PROBLEM = f"""
command = ["sh", "-c", "echo $MOSAD_EVALUATION >> {{here}}/ran; echo a = {{x}}; echo b = -{{x}}"]
budget = {JOBS}
workers = 8
surrogate = false
variables = {{ x = {{ low = 1, high = 2 }} }}
objectives = {{ a = "min", b = "min" }}
queue = {{ system = "slurm", poll = 0.5 }}
"""


def submitted() -> int:
    """How many of mosad's jobs the scheduler has seen."""
    line = ["squeue", "--noheader", "--states=all", "--format=%j"]
    return subprocess.run(line, capture_output=True, text=True, check=True).stdout.count("mosad-")


def main() -> None:
    rng, before, killed = random.Random(1), submitted(), 0
    with tempfile.TemporaryDirectory() as name:
        Path(name, "p.toml").write_text(f"asynchronous = {str(len(sys.argv) > 1).lower()}{PROBLEM}")
        for turn in range(KILLS + 1):
            line = ["resume", "run"] if turn else ["run", "p.toml", "--out", "run"]
            known, line = submitted(), [sys.executable, "-m", "mosad", *line, "--no-report"]
            process = subprocess.Popen(line, cwd=name, stdout=subprocess.DEVNULL)
            # Half of the kills come in the midst of submitting.
            while turn < KILLS and submitted() == known and process.poll() is None:
                time.sleep(0.01)
            if turn < KILLS and process.poll() is None:
                time.sleep(rng.uniform(0, 0.05 if turn % 2 else 1.0))
                process.kill()
                killed += 1
            process.wait()
        ran, result = Path(name, "ran").read_text().split(), mosad.load(Path(name, "run"))
    header = ["Kills", "Jobs submitted", "Programs run", "Different designs", "Results"]
    row = [killed, submitted() - before, len(ran), len(set(ran)), result.n_evals - result.n_failed]
    write_table("batch jobs", header, [row])


if __name__ == "__main__":
    main()
