"""`auto` beside COCO's records on bbob-biobj: python bench/records.py

Each row is 55 functions with instances 4 and 5, on which nothing was tuned. They are scored by
biobj.py, and each row takes a minute or two.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import biobj
from grid import grid
from targets import at_least, write_table

VARIABLES, TARGETS = 10, {200: 0.225, 1_000: 0.24, 10_000: 0.385, 100_000: 0.52}

if __name__ == "__main__":
    rows = []
    for budget, target in TARGETS.items():
        share = grid(biobj.run, biobj.FUNCTIONS, biobj.HELD_OUT, VARIABLES, budget).mean()
        at_least(f"{budget:,} evaluations", share, target)
        rows.append([f"{budget:,}", f"{share:.2f}", f"{biobj.record(VARIABLES, budget):.2f}"])
    write_table("biobj", ["Evaluations", "`auto`", "Record"], rows)
