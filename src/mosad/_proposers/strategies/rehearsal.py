"""Generations that cost no evaluation, for a lone strategy whose samples a quadratic ranks well.

After each real generation, quadratics are fitted to the latest samples. The better the last ones
foretold that generation's order, the more generations are then run on them alone. The idea is that
of Loshchilov, Schoenauer and Sebag (2012), and the models are those of Hansen (2019).
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mosad._proposers.base import no_array
from mosad._proposers.strategies.generations import Generations
from mosad._state import VIOLATION, State

if TYPE_CHECKING:
    from mosad._search.history import History

#: Rehearsals begin at this rank correlation, and reach so many generations where it is 1.
_LEAST_TRUST, _MOST_REHEARSED = 0.5, 25
#: They end when the samples have strayed so many of the last real deviations from the data.
_REACH = 2.0
#: The samples that are kept, and that are needed, for each term of a quadratic.
_KEPT, _NEEDED = 2.0, 1.1
#: In a fit, the best sample counts so many times as much as the worst.
_BEST_WEIGHT = 20.0
#: With more variables the quadratics have no products, and beyond the second there are none.
_MOST_WITH_PRODUCTS, _MOST_VARIABLES = 20, 200


@dataclass
class Rehearsing(Generations):
    """The latest samples with their values and constraints, and the quadratics through them."""

    known: np.ndarray = field(default_factory=no_array)
    #: The centre and the whitening of the quadratics' inputs, as one matrix; and their terms.
    frame: np.ndarray = field(default_factory=no_array)
    coefficients: np.ndarray = field(default_factory=no_array)
    trust: float = 0.0

    def forget_samples(self) -> None:
        """The strategy is to start again, or to minimise something else."""
        self.known = self.coefficients = no_array()
        self.trust = 0.0

    def rank_and_rehearse(
        self, history: History, values: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """`rank` for a lone strategy. A sample outside the box ranks lower than its design."""
        s, n, samples = history.state, history.axes.n, self.samples[0]
        has_values, points = self.results[:, VIOLATION] < np.inf, samples.clip(0, 1)
        Y = np.column_stack([values[0], self.results[:, s.n + s.m : VIOLATION]]).clip(-1e100, 1e100)
        found = self.rank(_penalised(samples, Y[:, 0], has_values)[None], s.epsilon)
        if not history.plan.surrogate_up_to or n > _MOST_VARIABLES or has_values.sum() < 3:
            return found
        if len(self.coefficients):
            has_come = ~np.isnan(self.results[:, VIOLATION])
            real = np.lexsort((Y[:, 0], np.maximum(self.results[:, VIOLATION], s.epsilon)))
            foretold = _ranks(s, self._predict(points))
            self.trust += (_kendall(real.argsort()[has_come], foretold[has_come]) - self.trust) / 2
        rows = np.hstack([points, Y])[has_values]
        kept = max(int(_KEPT * _counts(n)[-1]), len(rows))
        self.known = np.vstack([self.known.reshape(-1, rows.shape[1]), rows])[-kept:]
        self._fit(s, n)
        eagerness = (self.trust - _LEAST_TRUST) / (1 - _LEAST_TRUST)
        for _ in range(round(_MOST_REHEARSED * eagerness)):
            samples = self.sample(rng)[0]
            if np.square((samples - self.frame[0]) @ self.frame[1:]).mean() > _REACH**2:
                break
            Y = self._predict(samples.clip(0, 1))
            Y[:, 0] = _penalised(samples, Y[:, 0], np.ones(len(Y), dtype=bool))
            self.learn(_ranks(s, Y)[None])
        return found

    def _fit(self, s: State, n: int) -> None:
        """By least squares, in which bad and distant samples count for less."""
        self.frame = np.vstack([self.mean, self.whitening()])
        draws = (self.known[:, :n] - self.frame[0]) @ self.frame[1:]
        count = max((c for c in _counts(n) if _NEEDED * c <= len(draws)), default=n + 1)
        weights = 1 / (n + np.square(draws).sum(axis=1, keepdims=True))
        weights *= np.linspace(_BEST_WEIGHT, 1, len(draws))[_ranks(s, self.known[:, n:]), None]
        terms, Y = _terms(draws, count) * weights, self.known[:, n:]
        products = terms.T @ terms
        products += np.diag(1e-10 * products.diagonal() + 1e-200)
        base = Y[weights.argmax()]
        self.coefficients = np.linalg.solve(products, terms.T @ ((Y - base) * weights))
        self.coefficients[0] += base

    def _predict(self, points: np.ndarray) -> np.ndarray:
        draws = (points - self.frame[0]) @ self.frame[1:]
        return np.asarray(_terms(draws, len(self.coefficients)) @ self.coefficients)


def _counts(n: int) -> list[int]:
    """The terms of a linear function, of one with squares, and of one with all the products."""
    return [n + 1, 2 * n + 1, *[(n + 1) * (n + 2) // 2] * (n <= _MOST_WITH_PRODUCTS)]


def _terms(draws: np.ndarray, count: int) -> np.ndarray:
    parts = [np.ones((len(draws), 1)), draws, draws**2]
    if count > 2 * draws.shape[1] + 1:
        first, second = np.triu_indices(draws.shape[1], 1)
        parts.append(draws[:, first] * draws[:, second])
    return np.hstack(parts)[:, :count]


def _ranks(s: State, Y: np.ndarray) -> np.ndarray:
    """From 0 for the best, given each sample's value and its constraints."""
    excess = np.maximum(np.maximum(s.least - Y[:, 1:], Y[:, 1:] - s.most), 0) / s.constraint_scale
    return np.lexsort((Y[:, 0], np.maximum(excess.sum(axis=1), s.epsilon))).argsort()


def _penalised(samples: np.ndarray, values: np.ndarray, has_values: np.ndarray) -> np.ndarray:
    """Outside the box all would else be flat, and the strategy would drift there."""
    outside = samples - samples.clip(0, 1)
    if not outside.any() or not has_values.any():
        return values
    known = np.sort(values[has_values])
    spread = known[3 * len(known) // 4] - known[len(known) // 4]
    return np.asarray(values + spread * np.square(outside / (samples.std(axis=0) + 1e-100)).mean(1))


def _kendall(first: np.ndarray, second: np.ndarray) -> float:
    agreed = np.sign(first[:, None] - first) * np.sign(second[:, None] - second)
    return float(agreed.sum() / max(len(first) * (len(first) - 1), 1))
