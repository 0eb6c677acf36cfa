"""COCO's bbob-biobj suite, scored beside its records: python bench/biobj.py DIMENSION BUDGET

Further arguments choose some of the 55 functions. A run's score is the share of COCO's 58 targets
that all its evaluated points reach together. MOSAD_DATA must hold coco/reference_hv.csv and
coco/records.csv.
"""

from __future__ import annotations

import csv
import functools
import itertools
import sys
from collections.abc import Callable, Sequence
from typing import Any

import cocoex
import moocore
import numpy as np
from reference import data_folder

import mosad

FUNCTIONS = range(1, 56)
INSTANCES, HELD_OUT = (1, 2, 3), (4, 5)
_PARTS = list(itertools.combinations_with_replacement((1, 2, 6, 8, 13, 14, 15, 17, 20, 21), 2))
_PART_INSTANCES = {1: (2, 4), 2: (3, 5), 3: (7, 8), 4: (9, 10), 5: (11, 12)}
_TARGETS = np.concatenate([np.logspace(0, -5, 51), [0], -np.logspace(-5, -4, 6)])


def score(
    function: int, dimension: int, instance: int, search: Callable[[mosad.Problem], Any]
) -> float:
    """The share of targets that `search` reaches by calling the problem that it is given."""
    options = f"dimensions: {dimension} function_indices: {function}"
    suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", options)
    coco, points = suite[0], []

    def evaluate(x: np.ndarray) -> np.ndarray:
        points.append(coco(x))
        return points[-1]

    search(mosad.Problem(evaluate, [(-5, 5)] * dimension))
    parts = zip(_PARTS[function - 1], _PART_INSTANCES[instance], strict=True)
    ideal = np.array([cocoex.BareProblem("bbob", f, dimension, i).best_value() for f, i in parts])
    scaled = (np.array(points) - ideal) / (coco.largest_fvalues_of_interest - ideal)
    coco.free()
    distance = np.linalg.norm(np.maximum(scaled - 1, 0), axis=1).min()
    indicator = -distance if distance else moocore.hypervolume(scaled, ref=[1, 1])
    return float(np.mean(_best_volumes()[function, dimension, instance] - indicator <= _TARGETS))


def run(function: int, dimension: int, budget: int, instance: int) -> float:
    """The score of mosad's defaults, with the instance as the seed."""
    return run_settings(function, dimension, budget, "auto", instance)


def run_settings(
    function: int, dimension: int, budget: int, algorithm: Any, instance: int, **keywords: Any
) -> float:
    """The same for other settings."""

    def search(problem: mosad.Problem) -> None:
        mosad.optimize(problem, algorithm=algorithm, budget=budget, seed=instance, **keywords)

    return score(function, dimension, instance, search)


def record(dimension: int, budget: int, functions: Sequence[int] = FUNCTIONS) -> float:
    """The record's mean share of targets over these functions."""
    shares = {
        int(row["function"]): float(row["share"])
        for row in _rows("records.csv")
        if int(row["dimension"]) == dimension
        and int(row["budget_per_dimension"]) * dimension == budget
    }
    if not shares:
        sys.exit(f"records.csv has nothing for {dimension} variables and {budget:,} evaluations.")
    return float(np.mean([shares[function] for function in functions]))


@functools.cache
def _best_volumes() -> dict[tuple[int, int, int], float]:
    return {
        (int(row["function"]), int(row["dimension"]), int(row["instance"])): float(
            row["hypervolume"]
        )
        for row in _rows("reference_hv.csv")
    }


def _rows(name: str) -> list[dict[str, str]]:
    with (data_folder() / "coco" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def main() -> None:
    """Print the mean share of targets, and the record's."""
    from grid import grid

    if len(sys.argv) < 3:
        sys.exit(__doc__)
    dimension, budget, *functions = map(int, sys.argv[1:])
    functions = functions or list(FUNCTIONS)
    best = record(dimension, budget, functions)
    share = grid(run, functions, INSTANCES, dimension, budget).mean()
    print(f"mosad {share:.3f}, record {best:.3f}, ratio {share / best:.2f}")


if __name__ == "__main__":
    main()
