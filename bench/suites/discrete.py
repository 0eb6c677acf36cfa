"""Schedules, assignments and selections, as black boxes. All but two are made up from a seed.

Each function is compiled, takes a design as whole numbers, and returns the objectives to minimise
and then the constraints, which hold at 0 or below.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

import mosad


@dataclass(frozen=True)
class Task:
    """`kind` is "permutation", "subset", "choices" or "integers".

    `start` holds a permutation's items, or else the greatest value of each variable.
    """

    kind: str
    start: np.ndarray
    function: Callable[..., np.ndarray]
    data: tuple[Any, ...]
    n_obj: int = 2
    n_con: int = 0
    exact: np.ndarray | None = None
    #: A front of a few points is scored as if it spanned this share of its best values.
    least_extent: float = 0.0

    def outputs(self, X: np.ndarray) -> np.ndarray:
        """The objectives and constraints of each row."""
        return np.array([self.function(x, *self.data) for x in X.astype(np.int64)])

    def as_problem(self) -> mosad.Problem:
        n, tops = len(self.start), self.start.tolist()
        variables: dict[str, Any] = {"x": mosad.Subset(range(n))}
        if self.kind == "permutation":
            variables = {"x": mosad.Permutation(tops)}
        elif self.kind == "choices":
            variables = {f"x{k}": mosad.Choice(range(top + 1)) for k, top in enumerate(tops)}
        elif self.kind == "integers":
            variables = {f"x{k}": mosad.Integer(0, top) for k, top in enumerate(tops)}
        names = [f"output {j}" for j in range(self.n_obj + self.n_con)]

        def evaluate(design: dict[str, Any]) -> dict[str, float]:
            x = np.array(design["x"] if "x" in design else list(design.values()), dtype=np.int64)
            if self.kind == "subset":
                x = np.bincount(x, minlength=n)
            return dict(zip(names, self.function(x, *self.data).tolist(), strict=True))

        return mosad.Problem(
            evaluate,
            variables=variables,
            objectives=dict.fromkeys(names[: self.n_obj], "min"),
            constraints=dict.fromkeys(names[self.n_obj :], "<= 0"),
        )


def _distances(rng: np.random.Generator, n: int) -> np.ndarray:
    places = rng.random((n, 2)) * 100
    return np.linalg.norm(places[:, None] - places, axis=2).round()


@njit(cache=True)
def _tour(x: np.ndarray, costs: np.ndarray) -> np.ndarray:
    out = np.zeros(len(costs))
    for j in range(len(costs)):
        for k in range(len(x)):
            out[j] += costs[j, x[k - 1], x[k]]
    return out


@njit(cache=True)
def _additive(x: np.ndarray, slopes: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    out = offsets.copy()
    for j in range(len(out)):
        for k in range(len(x)):
            out[j] += slopes[j, k] * x[k]
    return out


@njit(cache=True)
def _layout(x: np.ndarray, flows: np.ndarray, distances: np.ndarray) -> np.ndarray:
    out = np.zeros(2)
    for a in range(len(x)):
        for b in range(a):
            out[0] += flows[0, a, b] * distances[x[a], x[b]]
            out[1] += flows[1, a, b] * distances[x[a], x[b]]
    return out


@njit(cache=True)
def _flow_shop(x: np.ndarray, times: np.ndarray, due: np.ndarray) -> np.ndarray:
    free, late = np.zeros(times.shape[1]), 0.0
    for job in x:
        done = 0.0
        for machine in range(len(free)):
            done = free[machine] = max(done, free[machine]) + times[job, machine]
        late += max(done - due[job], 0.0)
    return np.array([free[-1], late])


@njit(cache=True)
def _job_shop(x: np.ndarray, routes: np.ndarray, times: np.ndarray) -> np.ndarray:
    done, free = np.zeros(len(routes)), np.zeros(routes.shape[1])
    stage = np.zeros(len(routes), np.int64)
    for job in x:
        machine = routes[job, stage[job]]
        done[job] = free[machine] = max(done[job], free[machine]) + times[job, stage[job]]
        stage[job] += 1
    return np.array([done.max(), done.sum()])


@njit(cache=True)
def _regression(x: np.ndarray, training: np.ndarray, validation: np.ndarray) -> np.ndarray:
    """The data are matrices of second moments, with the response last."""
    kept = np.flatnonzero(x)
    count, factor = len(kept), np.zeros((len(kept) + 1, len(kept)))
    for a in range(count + 1):  # Cholesky's factor, with the response as a last row.
        for b in range(min(a + 1, count)):
            rest = training[kept[a] if a < count else -1, kept[b]]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            factor[a, b] = np.sqrt(rest) if a == b else rest / factor[b, b]
    weights, error = factor[count], validation[-1, -1]
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            weights[a] -= factor[b, a] * weights[b]
        weights[a] /= factor[a, a]
        error += weights[a] * (
            weights[a] * validation[kept[a], kept[a]] - 2 * validation[-1, kept[a]]
        )
        for b in range(a + 1, count):
            error += 2 * weights[a] * weights[b] * validation[kept[a], kept[b]]
    return np.array([error, count])


@njit(cache=True)
def _assignment(x: np.ndarray, costs: np.ndarray, hours: np.ndarray, most: float) -> np.ndarray:
    out = np.zeros(2 + hours.shape[1])
    out[2:] = -most
    for task in range(len(x)):
        out[0] += costs[0, task, x[task]]
        out[1] += costs[1, task, x[task]]
        out[2 + x[task]] += hours[task, x[task]]
    return out


@njit(cache=True)
def _depots(x: np.ndarray, rents: np.ndarray, distances: np.ndarray) -> np.ndarray:
    nearest, rent = np.full(distances.shape[1], 150.0), 0.0
    for site in np.flatnonzero(x):
        rent += rents[site]
        for customer in range(len(nearest)):
            nearest[customer] = min(nearest[customer], distances[site, customer])
    return np.array([rent, nearest.mean()])


@njit(cache=True)
def _changeovers(x: np.ndarray, setups: np.ndarray, jobs: np.ndarray) -> np.ndarray:
    clock = waiting = changing = 0.0
    for k in range(len(x)):
        setup = setups[x[k - 1], x[k]] if k else 0.0
        changing, clock = changing + setup, clock + setup + jobs[x[k], 0]
        waiting += jobs[x[k], 1] * clock
    return np.array([changing, waiting])


@njit(cache=True)
def _spares(x: np.ndarray, parts: np.ndarray) -> np.ndarray:
    out = np.zeros(2)
    for k in range(len(x)):
        out[0] += parts[k, 0] * x[k]
        out[1] -= np.log1p(-(parts[k, 1] ** (x[k] + 1)))
    return out


@njit(cache=True)
def _landscape(x: np.ndarray, links: np.ndarray, tables: np.ndarray) -> np.ndarray:
    out = np.zeros(len(tables))
    for k in range(len(x)):
        pattern = 0
        for other in links[k]:
            pattern = 2 * pattern + x[other]
        for j in range(len(tables)):
            out[j] += tables[j, k, pattern]
    return out


def kro_ab100() -> Task:
    from mosad._apps.tsp.read import read_tsp

    folder = Path(os.environ["MOSAD_DATA"]) / "tsp"
    costs = read_tsp([folder / f"kro{letter}100.tsp" for letter in "AB"]).costs.astype(float)
    exact = np.loadtxt(folder / "kroAB100.exact_front.txt")[:, 1:]
    return Task("permutation", np.arange(100), _tour, (costs,), exact=exact)


def knapsack_250() -> Task:
    from mosad._apps.knapsack.read import read_knapsack

    path = Path(os.environ["MOSAD_DATA"]) / "knapsack" / "knapsack.250.2"
    sack = read_knapsack(path)
    data = np.vstack([-sack.profits, sack.weights]) * 1.0, np.r_[0.0, 0.0, -sack.capacities]
    exact = -np.loadtxt(f"{path}.pareto")
    return Task("subset", np.ones(250, int), _additive, data, n_con=2, exact=exact)


def quadratic_assignment() -> Task:
    """30 departments on 30 sites, with two kinds of traffic."""
    rng = np.random.default_rng(1)
    flows = rng.integers(0, 100, (2, 30, 30)) * 1.0
    return Task("permutation", np.arange(30), _layout, (flows, _distances(rng, 30)))


def flow_shop() -> Task:
    """50 jobs on 10 machines: makespan and total tardiness."""
    rng = np.random.default_rng(2)
    times = rng.integers(1, 100, (50, 10)) * 1.0
    due = times.sum(axis=1) * (1 + 3 * rng.random(50))
    return Task("permutation", np.arange(50), _flow_shop, (times, due))


def job_shop() -> Task:
    """15 jobs of 8 operations: makespan and total completion time."""
    rng = np.random.default_rng(3)
    routes = np.array([rng.permutation(8) for _ in range(15)])
    times = rng.integers(1, 100, (15, 8)) * 1.0
    jobs = np.repeat(np.arange(15), 8)
    return Task("permutation", jobs, _job_shop, (routes, times), least_extent=0.25)


def feature_selection() -> Task:
    """A linear model's validation error against its size: 120 correlated features, 25 useful."""
    rng = np.random.default_rng(4)
    X = rng.normal(size=(400, 120)) + rng.normal(size=(400, 10)) @ rng.normal(size=(10, 120)) / 2
    y = X[:, rng.choice(120, 25, replace=False)] @ rng.normal(size=25) + 3 * rng.normal(size=400)
    moments = tuple(half.T @ half / 200 for half in np.split(np.column_stack([X, y]), 2))
    return Task("subset", np.ones(120, int), _regression, moments)


def assignment() -> Task:
    """60 tasks for 6 teams with limited hours: two costs."""
    rng = np.random.default_rng(5)
    costs, hours = rng.integers(10, 50, (2, 60, 6)) * 1.0, rng.integers(5, 25, (60, 6)) * 1.0
    return Task("choices", np.full(60, 5), _assignment, (costs, hours, 125.0), n_con=6)


def spare_parts() -> Task:
    """Up to 7 spares of each of 40 parts: their cost against the risk of a stoppage."""
    rng = np.random.default_rng(6)
    parts = np.column_stack([rng.lognormal(4, 1, 40), rng.uniform(0.02, 0.4, 40)])
    return Task("integers", np.full(40, 7), _spares, (parts,))


def depots() -> Task:
    """Any of 100 sites, for 150 customers: rent against mean distance."""
    rng = np.random.default_rng(7)
    distances = _distances(rng, 250)[:100, 100:].copy()
    return Task("subset", np.ones(100, int), _depots, (rng.uniform(50, 150, 100), distances))


def changeovers() -> Task:
    """40 jobs on one machine, with asymmetric set-up times: those against weighted waiting."""
    rng = np.random.default_rng(8)
    data = rng.integers(1, 40, (40, 40)) * 1.0, rng.integers(1, 60, (40, 2)) * 1.0
    return Task("permutation", np.arange(40), _changeovers, data)


def three_tours() -> Task:
    """40 cities with three costs."""
    rng = np.random.default_rng(9)
    costs = np.array([_distances(rng, 40) for _ in range(3)])
    return Task("permutation", np.arange(40), _tour, (costs,), n_obj=3)


def nk_landscape() -> Task:
    """64 switches, each of which interacts with three others."""
    rng = np.random.default_rng(10)
    links = np.array([[k, *rng.choice(64, 3, replace=False)] for k in range(64)])
    return Task("subset", np.ones(64, int), _landscape, (links, rng.random((2, 64, 16))))


TUNED_ON = (
    kro_ab100,
    knapsack_250,
    quadratic_assignment,
    flow_shop,
    job_shop,
    feature_selection,
    assignment,
    spare_parts,
)
HELD_OUT = (depots, changeovers, three_tours, nk_landscape)
TASKS = {make.__name__: functools.cache(make) for make in TUNED_ON + HELD_OUT}
