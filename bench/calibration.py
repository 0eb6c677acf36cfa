"""Fitting a model to three series of measurements: python bench/calibration.py

Each objective is the error in one series, so they hardly conflict. The measurements are made up,
with 5% noise. A run of 2,000 evaluations succeeds if some design of its front has a sum of errors
within 5% of the best fit, which SciPy finds from the true parameters.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import functools
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from grid import grid
from scipy.integrate import odeint
from scipy.optimize import minimize
from targets import at_least, write_table

import mosad

BUDGET, SEEDS = 2_000, range(1, 9)


def _solved(slopes: Callable[..., Sequence[float]], first: list[float], end: float) -> np.ndarray:
    times = end * np.linspace(0, 1, 15) ** 1.5
    with warnings.catch_warnings(action="ignore"):
        return odeint(lambda y, _: slopes(*y.tolist()), first, times, rtol=1e-5, atol=1e-7)[1:]


def _epidemic(
    spread: float, onset: float, recovery: float, admission: float, discharge: float, seed: float
) -> np.ndarray:
    """For each thousand people, over 120 days: the ill, those in hospital, and the recovered."""

    def slopes(well: float, exposed: float, ill: float, held: float, _: float) -> list[float]:
        caught, admitted, left = spread * well * ill / 1000, admission * ill, discharge * held
        fallen_ill, cured = onset * exposed, recovery * ill
        return [
            -caught,
            caught - fallen_ill,
            fallen_ill - cured - admitted,
            admitted - left,
            cured + left,
        ]

    return _solved(slopes, [1000, seed, 0, 0, 0], 120)[:, 2:]


def _reactor(
    forward: float, back: float, onward: float, side: float, decay: float, inhibition: float
) -> np.ndarray:
    """A to B to C on a catalyst that decays and that C inhibits, with a side reaction of A."""

    def slopes(a: float, b: float, c: float, catalyst: float) -> list[float]:
        first = catalyst * (forward * a - back * b) / (1 + inhibition * abs(c))
        return [-first - side * a * a, first - onward * b, onward * b, -decay * catalyst]

    return _solved(slopes, [10, 0, 0, 1], 40)[:, :3]


def _fermenter(
    growth: float,
    half: float,
    uptake: float,
    upkeep: float,
    made: float,
    poison: float,
    death: float,
) -> np.ndarray:
    """Cells, sugar and product in g/l, over 60 hours."""

    def slopes(cells: float, sugar: float, product: float) -> list[float]:
        fed = cells * sugar / (half + abs(sugar))
        grown = growth * fed / (1 + abs(product) / poison)
        return [grown - death * cells, -uptake * grown - upkeep * fed, made * grown]

    return _solved(slopes, [0.5, 100, 0], 60)


#: Each model, and for each parameter its true value and its range, which is on a log scale.
MODELS = {
    "epidemic": (
        _epidemic,
        [
            (0.6, 0.05, 5),
            (0.25, 0.02, 5),
            (0.12, 0.01, 1),
            (0.01, 1e-4, 0.3),
            (0.07, 0.003, 1),
            (2, 0.01, 50),
        ],
    ),
    "reactor": (
        _reactor,
        [
            (0.8, 0.01, 100),
            (0.2, 1e-3, 10),
            (0.1, 1e-3, 10),
            (0.02, 1e-4, 1),
            (0.05, 1e-3, 1),
            (0.5, 0.01, 100),
        ],
    ),
    "fermenter": (
        _fermenter,
        [
            (0.3, 0.02, 2),
            (20, 0.1, 300),
            (6, 0.5, 50),
            (0.1, 1e-3, 3),
            (3, 0.1, 30),
            (15, 1, 1e3),
            (0.01, 1e-4, 0.3),
        ],
    ),
}


@functools.cache
def _measured(name: str) -> np.ndarray:
    model, parameters = MODELS[name]
    exact = model(*(true for true, _, _ in parameters))
    return exact * np.exp(np.random.default_rng(0).normal(0, 0.05, exact.shape))


def errors(name: str, values: Sequence[float]) -> np.ndarray:
    """For each series, the root mean square of the logarithm of model over measurement."""
    modelled, measured = (
        np.maximum(y, 0) + 0.01 for y in (MODELS[name][0](*values), _measured(name))
    )
    return np.sqrt(np.square(np.log(modelled / measured)).mean(axis=0))


@functools.cache
def best_fit(name: str) -> float:
    true, *ends = np.log(MODELS[name][1]).T
    options = {"method": "Nelder-Mead", "bounds": np.transpose(ends), "options": {"maxfev": 5000}}
    return minimize(lambda x: errors(name, np.exp(x)).sum(), true, **options).fun


def run(name: str, seed: int) -> float:
    """The least sum of errors on the front, over that of the best fit."""
    ranges = MODELS[name][1]
    problem = mosad.Problem(
        lambda design: errors(name, list(design.values())),
        variables={
            f"p{i}": mosad.Real(low, high, log=True) for i, (_, low, high) in enumerate(ranges)
        },
    )
    return mosad.optimize(problem, budget=BUDGET, seed=seed).F.sum(axis=1).min() / best_fit(name)


if __name__ == "__main__":
    rows = [
        [model, len(MODELS[model][1]), (ratios <= 1.05).sum(), f"{ratios.max():.2f}"]
        for model, ratios in zip(MODELS, grid(run, list(MODELS), SEEDS), strict=True)
    ]
    header = [
        "Model",
        "Parameters",
        f"Seeds of {len(SEEDS)} that succeed",
        "Worst, over the best fit",
    ]
    write_table("calibration", header, rows)
    at_least("Seeds within 5%, for the worst model", min(row[2] for row in rows), 7)
