"""How often predicted ranges hold, and what `suggest --candidates` takes for a large shelf.

python bench/prediction.py [coverage] [shelf]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from grid import grid
from targets import write_table

import mosad

SIZES = (10, 25, 80)
#: Each with its number of variables and the deviation of its noise. The last three were held out.
RESPONSES: dict[str, tuple[int, float, Any]] = {
    "saturating": (4, 3.0, lambda X: 100 / (1 + np.exp(3 - 12 * X[0] * X[1] - 2 * X[2]))),
    "bowl": (6, 0.05, lambda X: np.square(X - 0.3).sum(axis=0)),
    "Friedman": (
        7,
        1.0,
        lambda X: 10 * np.sin(np.pi * X[0] * X[1]) + 20 * (X[2] - 0.5) ** 2 + 10 * X[3] + 5 * X[4],
    ),
    "wavy": (3, 0.0, lambda X: np.sin(6 * X[0]) + 2 * np.sin(4 * X[1]) ** 2 * X[2]),
    "beam": (4, 0.0, lambda X: (1 + X[0]) ** 3 / (0.2 + X[1]) / (0.3 + X[2]) ** 3),
    "kink": (5, 0.1, lambda X: np.maximum(3 * X[0] - X[1], 2 * X[2]) + abs(X[3] - 0.4)),
    "peak": (3, 2.0, lambda X: 90 * np.exp(-6 * np.square(X - 0.6).sum(axis=0))),
    "ridge": (5, 0.02, lambda X: np.tanh(3 * (X[0] + X[1] - X[2] - 0.5)) * (1 + X[3])),
    "Arrhenius": (3, 1.0, lambda X: 100 * (1 - np.exp(-np.exp(4 * X[0] - 2) * X[1]))),
    "Branin": (
        2,
        0.0,
        lambda X: (15 * X[1] - 29 * X[0] ** 2 + 43 * X[0] - 17) ** 2 + 10 * np.cos(15 * X[0]),
    ),
}


def coverage() -> None:
    """The share of 200 new results within their ranges, over 8 sheets of each size."""
    shares = grid(_share_held, list(RESPONSES), SIZES)
    groups = {"Seven tuned on": shares[:-3], "Three held out": shares[-3:]}
    rows = [
        [title, *(f"{each.mean():.2f} ({each.min():.2f})" for each in group.T)]
        for title, group in groups.items()
    ]
    write_table("prediction", ["Results in the sheet", *map(str, SIZES)], rows)


def _share_held(name: str, size: int) -> float:
    (n, noise, response), rng, held = RESPONSES[name], np.random.default_rng(size), []
    problem = mosad.Problem(bounds=[(0, 1)] * n, objectives=["y"])
    for _ in range(8):
        X = rng.random((n, size + 200))
        table = pd.DataFrame(X.T, columns=list(problem.variables))
        table["y"] = response(X) + rng.normal(0, noise, len(table))
        found = mosad.optimize(problem, evaluated=table[:size], budget=0).predict(table[size:])
        held.append(table["y"][size:].between(found["y_low"], found["y_high"]).mean())
    return float(np.mean(held))


def shelf(count: int = 100_000, n: int = 12) -> None:
    """The command's time and peak memory, beside pandas' for reading the same file."""
    rng, names = np.random.default_rng(0), [f"d{i}" for i in range(n)]
    table = pd.DataFrame(rng.random((count, n)).round(4), columns=names)
    table.insert(0, "compound", [f"C{i}" for i in range(count)])
    done = table[:100].assign(gain=lambda t: t.d0 * t.d1 - t.d2**2, cost=lambda t: t.d0 + t.d3)
    with tempfile.TemporaryDirectory() as name:
        table.to_csv(Path(name, "shelf.csv"), index=False)
        done.to_csv(Path(name, "done.csv"), index=False)
        variables = "".join(f"{each} = {{ low = 0, high = 1 }}\n" for each in names)
        goals = '[objectives]\ngain = "max"\ncost = "min"'
        Path(name, "p.toml").write_text(f"[variables]\n{variables}{goals}")
        lines = {
            "`suggest`": [
                "-m",
                "mosad",
                "suggest",
                "p.toml",
                "done.csv",
                "--candidates",
                "shelf.csv",
                "--count",
                "8",
            ],
            "pandas, only reading them": ["-c", "import pandas; pandas.read_csv('shelf.csv')"],
        }
        rows = []
        for who, line in lines.items():
            began, peak = time.perf_counter(), 0
            child = psutil.Popen([sys.executable, *line], cwd=name, stdout=subprocess.DEVNULL)
            while child.poll() is None:
                peak = max(peak, child.memory_info().rss)
                time.sleep(0.02)
            assert child.wait() == 0
            rows.append([who, f"{time.perf_counter() - began:.1f} s", f"{peak / 2**20:.0f} MB"])
    write_table("shelf", [f"{count:,} candidates", "Time", "Peak memory"], rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("coverage", "shelf"):
        {"coverage": coverage, "shelf": shelf}[part]()
