"""However a problem is put, and whatever its budget, the front is about as good."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shares import rotated_bowls, searched, share_of

import mosad
from mosad.indicators import hypervolume

N, BUDGET = 8, 900


@functools.cache
def plain():
    return share_of(searched(rotated_bowls(N), N, BUDGET).F)


@settings(max_examples=8)
@given(
    order=st.permutations(range(N)),
    sizes=st.lists(st.sampled_from([1e-6, 1.0, 1e3]), min_size=N, max_size=N),
    units=st.tuples(st.sampled_from([1e-9, 1.0, 1e7]), st.sampled_from([1.0, 1e-3])),
    has_steps=st.booleans(),
    has_idle_limit=st.booleans(),
    has_unused_choice=st.booleans(),
)
def test_the_statement_hardly_changes_the_front(
    order, sizes, units, has_steps, has_idle_limit, has_unused_choice
):
    variables = {
        f"x{i}": mosad.Real(-5 * size, 5 * size, step=size / 1000 if has_steps else None)
        for i, size in enumerate(sizes)
    }
    if has_unused_choice:
        variables["supplier"] = mosad.Choice(["north", "south", "west"])
    bowls = rotated_bowls(N)
    result = searched(
        lambda X: bowls((X[:, :N] / sizes)[:, order]) * units,
        variables,
        BUDGET,
        limit=(lambda X: X[:, :1] / sizes[0] - 6) if has_idle_limit else None,
    )
    assert share_of(result.F / units) > max(plain(), 0.98) - 0.015


def test_more_budget_is_never_worse():
    budgets = (300, 301, 500, 1000, 2001)
    shares = [share_of(searched(rotated_bowls(10), 10, budget).F) for budget in budgets]
    assert all(later > earlier - 0.01 for earlier, later in itertools.combinations(shares, 2))


@pytest.mark.parametrize(
    "way",
    [
        {"noisy": True},
        {"late": 32},
        {"batch_size": 50},
        {"noisy": True, "late": 32},
        {"algorithm": mosad.Settings.preset("auto", move_weights=False)},
        {"budget": 10**6, "stop": BUDGET},
    ],
    ids=str,
)
def test_the_way_of_running_hardly_changes_the_front(way):
    result = searched(rotated_bowls(N), N, **{"budget": BUDGET} | way)
    assert share_of(result.F) > max(plain(), 0.98) - 0.02


def test_catalogue_values_are_ordered_numbers():
    values = [round(value, 2) for value in np.geomspace(10, 91_000, 96)]

    def filters(d):
        corners = np.array([d["r1"] * d["c1"], d["r2"] * d["c2"]]) * 1e-11
        miss = np.square(np.log(1 / (2 * np.pi * corners) / [1000, 7000])).sum()
        return np.log(d["r1"] + d["r2"]), miss + np.log(d["c1"] + d["c2"])

    def volume(variable):
        problem = mosad.Problem(
            filters, variables=dict.fromkeys(["r1", "c1", "r2", "c2"], variable)
        )
        return hypervolume(mosad.optimize(problem, budget=80, seed=1).F, [12, 13])

    assert volume(mosad.Choice(values)) > 0.95 * volume(mosad.Real(10, 91_000, log=True))


def test_a_stage_ends_after_the_same_evaluations_whatever_the_budget():
    first, second = (
        searched(rotated_bowls(4), 4, budget, stop=1200, surrogate=False)
        for budget in (10**6, 10**9)
    )
    np.testing.assert_array_equal(first.F, second.F)
    planned = searched(rotated_bowls(4), 4, 900_000, stop=1200, surrogate=False)
    assert share_of(first.F) > share_of(planned.F) + 0.05


def test_a_time_limit_without_a_budget_is_planned_in_stages():
    def first_batch(**options):
        sizes = []

        def f(X):
            sizes.append(len(X))
            return rotated_bowls(4)(X)

        options |= {"vectorized": True, "surrogate": False, "seed": 1}
        mosad.optimize(f, [(-5, 5)] * 4, max_time=600, **options)
        return sizes[0], max(sizes)

    (first, largest), (planned, _) = first_batch(), first_batch(budget=10_000)
    assert first < largest <= planned
