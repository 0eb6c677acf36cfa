"""`auto` beside COCO's records on bbob-biobj: python bench/records.py [ROW ...]

Each row is 55 functions with instances 4 and 5, on which nothing was tuned. They are scored by
biobj.py, and each row takes a minute or two.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import sys

import biobj
from grid import grid
from targets import at_least

# Variables, evaluations, and the target.
ROWS = (
    (5, 100, 0.205),
    (10, 200, 0.225),
    (5, 500, 0.25),
    (10, 1_000, 0.24),
    (5, 5_000, 0.39),
    (10, 10_000, 0.385),
    (10, 100_000, 0.52),
)

if __name__ == "__main__":
    for row in map(int, sys.argv[1:] or "1234567"):
        n, budget, target = ROWS[row - 1]
        share = grid(biobj.run, biobj.FUNCTIONS, biobj.HELD_OUT, n, budget).mean()
        record = biobj.record(n, budget)
        at_least(f"{n} variables, {budget:,} evaluations (record {record:.3f})", share, target)
