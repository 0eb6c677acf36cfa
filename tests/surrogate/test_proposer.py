"""What the search loop relies on in `Surrogate`."""

import json

import numpy as np
from scipy.spatial.distance import pdist

import mosad
from mosad._model.problem import spec_of
from mosad._model.space import Space
from mosad._proposers.models import surrogate as processes
from mosad._proposers.models.encoding import Encoding, why_not
from mosad._proposers.models.observations import Observations
from mosad._proposers.models.prediction import Predictor

BOX = Space.box([(0, 1)] * 3)
NO_LIMITS = np.zeros((0, 2))


def smooth(X):
    return np.column_stack([X[:, 0], 1 - X[:, 0] + ((X[:, 1:] - 0.3) ** 2).sum(axis=1)])


def observed(X, function=smooth):
    return Observations(X, function(X), X[:, :0], NO_LIMITS)


class Surrogate(processes.Surrogate):
    """With its own memory and random numbers."""

    def __init__(self, space, budget, seed, memory=None):
        self.memory, self.rng = memory or {}, np.random.default_rng(seed)
        super().__init__(Encoding(space), budget, seed, self.memory)

    def propose(self, seen, pending, count):
        return super().propose(seen, pending, count, self.rng)


def random_designs(count, seed=1):
    return np.random.default_rng(seed).random((count, 3))


def test_the_start_is_a_latin_hypercube_however_it_is_asked_for():
    surrogate, X = Surrogate(BOX, 100, 1), np.zeros((0, 3))
    nothing = Observations(X, X[:, :0], X[:, :0], NO_LIMITS)
    for count in (3, 1, 4):
        X = np.vstack([X, surrogate.propose(nothing, X, count)])
    assert (np.sort(np.floor(8 * X), axis=0) == np.arange(8)[:, None]).all()
    assert "quality" not in surrogate.memory


def test_an_exported_state_goes_on_exactly():
    surrogate, X = Surrogate(BOX, 100, 1), random_designs(20)
    X = np.vstack([X, surrogate.propose(observed(X), X[:0], 2)])
    stored = json.loads(json.dumps(surrogate.memory, allow_nan=False))
    copy = Surrogate(BOX, 100, 1, stored)
    copy.rng.bit_generator.state = surrogate.rng.bit_generator.state
    ours, theirs = (s.propose(observed(X), X[:0], 3) for s in (surrogate, copy))
    assert np.array_equal(ours, theirs)


def test_designs_asked_for_one_by_one_keep_away_from_those_pending():
    surrogate, seen, pending = (
        Surrogate(BOX, 100, 1),
        observed(random_designs(30)),
        np.zeros((0, 3)),
    )
    for _ in range(10):
        pending = np.vstack([pending, surrogate.propose(seen, pending, 1)])
    on_front = pending[(abs(pending[:, 1:] - 0.3) < 0.25).all(axis=1)]  # The others explore.
    assert len(on_front) >= 8 and np.diff(np.sort(on_front[:, 0])).min() > 0.02
    assert np.median(abs(pending[:, 1:] - 0.3)) < 0.05


def test_a_discrete_space_is_exhausted_without_repeats():
    variables = {"a": mosad.Integer(0, 4), "b": mosad.Choice(list("xyz")), "c": mosad.Real(1, 1)}
    optimizer = mosad.Optimizer(mosad.Problem(variables=variables), surrogate=True, seed=1)
    seen = set()
    for expected in (6, 6, 3):
        batch = optimizer.ask(6)
        assert len(batch) == expected
        optimizer.tell(batch, [(d["a"], "xyz".index(d["b"]) - d["a"]) for d in batch.designs])
        seen |= {(d["a"], d["b"]) for d in batch.designs}
    assert len(seen) == 15 and optimizer.done


def test_rows_outside_the_bounds_teach_but_are_not_proposed():
    X = random_designs(30) + np.array([0, 1.01, 0])
    new = np.vstack([Surrogate(BOX, 100, s).propose(observed(X), X[:0], 8) for s in range(4)])
    assert ((new >= 0) & (new <= 1)).all()
    assert np.median(abs(new[:, 2] - 0.3)) < 0.1


def test_predicted_ranges_hold_most_noisy_results():
    rng = np.random.default_rng(2)

    def noisy(X):
        return smooth(X) + rng.normal(0, 0.05, (len(X), 2))

    known, new = random_designs(60), random_designs(300, seed=3)
    spec = spec_of(mosad.Problem(bounds=[(0, 1)] * 3))
    predictor = Predictor(spec, known, [{"a": a, "b": b} for a, b in noisy(known)])
    low, middle, high = np.stack([predictor.ranges(name, new) for name in "ab"], axis=2)
    results = noisy(new)
    assert 0.8 < ((low < results) & (results < high)).mean() < 0.98
    assert abs(middle - smooth(new)).mean() < 0.03


def test_the_reason_is_given_where_surrogates_do_not_apply():
    assert "there are 61" in why_not(Space({"order": mosad.Permutation(range(61))}))
    assert "there are 61" in why_not(Space.box([(0, 1)] * 61))
    assert "not 301" in why_not(Space({"part": mosad.Choice([f"P{i}" for i in range(301)])}))
    assert why_not(Space.box([(0, 1)] * 60 + [(1, 1)])) is None
    assert why_not(Space({"sites": mosad.Subset(range(20))})) is None


def test_the_batch_grows_with_the_budget():
    problem = mosad.Problem(bounds=[(0, 1)] * 3)
    optimizers = [mosad.Optimizer(problem, budget=n, surrogate=True) for n in (100, 200, 500, 1000)]
    assert [optimizer._search.batch_size for optimizer in optimizers] == [2, 4, 8, 16]


def test_a_batch_is_spread_out_where_the_models_predict_nothing():
    X = random_designs(14)
    noise = np.random.default_rng(2).random((14, 2))
    for seed in range(3):
        surrogate = Surrogate(BOX, 24, seed)
        batch = surrogate.propose(observed(X, lambda _: noise), X[:0], 4)
        assert min(surrogate.memory["quality"]) < 0.3 and pdist(batch).min() > 0.25
