"""Rank tests. In every sample here, smaller is better, and infinity is the worst value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

ALPHA = 0.05


class RankTest(NamedTuple):
    """A two-sided p-value, and the direction of the difference: 1 where the second is better."""

    p: float
    direction: int


def signed_rank(first: Sequence[float], second: Sequence[float]) -> RankTest:
    """Wilcoxon's test of paired samples. Equal pairs are dropped."""
    from scipy import stats

    gains = np.array([a - b for a, b in zip(first, second, strict=True) if a != b])
    if not len(gains):
        return RankTest(1.0, 0)
    ranks = np.sign(gains) * stats.rankdata(np.abs(gains))
    return RankTest(float(stats.wilcoxon(ranks).pvalue), int(np.sign(ranks.sum())))


def rank_sum(first: Sequence[float], second: Sequence[float]) -> RankTest:
    """The Wilcoxon-Mann-Whitney test of independent samples."""
    from scipy import stats

    if not len(first) or not len(second) or len({*first, *second}) == 1:
        return RankTest(1.0, 0)
    ranks = stats.rankdata([*first, *second])
    test = stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :])
    return RankTest(float(test.pvalue), int(np.sign(test.statistic - len(first) * len(second) / 2)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, in the order given."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.asarray(p_values, dtype=float)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1.0)
    return list(adjusted.tolist())


def friedman(blocks: np.ndarray) -> tuple[list[float], float]:
    """Each column's mean rank over the rows, 1 for the best, and Friedman's p-value."""
    from scipy import stats

    ranks = stats.rankdata(blocks, axis=1)
    all_tied = (ranks == ranks[:, :1]).all()
    p = 1.0 if all_tied else float(stats.friedmanchisquare(*ranks.T).pvalue)
    return ranks.mean(axis=0).tolist(), p
