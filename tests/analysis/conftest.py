import numpy as np
import pytest

import mosad
from mosad._cli import main


@pytest.fixture(scope="session")
def front_of():
    """Makes the result whose front is the given rows, with outputs by name for each."""

    def make(rows, objectives=None, name=None, **outputs):
        rows = np.asarray(rows, dtype=float)
        senses = objectives or {f"f{j + 1}": "min" for j in range(rows.shape[1])}

        def evaluate(design):
            extras = {key: column[design["i"]] for key, column in outputs.items()}
            return dict(zip(senses, rows[design["i"]], strict=True)) | extras

        variables = {"i": mosad.Integer(0, len(rows) - 1)}
        problem = mosad.Problem(evaluate, variables=variables, objectives=senses, name=name)
        return mosad.optimize(problem, budget=len(rows), seed=1, points=None)

    return make


@pytest.fixture(scope="session")
def bracket(front_of):
    """Five designs with a knee in the third row."""
    return front_of(
        [[1, 10], [2, 60], [3, 90], [6, 95], [11, 110]],
        {"total mass": "min", "stiffness": "max"},
        "bracket",
        alloy=["al", "al", "steel", "cast iron", "steel"],
        parts=[["rib"], ["rib", "web"], [], ["web"], ["web"]],
        heat=[5.0, None, 7.0, 8.0, 9.0],
        painted=[True, False, False, True, False],
    )


@pytest.fixture(scope="session")
def awkward(front_of):
    """Results that are hard to draw, by name."""
    with pytest.raises(mosad.EvaluationError) as failed:
        mosad.optimize(lambda x: None, [(0, 1)], budget=20, seed=1)
    tour = {"tour": mosad.Permutation(range(1000))}
    return {
        "empty": failed.value.result,
        "unstarted": mosad.Optimizer(mosad.problems.get("ZDT1")).result(),
        "one point": front_of([[1, 2]]),
        "constant": front_of([[0, 1, 5], [1, 0, 5]]),
        "huge and tiny": front_of([[1e-300, 1e300], [2e-300, -1e300]], odd=[np.inf, {"a": 1}]),
        "infeasible": mosad.optimize(
            lambda x: (x[0], -x[0]), [(0, 1)], constraints=lambda x: 1, budget=400, seed=1
        ),
        "wide": mosad.optimize(mosad.problems.get("ZDT1", n_var=500), budget=300, seed=1),
        "tour": mosad.optimize(
            mosad.Problem(lambda d: (d["tour"][0], -d["tour"][0]), variables=tour),
            budget=40,
            seed=1,
        ),
    }


@pytest.fixture
def command(capsys):
    """Runs the command, and gives its exit status, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return run
