"""Runs whose results are pinned, so that no change to the search goes unnoticed.

The paper's four presets never change their results. Of `auto`, the compiled step is pinned. Its
other methods call BLAS, whose rounding depends on the processor, so they are off here. After a
deliberate change, write its entries again: `PYTHONPATH=tests python tests/anneal/test_golden.py`.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import ALGORITHMS, BOX, bowls, bowls_of_rows, bracket_problem

import mosad

GOLDEN = Path(__file__).with_name("golden.json")


def disorder(design):
    order = design["order"]
    return sum(abs(i - v) for i, v in enumerate(order)), sum(i * v for i, v in enumerate(order))


def run(algorithm, budget, **changes):
    if algorithm == "auto":
        changes |= dict.fromkeys(USE_BLAS, False)
    settings = mosad.Settings.preset(algorithm, **changes)
    return {"algorithm": settings, "budget": budget, "seed": 7, "points": 6, "surrogate": False}


USE_BLAS = ("leading_chains", "restarted_chains", "fill_gaps", "discrete_chains")
LOCKSTEP = {"order": "lockstep", "population": 24, "chain_length": 3}
ORDERS = mosad.Problem(disorder, variables={"order": mosad.Permutation(range(9))})
CASES = {
    "function": lambda a: mosad.optimize(bowls, BOX, **run(a, 3000)),
    "three objectives": lambda a: mosad.optimize("DTLZ2", **run(a, 60_000)),
    "many objectives": lambda a: mosad.optimize(
        mosad.problems.get("DTLZ1", n_obj=6), **run(a, 60_000)
    ),
    "constraints": lambda a: mosad.optimize("OSY", **run(a, 8000)),
    "mixed and failing": lambda a: mosad.optimize(bracket_problem(), **run(a, 2500)),
    "permutation": lambda a: mosad.optimize(ORDERS, **run(a, 2500)),
    "start and prefer": lambda a: mosad.optimize(
        bowls, BOX, start=[[0.5, 0.1], [1, 1]], prefer=[0.1, 0.5], **run(a, 4500)
    ),
    "lockstep": lambda a: mosad.optimize(
        bowls_of_rows, BOX, vectorized=True, **run(a, 2000, **LOCKSTEP)
    ),
}


def fingerprint(result):
    return {
        "counts": [result.n_evals, result.n_failed, len(result.archive.F), len(result.history)],
        "front": result.F.ravel().tolist(),
        "population": result.population.X.mean(axis=0).tolist(),
    }


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("case", CASES)
def test_a_run_gives_its_pinned_result(case, algorithm):
    pinned = json.loads(GOLDEN.read_text(encoding="utf-8"))[f"{algorithm}: {case}"]
    for key, values in fingerprint(CASES[case](algorithm)).items():
        np.testing.assert_allclose(values, pinned[key], rtol=1e-9, atol=1e-300, err_msg=key)


if __name__ == "__main__":
    entries = json.loads(GOLDEN.read_text(encoding="utf-8"))
    entries |= {f"auto: {name}": fingerprint(case("auto")) for name, case in CASES.items()}
    lines = [f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries.items()]
    GOLDEN.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
