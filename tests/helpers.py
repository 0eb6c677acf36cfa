"""Small problems and checks that several test files share."""

import csv
import io
import subprocess
import sys
import textwrap

import numpy as np

import mosad
from mosad._files.csv_out import unprotect

ALGORITHMS = ["auto", "de", "cgo", "de-published", "cgo-published"]
BOX = [(-2, 2), (-2, 2)]


def bowls(x):
    return x[0] * x[0] + x[1] * x[1], (x[0] - 1) * (x[0] - 1) + x[1] * x[1]


def bowls_of_rows(X):
    return np.column_stack(bowls(X.T))


def bracket(design):
    """Every kind of variable, a maximised objective, a limit, an extra output and failures."""
    if design["ribs"] == 5 and design["alloy"] == "steel":
        return None
    disorder = sum(abs(place - "abcd".index(step)) for place, step in enumerate(design["order"]))
    return {
        "mass": design["width"] * design["ribs"] + len(design["holes"]) + disorder,
        "stiffness": design["width"] * (2 if design["alloy"] == "steel" else 1) + design["ribs"],
        "stress": 1 / design["width"] + design["gap"],
        "label": f"{design['alloy']}/{design['ribs']}",
    }


def bracket_problem(function=bracket):
    return mosad.Problem(
        function,
        variables={
            "width": mosad.Real(0.1, 2.0),
            "gap": mosad.Real(1e-4, 1.0, log=True),
            "ribs": mosad.Integer(1, 8),
            "alloy": mosad.Choice(["steel", "al 7075"]),
            "order": mosad.Permutation(list("abcd")),
            "holes": mosad.Subset([3, 5, 8]),
        },
        objectives={"mass": "min", "stiffness": "max"},
        constraints={"stress": "<= 3"},
    )


class Recorder:
    """A function that remembers what it was called with."""

    def __init__(self, function):
        self.function, self.designs = function, []

    def __call__(self, design):
        self.designs.append(design.copy())
        return self.function(design)


def dominated(F):
    """Which rows another row dominates or repeats, by the definition."""
    no_worse = (F[:, None] <= F[None]).all(axis=2) & ~np.eye(len(F), dtype=bool)
    return no_worse.any(axis=0)


def assert_same(first, second):
    for name in ("F", "X", "G"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
    np.testing.assert_array_equal(first.population.X, second.population.X)
    np.testing.assert_array_equal(first.archive.F, second.archive.F)
    assert (first.n_evals, first.n_failed) == (second.n_evals, second.n_failed)
    assert first.extras == second.extras


def python_command(code, *arguments):
    """A command that runs the code in a new process, where this module can be imported."""
    path = f"import sys; sys.path.insert(0, {__file__.removesuffix('helpers.py')!r})\n"
    return [sys.executable, "-c", path + textwrap.dedent(code), *map(str, arguments)]


def run_python(code, *arguments, **options):
    done = subprocess.run(
        python_command(code, *arguments), capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def parse_csv(text):
    """The rows of `csv_text`, header first, with every text cell as it was given."""
    return [[unprotect(cell) for cell in row] for row in csv.reader(io.StringIO(text, newline=""))]


class SplitMix:
    """The annealer's stream of U(0, 1), with the method of a NumPy generator."""

    def __init__(self, seed):
        self.word = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])

    def random(self, shape=None):
        if shape is not None:
            return np.reshape([self.random() for _ in range(np.prod(shape))], shape)
        z = self.word = (self.word + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return ((z ^ z >> 31) >> 11) / 2**53
