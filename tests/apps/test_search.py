"""The three searches against brute force, exact fronts and fresh evaluations."""

import itertools

import moocore
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, minimize

import mosad
from mosad._apps.knapsack.read import read_knapsack
from mosad._apps.portfolio.read import read_portfolio
from mosad._apps.tsp.read import read_tsp


def front_of(F):
    return np.unique(moocore.filter_dominated(np.asarray(F, dtype=float)), axis=0)


def share(F, exact):
    low, extent = exact.min(axis=0), np.ptp(exact, axis=0)
    found, best = (moocore.hypervolume((each - low) / extent, ref=1.1) for each in (F, exact))
    return found / best


def lengths(costs, tours):
    tours = np.asarray(tours)
    return costs[:, tours, np.roll(tours, -1, axis=1)].sum(axis=2).T


def check_tours(result, costs):
    tours = np.array([design["tour"] for design in result.designs]) - 1
    assert (np.sort(tours, axis=1) == np.arange(costs.shape[1])).all()
    np.testing.assert_allclose(result.F, lengths(costs, tours), rtol=1e-13)
    assert moocore.is_nondominated(result.F).all()


def check_portfolios(result, mean, covariance, max_assets=None, min_weight=0, max_weight=1):
    W = result.X
    np.testing.assert_allclose(W.sum(axis=1), 1, atol=1e-11, rtol=0)
    assert ((W == 0) | ((min_weight <= W) & (max_weight >= W))).all()
    assert (W > 0).sum(axis=1).max() <= (max_assets or len(mean))
    np.testing.assert_allclose(result.F[:, 0], W @ mean, rtol=1e-12, atol=1e-16)
    variance = ((W @ covariance) * W).sum(axis=1)
    np.testing.assert_allclose(result.F[:, 1] ** 2, variance, rtol=1e-11, atol=1e-17)
    assert moocore.is_nondominated(result.F * [-1, 1]).all()


def made_up_assets(n, seed):
    rng = np.random.default_rng(seed)
    returns = rng.normal(size=(3 * n, n)) * rng.uniform(0.1, 0.4, n) + rng.normal(
        0, 0.1, (3 * n, 1)
    )
    return rng.uniform(0, 0.2, n), np.cov(returns.T)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("n", "m"), [(3, 2), (4, 2), (5, 3), (8, 2), (9, 2), (8, 3)])
def test_small_tours_are_exact(n, m, symmetric):
    costs = np.random.default_rng(n).integers(1, 100, (m, n, n)).astype(float)
    if symmetric:
        costs += costs.transpose(0, 2, 1)
    costs[:, range(n), range(n)] = 0
    result = mosad.tsp(costs, seed=1, points=None)
    check_tours(result, costs)
    every = [(0, *rest) for rest in itertools.permutations(range(1, n))]
    np.testing.assert_array_equal(result.F, front_of(lengths(costs, every)))


def test_one_way_tours_come_near_the_assignment_bound():
    rng = np.random.default_rng(0)
    costs = rng.uniform(5, 100, (2, 60, 60))
    costs[:, range(60), range(60)] = 0
    result = mosad.tsp(costs, seed=1, points=None)
    check_tours(result, costs)
    for each, shortest in zip(costs, result.F.min(axis=0), strict=True):
        barred = each + np.diag(np.full(60, 1e9))
        assert shortest < 1.1 * barred[linear_sum_assignment(barred)].sum()


def test_kroab100(data):
    files = [data / "tsp" / f"kro{letter}100.tsp" for letter in "AB"]
    exact = np.loadtxt(data / "tsp" / "kroAB100.exact_front.txt")[:, 1:]
    result = mosad.tsp(*files, seed=1, points=None)
    check_tours(result, read_tsp(files).costs)
    assert share(result.F, exact) >= 0.997

    def early(progress):
        return progress.n_evals > 3_000_000

    cut_off = mosad.tsp(*files, seed=1, points=None, budget=10**12, callback=early)
    assert share(cut_off.F, exact) >= 0.99


@pytest.mark.parametrize(
    ("name", "optimum"), [("ulysses16", 6859), ("gr17", 2085), ("bays29", 2020), ("att48", 10628)]
)
def test_one_file_twice_gives_the_shortest_tour(data, name, optimum):
    path = data / "tsp" / f"{name}.tsp"
    assert mosad.tsp(path, path, seed=1).F.tolist() == [[optimum, optimum]]


def test_cities_in_one_place():
    assert mosad.tsp(np.zeros((2, 6, 6)), seed=1, budget=5_000).F.tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("n", "m", "r"), [(1, 2, 1), (5, 2, 1), (14, 2, 1), (15, 2, 3), (13, 3, 2)]
)
@pytest.mark.parametrize("least_profit", [1, -30])
def test_small_knapsacks_are_exact(n, m, r, least_profit):
    rng = np.random.default_rng(n)
    profits, weights = rng.integers(least_profit, 100, (m, n)), rng.integers(0, 60, (r, n))
    capacities = np.maximum(weights.sum(axis=1) // 2, weights[:, 0])
    result = mosad.knapsack(
        profits=profits, weights=weights, capacities=capacities, seed=1, points=None
    )
    every = np.array(list(itertools.product([0, 1], repeat=n)))
    fitting = every[(every @ weights.T <= capacities).all(axis=1)]
    np.testing.assert_array_equal(result.F, -front_of(-fitting @ profits.T)[::-1])
    np.testing.assert_array_equal(result.F, result.X @ profits.T)
    assert (capacities >= result.X @ weights.T).all()


def test_decimal_weights_fill_a_capacity_exactly():
    result = mosad.knapsack(
        profits=[[1, 1, 9, 1], [1, 1, 9, 1]],
        weights=[[0.1, 0.2, 0.30001, 0], [0, 0, 0, 1]],
        capacities=[0.3, 0],
        seed=1,
    )
    assert result.designs == [{"items": [1, 2]}]


def test_one_large_item_displaces_many_small_ones():
    profits, weights = [[2] * 300 + [900]] * 2, [[1] * 300 + [950]]
    result = mosad.knapsack(profits=profits, weights=weights, capacities=1000, budget=10**6, seed=1)
    assert result.F.tolist() == [[1000, 1000]]


def test_knapsack_250_2(data):
    path = data / "knapsack" / "knapsack.250.2"
    result, instance = mosad.knapsack(path, seed=1, points=None), read_knapsack(path)
    np.testing.assert_array_equal(result.F, result.X @ instance.profits.T)
    assert (instance.capacities >= result.X @ instance.weights.T).all()
    assert share(-result.F, -np.loadtxt(f"{path}.pareto")) >= 0.99


@pytest.mark.parametrize("number", [1, 2, 5])
def test_or_library_frontiers(data, number):
    path = data / "portfolio" / f"port{number}.txt"
    result, instance = mosad.portfolio(path, seed=1, points=None), read_portfolio(path)
    check_portfolios(result, instance.mean, instance.covariance)
    mean, variance = np.loadtxt(data / "portfolio" / f"portef{number}.txt").T
    assert share(result.F * [-1, 1], np.column_stack([-mean, np.sqrt(variance)])) >= 0.999


def least_risks(mean, covariance, low, high):
    """For one set of assets, a quadratic solver's weights at each of a range of returns."""
    k = len(mean)
    richest = np.empty(k)
    richest[np.argsort(-mean)] = np.clip(low + 1 - k * low - (high - low) * np.arange(k), low, high)
    yield richest
    for wanted in np.linspace(mean.min(), richest @ mean, 12, endpoint=False):
        limits = [
            {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": lambda w: np.ones(k)},
            {"type": "ineq", "fun": lambda w, r=wanted: w @ mean - r, "jac": lambda w: mean},
        ]
        solved = minimize(
            lambda w: (w @ covariance @ w, 2 * covariance @ w),
            richest,
            jac=True,
            method="SLSQP",
            bounds=[(low, high)] * k,
            constraints=limits,
            tol=1e-12,
        )
        if solved.success:
            yield solved.x


@pytest.mark.parametrize(
    ("most", "low", "high"),
    [(1, 0, 1), (2, 0, 1), (3, 0.1, 0.7), (8, 0.3, 0.5), (4, 0.25, 0.25), (3, 0, 1 / 3),
     (8, 0.13, 0.17), (4, 0, 0.4)],
)  # fmt: skip
def test_limited_portfolios_match_brute_force(most, low, high):
    mean, covariance = made_up_assets(8, seed=most)
    limits = {"max_assets": most, "min_weight": low, "max_weight": high}
    result = mosad.portfolio(mean=mean, covariance=covariance, seed=1, points=None, **limits)
    check_portfolios(result, mean, covariance, **limits)
    solved = []
    for k in (k for k in range(1, most + 1) if k * low <= 1 <= k * high):
        for held in map(list, itertools.combinations(range(8), k)):
            among = covariance[np.ix_(held, held)]
            for w in least_risks(mean[held], among, low, high):
                solved.append([-w @ mean[held], np.sqrt(w @ among @ w)])
    solved = front_of(solved)
    # Each solved portfolio is matched, to within a five-hundredth of the front's range.
    misses = (result.F[:, None] * [-1, 1] - solved) / np.ptp(solved, axis=0)
    assert misses.max(axis=2).min(axis=0).max() < 0.002


def test_equal_means_leave_only_the_least_risk():
    variances = np.array([0.01, 0.02, 0.04, 0.07])
    result = mosad.portfolio(mean=[0.07] * 4, covariance=np.diag(variances), seed=1, budget=200_000)
    np.testing.assert_allclose(result.F, [[0.07, (1 / variances).sum() ** -0.5]])


def test_a_riskless_asset_and_twins():
    mean, covariance = np.array([0.01, 0.1, 0.1]), np.array([[0, 0, 0], [0, 4, 4], [0, 4, 4]]) / 100
    result = mosad.portfolio(mean=mean, covariance=covariance, seed=1, budget=200_000)
    check_portfolios(result, mean, covariance)
    np.testing.assert_allclose(result.F[[0, -1]], [[0.01, 0], [0.1, 0.2]], atol=1e-9)
    np.testing.assert_allclose(result.F[:, 1], (result.F[:, 0] - 0.01) / 0.45, atol=1e-9)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"max_assets": 3, "max_weight": 0.3}, "at most 0.9"),
        ({"max_weight": 0.1}, "the 8 assets"),
        ({"max_weight": 0}, "at most 0"),
        ({"min_weight": 0.5, "max_weight": 0.4}, "is above"),
        ({"min_weight": 0.4, "max_weight": 0.45}, "at least 3 assets"),
        ({"min_weight": 5}, "0.05 for 5%"),
        ({"max_assets": 0}, "max_assets"),
    ],
)
def test_impossible_limits_are_refused_up_front(limits, words, tmp_path):
    mean, covariance = made_up_assets(8, seed=0)
    with pytest.raises(mosad.InputError, match=words):
        mosad.portfolio(mean=mean, covariance=covariance, out=tmp_path / "run", **limits)
    assert not (tmp_path / "run").exists()
