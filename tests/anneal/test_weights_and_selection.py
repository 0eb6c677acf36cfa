import itertools

import moocore
import numpy as np
import pytest
from helpers import dominated
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from mosad._anneal.weights import spread_weights
from mosad._front.selection import non_dominated, select


@given(st.integers(2, 130), st.integers(2, 20))
def test_there_are_exactly_n_distinct_weights_with_the_corners_where_they_fit(count, m):
    weights = spread_weights(count, m)
    assert weights.shape == (count, m)
    assert (weights >= 0).all()
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert pdist(weights).min() > 0.2 / count
    assert (weights.max(axis=0) > 0).all()
    if count >= m:
        np.testing.assert_array_equal(weights[:m], np.eye(m))


@pytest.mark.parametrize(("m", "divisions"), [(3, 12), (4, 6), (5, 4), (10, 2)])
def test_weights_are_nearly_as_far_apart_as_a_lattices(m, divisions):
    count = len(list(itertools.combinations_with_replacement(range(m), divisions)))
    assert pdist(spread_weights(count, m)).min() > 0.8 * np.sqrt(2) / divisions


def sphere(size, m, seed=0, power=1):
    points = abs(np.random.default_rng(seed).normal(size=(size, m)))
    return (points / np.linalg.norm(points, axis=1, keepdims=True)) ** power


@given(st.integers(2, 8), st.integers(1, 60), st.sampled_from([1, 2, 4]), st.integers(0, 99))
def test_a_selection_has_the_size_asked_for_and_the_best_of_each_objective(m, count, power, seed):
    F = sphere(80, m, seed, power) * 10.0 ** np.arange(m)
    chosen = select(F, count)
    assert len(set(chosen.tolist())) == count
    if count >= m:
        np.testing.assert_array_equal(F[chosen].min(axis=0), F.min(axis=0))


@given(st.integers(3, 6), st.sampled_from([1, 2, 4]), st.integers(0, 99))
def test_with_two_objectives_no_subset_with_the_ends_has_more_hypervolume(count, power, seed):
    F = sphere(12, 2, seed, power)
    F = F[np.argsort(F[:, 0])]
    best = max(
        moocore.hypervolume(F[[0, *middle, 11]], ref=[2, 2])
        for middle in itertools.combinations(range(1, 11), count - 2)
    )
    assert moocore.hypervolume(F[select(F, count)], ref=[2, 2]) == pytest.approx(best)


@pytest.mark.parametrize("size", [900, 5000])
def test_a_selection_covers_a_sphere_better_than_chance(size):
    F = sphere(size, 3)
    assert cdist(F, F[select(F, 100)]).min(axis=1).mean() < 0.82 * cdist(F, F[:100]).min(1).mean()


def test_non_dominated_keeps_one_of_equal_rows():
    F = np.random.default_rng(1).integers(0, 5, (200, 3)).astype(float)
    F[:, 2] = 8 - F[:, 0] - F[:, 1] + F[:, 2] % 2
    distinct = np.unique(F, axis=0)
    kept = F[non_dominated(F)]
    assert sorted(map(tuple, kept)) == sorted(map(tuple, distinct[~dominated(distinct)]))
