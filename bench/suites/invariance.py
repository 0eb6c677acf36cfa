"""Problems of 4 to 30 real variables, to be stated in several ways.

The held-out ones are textbook formulas with made-up figures. They were not run until the search
had been settled.
"""

from __future__ import annotations

import numpy as np

from . import engineering, unconstrained
from .case import Case, box, from_mosad

_BROAD = {case.name: case for case in unconstrained.CASES}


def _bowls(n: int) -> Case:
    """Two bowls with the same rotated axes, which differ in length by a factor of ten."""
    rng = np.random.default_rng(n)
    ends = rng.uniform(-3, 3, (2, n))
    turn = np.linalg.qr(rng.normal(size=(n, n))).Q * np.geomspace(1, 10, n)
    return Case(
        f"bowls-{n}", box(n, -5, 5), 2, lambda X: np.square((X[:, None] - ends) @ turn).sum(axis=2)
    )


def _beam(X: np.ndarray) -> np.ndarray:
    """A steel cantilever of six segments under 5 kN: mass in kg, and deflection in mm."""
    width, height, far = X[:, :6], X[:, 6:], 0.5 * np.arange(6, 0, -1)
    bending = (far**3 - (far - 0.5) ** 3) / (3 * 210e9 * width * height**3 / 12)
    return np.column_stack([3925 * (width * height).sum(axis=1), 5e6 * bending.sum(axis=1)])


def _beam_limits(X: np.ndarray) -> np.ndarray:
    stress = 6 * 5000 * 0.5 * np.arange(6, 0, -1) / (X[:, :6] * X[:, 6:] ** 2)
    return np.column_stack([stress.max(axis=1) - 140e6, (X[:, 6:] / X[:, :6]).max(axis=1) - 8])


def _filter(taps: np.ndarray) -> np.ndarray:
    """A symmetric low-pass filter: the root mean square errors in its two bands."""
    passed, stopped = (
        taps @ np.cos(np.outer(np.arange(14), np.linspace(*band, 40) * np.pi))
        for band in ((0, 0.3), (0.36, 1))
    )
    return np.sqrt(np.column_stack([np.square(passed - 1).mean(1), np.square(stopped).mean(1)]))


def _dispatch(power: np.ndarray) -> np.ndarray:
    """Nine generators and the grid supply 900 MW: the cost, and the emissions, for an hour."""
    rng = np.random.default_rng(1)
    price, dirt = rng.uniform(20, 50, 9), rng.uniform(0.1, 1, 9)
    bought = 900 - power.sum(axis=1)
    cost = power @ price + 0.08 * np.square(power).sum(axis=1) + 35 * bought + 0.1 * bought**2
    return np.column_stack([cost, power * np.exp(power / 300) @ dirt + 0.004 * bought**2])


def _rocket(X: np.ndarray) -> np.ndarray:
    """Three stages, from their fuel and thrust in tonnes: the mass, and the speed given up."""
    fuel, thrust = X[:, :3], X[:, 3:]
    full = 1 + np.cumsum((1.08 * fuel + 0.015 * thrust)[:, ::-1], axis=1)[:, ::-1]
    gained = [2800, 3200, 4300] * (np.log(full / (full - fuel)) - [0.8, 0.4, 0.1] * fuel / thrust)
    return np.column_stack([full[:, 0], -gained.sum(axis=1)])


def _warehouses(X: np.ndarray) -> np.ndarray:
    """The places of twelve depots: the haulage to three ports, which each depot uses unequally."""
    ports, loads = np.array([[0, 0], [90, 10], [30, 80]]), np.random.default_rng(2).random((12, 3))
    distances = np.linalg.norm(X.reshape(-1, 12, 1, 2) - ports, axis=3)
    return (np.hypot(distances, 5) * (0.2 + loads)).sum(axis=1)


def _wells(X: np.ndarray) -> np.ndarray:
    """Fonseca and Fleming's concave front, with plateaus around it."""
    return 1 - np.exp(-np.square(X[:, None] - np.array([[1], [-1]]) / np.sqrt(8)).sum(axis=2))


TUNED_ON = [
    _bowls(10),
    _bowls(20),
    from_mosad("ZDT1"),
    from_mosad("ZDT3", n_var=12),
    from_mosad("DTLZ2", 3),
    _BROAD["DTLZ7-m3"],
    _BROAD["WFG4-m2"],
    _BROAD["sphere-rosenbrock-n10"],
    _BROAD["sphere-cigar-ridge-n8"],
    engineering.CRASHWORTHINESS,
    engineering.DISC_BRAKE,
    engineering.SPEED_REDUCER,
]
HELD_OUT = [
    Case("beam", np.vstack([box(6, 0.01, 0.08), box(6, 0.04, 0.3)]), 2, _beam, _beam_limits),
    Case("filter", box(14, -0.7, 0.7), 2, _filter),
    Case("dispatch", box(9, 0, 200), 2, _dispatch),
    Case(
        "rocket",
        np.array([(20, 300), (5, 60), (1, 15), (100, 700), (20, 150), (2, 30)]),
        2,
        _rocket,
    ),
    Case("warehouses", box(24, 0, 100), 3, _warehouses),
    Case("wells", box(8, -1.5, 1.5), 2, _wells),
]
