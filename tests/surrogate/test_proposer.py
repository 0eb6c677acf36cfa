"""What the search loop relies on in `Surrogate`."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import mosad
from mosad._model.space import Space
from mosad._surrogate.proposer import Observations, Surrogate, default_batch_size, why_not

BOX = Space.box([(0, 1)] * 3)
NO_LIMITS = np.zeros((0, 2))


def smooth(X):
    return np.column_stack([X[:, 0], 1 - X[:, 0] + ((X[:, 1:] - 0.3) ** 2).sum(axis=1)])


def observed(X, function=smooth):
    return Observations(X, function(X), X[:, :0], NO_LIMITS)


def no_annealer():
    return None


def random_designs(count, seed=1):
    return np.random.default_rng(seed).random((count, 3))


def test_the_start_is_a_latin_hypercube_however_it_is_asked_for():
    surrogate, X = Surrogate(BOX, 100, 1), np.zeros((0, 3))
    nothing = Observations(X, X[:, :0], X[:, :0], NO_LIMITS)
    for count in (3, 1, 4):
        X = np.vstack([X, surrogate.propose(nothing, X, count, no_annealer)])
    assert (np.sort(np.floor(8 * X), axis=0) == np.arange(8)[:, None]).all()
    assert surrogate.fit_quality() is None


def test_an_exported_state_goes_on_exactly():
    surrogate, X = Surrogate(BOX, 100, 1), random_designs(20)
    X = np.vstack([X, surrogate.propose(observed(X), X[:0], 2, no_annealer)])
    stored = json.loads(json.dumps(surrogate.export(), allow_nan=False))
    copy = Surrogate(BOX, 100, 1, stored)
    assert copy.fit_quality() == surrogate.fit_quality()
    copy.predict(observed(np.vstack([X, random_designs(20, 2)])), X)  # It must leave no trace.
    ours, theirs = (s.propose(observed(X), X[:0], 3, no_annealer) for s in (surrogate, copy))
    assert np.array_equal(ours, theirs)
    assert Surrogate(BOX, 100, 1, {"version": 99}).export() == Surrogate(BOX, 100, 1).export()


def test_designs_asked_for_one_by_one_keep_away_from_those_pending():
    surrogate, seen, pending = (
        Surrogate(BOX, 100, 1),
        observed(random_designs(30)),
        np.zeros((0, 3)),
    )
    for _ in range(10):
        pending = np.vstack([pending, surrogate.propose(seen, pending, 1, no_annealer)])
    on_front = pending[(abs(pending[:, 1:] - 0.3) < 0.25).all(axis=1)]  # The others explore.
    assert len(on_front) >= 8 and np.diff(np.sort(on_front[:, 0])).min() > 0.02
    assert np.median(abs(pending[:, 1:] - 0.3)) < 0.05


def test_a_discrete_space_is_exhausted_without_repeats():
    space = Space(
        {"a": mosad.Integer(0, 4), "b": mosad.Choice(["x", "y", "z"]), "c": mosad.Real(1, 1)}
    )
    surrogate, X = Surrogate(space, 100, 1), np.zeros((0, 3))
    for expected in (6, 6, 3, 0):
        new = surrogate.propose(observed(X), X[:0], 6, no_annealer)
        assert len(new) == expected
        X = np.vstack([X, new])
    assert len(np.unique(X, axis=0)) == 15


def test_rows_outside_the_bounds_teach_but_are_not_proposed():
    X = random_designs(30) + np.array([0, 1.01, 0])
    new = Surrogate(BOX, 100, 1).propose(observed(X), X[:0], 8, no_annealer)
    assert ((new >= 0) & (new <= 1)).all()
    assert np.median(abs(new[:, 2] - 0.3)) < 0.1


@pytest.mark.parametrize(("predictable", "least", "most"), [(True, 0, 0), (False, 4, 16)])
def test_the_annealer_is_asked_where_the_models_predict_badly(predictable, least, most):
    rng = np.random.default_rng(2)
    X = random_designs(200)
    if predictable:
        X[20:, 1:] = 0.3
    seen = observed(X, smooth if predictable else lambda X: rng.random((len(X), 2)))
    offered = iter(spares := random_designs(100, seed=3))
    new = Surrogate(BOX, 300, 1).propose(seen, X[:0], 16, lambda: next(offered))
    assert least <= np.isin(new[:, 0], spares[:, 0]).sum() <= most


def test_predicted_ranges_hold_most_noisy_results():
    rng = np.random.default_rng(2)

    def noisy(X):
        return smooth(X) + rng.normal(0, 0.05, (len(X), 2))

    new = random_designs(300, seed=3)
    low, middle, high = Surrogate(BOX, 100, 1).predict(observed(random_designs(60), noisy), new)
    results = noisy(new)
    assert 0.8 < ((low < results) & (results < high)).mean() < 0.98
    assert abs(middle - smooth(new)).mean() < 0.03


def test_the_reason_is_given_where_surrogates_do_not_apply():
    assert "'order' is a Permutation" in why_not(Space({"order": mosad.Permutation([1, 2, 3])}))
    assert "there are 61" in why_not(Space.box([(0, 1)] * 61))
    assert "not 301" in why_not(Space({"part": mosad.Choice(range(301))}))
    assert why_not(Space.box([(0, 1)] * 60 + [(1, 1)])) is None
    assert why_not(Space({"sites": mosad.Subset(range(20))})) is None


def test_the_batch_grows_with_the_budget():
    sizes = [default_batch_size(budget) for budget in (1, 100, 200, 500, 1000, 10**6)]
    assert sizes == [2, 2, 4, 8, 16, 32]


def test_a_batch_is_spread_out_where_the_models_predict_nothing():
    X = random_designs(14)
    noise = np.random.default_rng(2).random((14, 2))
    for seed in range(3):
        surrogate = Surrogate(BOX, 24, seed)
        batch = surrogate.propose(observed(X, lambda _: noise), X[:0], 4, no_annealer)
        assert min(surrogate.fit_quality()) < 0.3 and pdist(batch).min() > 0.25
