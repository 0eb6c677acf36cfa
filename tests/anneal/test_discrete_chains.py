"""Orders, sets and choices: fronts beside exact ones, and the chains under every driver."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import Recorder, assert_same

import mosad
from mosad.indicators import hypervolume

RANDOM = np.random.default_rng(0).random((2, 388))
ANGLES = np.random.default_rng(1).permuted(np.tile(np.arange(30), (2, 1)), axis=1) * np.pi / 15
#: Each cost has the 30 cities on a circle, in an order of its own.
COSTS = abs(np.exp(1j * ANGLES)[:, :, None] - np.exp(1j * ANGLES)[:, None])
SHORTEST = 60 * np.sin(np.pi / 30)
CITIES = {"tour": mosad.Permutation(range(30))}


def lengths(design):
    tour = design["tour"]
    return COSTS[:, tour, tour[1:] + tour[:1]].sum(axis=1)


TOURS = mosad.Problem(lengths, variables=CITIES)
PROFITS, WEIGHTS = np.split(np.random.default_rng(2).integers(10, 100, (3, 60)), [2])
CAPACITY = WEIGHTS.sum() // 2
ITEMS = {"items": mosad.Subset(range(60))}


def best_profit(profits):
    """By dynamic programming."""
    best = np.zeros(CAPACITY + 1)
    for profit, weight in zip(profits, WEIGHTS[0], strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return best[-1]


def packed(design):
    items = design["items"]
    return *-PROFITS[:, items].sum(axis=1), WEIGHTS[0, items].sum() - CAPACITY


def test_the_ends_of_a_front_of_tours_are_near_the_shortest_tours():
    F = mosad.optimize(TOURS, budget=10_000, seed=1).F
    assert (F.min(axis=0) < 1.1 * SHORTEST).all()


def test_a_concave_front_has_its_middle():
    plain = mosad.optimize(TOURS, budget=6000, seed=1, points=None).F
    problem = mosad.Problem(lambda d: 1 - np.exp(-lengths(d) / 8), variables=CITIES)
    F = -8 * np.log1p(-mosad.optimize(problem, budget=6000, seed=1, points=None).F)
    assert hypervolume(F, [40, 40]) > 0.95 * hypervolume(plain, [40, 40])


def test_a_preference_gathers_the_tours():
    F = mosad.optimize(TOURS, budget=6000, seed=1, prefer=[12, 24]).F
    assert np.linalg.norm(F - [12, 24], axis=1).max() < 8


def test_exactly_20_of_388():
    def f(design):
        assert len(design["sites"]) == 20
        return RANDOM[:, design["sites"]].sum(axis=1)

    problem = mosad.Problem(f, variables={"sites": mosad.Subset(range(388), size=20)})
    F = mosad.optimize(problem, budget=10_000, seed=1).F
    assert F.sum(axis=1).min() < 1.02 * np.sort(RANDOM.sum(axis=0))[:20].sum()


def test_10_useful_features_of_2000():
    worth = np.zeros(2000)
    worth[np.random.default_rng(0).choice(2000, 10, replace=False)] = np.geomspace(0.25, 0.025, 10)
    problem = mosad.Problem(
        lambda d: (1 - worth[d["kept"]].sum() + 1e-4 * len(d["kept"]), len(d["kept"])),
        variables={"kept": mosad.Subset(range(2000))},
    )
    F = mosad.optimize(problem, budget=5000, seed=1).F
    assert F[F[:, 1] <= 20, 0].min() < 0.4


def test_the_first_subsets_have_many_sizes():
    problem = mosad.Problem(variables={"kept": mosad.Subset(range(1000))})
    sizes = [len(d["kept"]) for d in mosad.Optimizer(problem, seed=1).ask().designs]
    assert min(sizes) < 5 and max(sizes) > 700 and any(20 < size < 300 for size in sizes)


def as_limit(design):
    return dict(zip(("a", "b", "excess"), packed(design), strict=True))


def without_objectives(design):
    return as_limit(design) | ({"a": None, "b": None} if packed(design)[2] > 0 else {})


def as_penalty(design):
    a, b, excess = packed(design)
    return a, b if excess <= 0 else 1e12


NAMED = {"objectives": ["a", "b"], "constraints": {"excess": "<= 0"}}


@pytest.mark.parametrize(
    ("function", "options", "share"),
    [
        (as_limit, NAMED, 0.98),
        (without_objectives, NAMED, 0.98),
        (as_penalty, {}, 0.96),
        (lambda d: packed(d)[:2], {"require": lambda d: packed(d)[2]}, 0.96),
    ],
    ids=["a limit", "a limit without objectives", "a penalty", "a rule"],
)
def test_a_knapsack_is_filled_however_its_capacity_is_stated(function, options, share):
    result = mosad.optimize(
        mosad.Problem(function, variables=ITEMS, **options), budget=4000, seed=1
    )
    F = result.F[[packed(design)[2] <= 0 for design in result.designs]]
    for found, profits in ((F[:, 0], PROFITS[0]), (F.sum(axis=1), PROFITS.sum(axis=0))):
        assert -found.min() >= share * best_profit(profits)


def test_a_product_that_is_zero_in_most_designs_is_still_raised():
    def system(design):
        spares = np.array(list(design.values()))
        return spares.sum(), -np.prod(1 - 0.4**spares)

    problem = mosad.Problem(system, variables={f"part {k}": mosad.Integer(0, 9) for k in range(25)})
    for seed in range(3):
        assert mosad.optimize(problem, budget=2000, seed=seed).F[:, 1].min() < -0.9


MIXED = {
    "order": mosad.Permutation([0, 0, 1, 1, 2, 3, 4, 5, 6, 7]),
    "pair": mosad.Permutation(["ab", "c"]),
    "few": mosad.Subset(range(12), size=(2, 4)),
    "tool": mosad.Choice(["drill", "mill", "lathe"]),
    "passes": mosad.Integer(-3, 4),
    "units": mosad.Integer(1, 500, log=True),
    "feed": mosad.Real(0.5, 2.0),
    "fixed": mosad.Real(1.0, 1.0),
}


def workshop(design):
    disorder = sum(abs(place - item) for place, item in enumerate(design["order"]))
    wear = sum(design["few"]) + design["passes"] ** 2 + len(design["tool"]) + design["feed"]
    return disorder + np.log(design["units"]), wear - disorder + design["pair"].index("c")


def test_every_design_is_valid_and_new():
    f = Recorder(workshop)
    mosad.optimize(mosad.Problem(f, variables=MIXED), budget=2000, seed=1)
    assert len(set(map(repr, f.designs))) == 2000
    for design in f.designs:
        assert sorted(design["order"]) == [0, 0, 1, 1, 2, 3, 4, 5, 6, 7]
        assert sorted(design["pair"]) == ["ab", "c"] and 2 <= len(design["few"]) <= 4
        assert -3 <= design["passes"] <= 4 and 1 <= design["units"] <= 500
        assert 0.5 <= design["feed"] <= 2.0 and design["fixed"] == 1.0


@pytest.mark.parametrize("stop", [8, 400, 1130])
def test_a_resumed_run_and_one_on_threads_give_the_same_result(stop, tmp_path):
    problem, options = mosad.Problem(workshop, variables=MIXED), {"budget": 1200, "seed": 1}
    whole = mosad.optimize(problem, **options)
    mosad.optimize(problem, out=tmp_path, callback=lambda p: p.n_evals >= stop, **options)
    with ThreadPoolExecutor(2) as pool:
        assert_same(mosad.resume(tmp_path, problem, executor=pool), whole)


def test_results_that_come_late_still_move_the_chains():
    optimizer, batches = mosad.Optimizer(TOURS, budget=6000, seed=1), []
    while not optimizer.done:
        if optimizer.n_evals + 5 * len(batches) < 6000:
            batches.append(optimizer.ask(5))
        if len(batches) > 4 or optimizer.n_evals + 5 * len(batches) == 6000:
            batch = batches.pop(0)
            optimizer.tell(batch, [lengths(design) for design in batch.designs])
    assert (optimizer.result().F.min(axis=0) < 1.6 * SHORTEST).all()


def test_a_budget_that_is_never_spent_still_gives_a_whole_front():
    result = mosad.optimize(TOURS, budget=10**8, seed=1, callback=lambda p: p.n_evals >= 20_000)
    assert (result.F.min(axis=0) < 1.6 * SHORTEST).all()


def test_the_temperature_is_learnt_whatever_the_units():
    def accepted(factor, **changes):
        problem = mosad.Problem(lambda d: factor * lengths(d), variables=CITIES)
        settings = mosad.Settings.preset("auto", **changes)
        history = mosad.optimize(problem, algorithm=settings, budget=3000, seed=1).history
        return history["acceptance"][len(history) // 4 : len(history) // 2].mean()

    assert accepted(1e-9) == pytest.approx(accepted(1e9), rel=0.3)
    assert accepted(1.0) > 1.5 * accepted(1.0, acceptance="never")


def test_a_limit_that_most_moves_leave_as_it_is_is_met():
    def f(design):
        order = design["order"]
        swapped = (np.diff(np.argsort(order)[:10]) < 0).sum()
        return {"a": order.index(12), "b": order.index(3), "swapped": swapped}

    problem = mosad.Problem(
        f,
        variables={"order": mosad.Permutation(range(16))},
        objectives={"a": "min", "b": "max"},
        constraints={"swapped": "<= 0"},
    )
    assert all(mosad.optimize(problem, budget=3000, seed=seed).feasible for seed in range(3))


def test_patience_does_not_stop_a_run_before_it_has_been_to_the_ends(tmp_path):
    values = np.random.default_rng(3).random((2, 40)) + 0.05
    problem = mosad.Problem(
        lambda d: values[:, d["items"]].sum(axis=1) * [1, -1],
        variables={"items": mosad.Subset(range(40))},
    )
    options = {"budget": 100_000, "patience": 400, "seed": 1}
    result = mosad.optimize(problem, **options)
    assert "no progress" in result.stop_reason
    assert result.n_evals < 10_000
    assert result.F[:, 0].min() < 0.02 * values[0].sum()
    assert result.F[:, 1].min() < -0.98 * values[1].sum()

    stopped = mosad.optimize(problem, **options, out=tmp_path, callback=lambda p: p.n_evals > 1000)
    assert "has not yet reached its ends" in stopped.notes[-1]
    assert_same(mosad.resume(tmp_path, problem), result)
    assert len(result.notes) == 1 and "far short of its budget" in result.notes[0]


def test_many_reals_beside_a_small_subset_are_tuned():
    names = [f"x{i}" for i in range(20)]

    def f(design):
        first, *rest = (design[name] for name in names)
        waste = 20 * sum((x - 0.3) ** 2 for x in rest) + len(design["items"]) / 22
        return first + waste, 1 - first + waste

    variables = {"items": mosad.Subset(range(22)), **dict.fromkeys(names, mosad.Real(0, 1))}
    F = mosad.optimize(mosad.Problem(f, variables=variables), budget=1500, seed=1).F
    assert F.sum(axis=1).min() < 1.3  # The least is 1.


def test_a_few_large_batches_are_left_to_the_population():
    options = {"budget": 1000, "batch_size": 250, "seed": 1}
    plain = mosad.Settings.preset("auto", discrete_chains=False)
    F = mosad.optimize(TOURS, algorithm=plain, **options).F
    assert mosad.optimize(TOURS, **options).F.tolist() == F.tolist()
