import math

import numpy as np
import pytest

from mosad.study._reporting.statistics import friedman, holm, rank_sum, signed_rank

INF = math.inf


def test_signed_rank_counts_the_sign_patterns():
    # Six gains: 2 of the 64 patterns of signs are as extreme.
    assert signed_rank([2, 4, 6, 8, 10, 12], [1, 2, 3, 4, 5, 6]) == (pytest.approx(2 / 64), 1)
    # The smallest difference turned: rank sums of 0 and 1, on each side.
    assert signed_rank([2, 2, 3, 4, 5, 6], [1, 4, 6, 8, 10, 12]) == (pytest.approx(4 / 64), -1)


def test_signed_rank_on_darwins_maize():
    gains = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]
    assert signed_rank(gains, [0] * 15).p == pytest.approx(0.041259765625)


def test_signed_rank_drops_equal_pairs_and_shares_tied_ranks():
    assert signed_rank([1, 1, 1, 1, 1, 7, 7], [0, 0, 0, 0, 0, 7, 7]).p == pytest.approx(2 / 32)
    # Four equal ranks, one against: the sign test, 2 (1 + 4) / 16.
    assert signed_rank([1, 1, 1, -1], [0] * 4).p == pytest.approx(10 / 16)


def test_the_direction_follows_the_ranks_not_the_mean():
    first, second = [1.0] * 11 + [0.0], [0.0] * 11 + [1000.0]
    assert signed_rank(first, second).direction == rank_sum(first, second).direction == 1


def test_rank_sum_counts_the_arrangements():
    assert rank_sum([5, 6, 7, 8], [1, 2, 3, 4]) == (pytest.approx(2 / 70), 1)
    assert rank_sum([1, 2, 4], [3, 5, 6, 7]) == (pytest.approx(4 / 35), -1)


def test_rank_sum_corrects_for_ties():
    # U = 1 of 16, with groups of 2, 3 and 3 ties; normal, with the continuity correction.
    variance = 16 / 12 * (9 - (6 + 24 + 24) / 56)
    expected = math.erfc((8 - 1 - 0.5) / math.sqrt(2 * variance))
    assert rank_sum([1, 1, 2, 2], [2, 3, 3, 3]).p == pytest.approx(expected)


@pytest.mark.parametrize("test", [signed_rank, rank_sum])
@pytest.mark.parametrize("sample", [[1.0, 2.0, 3.0], [0.0] * 30, [INF] * 5, [4.0], []])
def test_identical_samples_do_not_differ(test, sample):
    assert test(sample, sample) == (1.0, 0)


@pytest.mark.parametrize("test", [signed_rank, rank_sum])
def test_infinity_is_the_worst_value(test):
    p, lean = test([INF] * 8, list(range(8)))
    assert p < 0.01 and lean == 1


def test_holm_steps_down_and_stays_monotonic():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.6]) == [1.0, 1.0]
    assert holm([0.02]) == [0.02]


def test_friedman():
    # With three columns, the chi-squared tail is exp(-Q / 2).
    ranks, p = friedman(np.array([[1, 2, 3], [10, 20, 30], [0, 5, INF], [2, 3, 4]]))
    assert ranks == [1, 2, 3] and p == pytest.approx(math.exp(-8 / 2))
    ranks, p = friedman(np.array([[1, 1, 3]] * 4))
    assert ranks == [1.5, 1.5, 3] and p == pytest.approx(math.exp(-(6 / 0.75) / 2))
    assert friedman(np.ones((5, 3))) == ([2, 2, 2], 1.0)
