"""How a stack of evolution strategies in the unit box samples, and learns its steps.

This is the matrix adaptation of Beyer and Sendhoff (2017), which learns a covariance with no
decomposition, and has a width for each variable besides. With many variables, only the widths and
the step size are learnt. Each array has a row for each strategy.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from mosad._proposers.base import no_array

#: A covariance is learnt for up to so many variables, at this multiple of CMA-ES's usual rates.
_MOST_CORRELATED, _HASTE, _HASTE_IF_THOROUGH = 40, 1.5, 1.2
#: With few samples for the variables, the mean also moves away from the worst, by up to this share.
_REPULSION = 0.8
#: The path forgets at least this share at each generation, since a run has few of them.
_LEAST_FADE = 0.3
_LARGEST_STEP = 0.5


@dataclass
class Strategies:
    """A sample is `mean + step * widths * (shape @ draw)`, where the draw is standard normal."""

    mean: np.ndarray = field(default_factory=no_array)
    step: np.ndarray = field(default_factory=no_array)
    widths: np.ndarray = field(default_factory=no_array)
    shape: np.ndarray = field(default_factory=no_array)  # empty with many variables
    path: np.ndarray = field(default_factory=no_array)  # the mean's recent moves, in draws
    age: np.ndarray = field(default_factory=no_array)  # in generations
    draws: np.ndarray = field(default_factory=no_array)

    @property
    def is_thorough(self) -> bool:
        """Whether there is one strategy, which is to follow a narrow valley to its end."""
        return False

    def begin(self, means: np.ndarray, step: float, n_samples: int) -> None:
        """Start a strategy at each of the means."""
        count, n = means.shape
        self.mean, self.step, self.age = means, np.full(count, step), np.zeros(count)
        self.widths, self.path = np.ones((count, n)), np.zeros((count, n))
        self.shape = np.tile(np.eye(n if n <= _MOST_CORRELATED else 0), (count, 1, 1))
        self.draws = np.zeros((count, n_samples, n))

    def restart(self, strategy: int, mean: np.ndarray, step: float) -> None:
        """Move a strategy, with a new step size and the covariance that it has learnt."""
        variances = self.widths[strategy] ** 2
        if self.shape.size:
            variances *= (self.shape[strategy] ** 2).sum(axis=1)
        self.mean[strategy], self.step[strategy] = mean, step / np.sqrt(variances.mean())
        self.path[strategy] = self.age[strategy] = 0

    def renew(self, strategy: int, mean: np.ndarray, step: float) -> None:
        """Put a strategy that has learnt nothing in this one's place."""
        self.widths[strategy], self.shape[strategy] = 1.0, np.eye(self.shape.shape[1])
        self.restart(strategy, mean, step)

    def keep(self, strategies: np.ndarray) -> None:
        """End all but these strategies."""
        for name in Strategies.__dataclass_fields__:
            setattr(self, name, getattr(self, name)[strategies])

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        """A generation, by strategy, sample and variable. Samples may lie outside the box."""
        moves = self.draws = rng.standard_normal(self.draws.shape)
        if moves.shape[1] >= 16:  # The mean of many samples is better than any of them.
            moves[:, -1] = 0
        reach = self._reach()[:, None]
        samples: np.ndarray = (
            moves @ self.shape.transpose(0, 2, 1) if self.shape.size else moves.copy()
        )
        samples *= reach
        samples += self.mean[:, None]
        return samples

    def learn(self, ranks: np.ndarray) -> None:
        """Move on, given the rank of each sample among its strategy's, from 0 for the best."""
        draws, (_, n_samples, n) = self.draws, self.draws.shape
        for_mean, for_shape, n_selected = _rank_weights(n_samples, n)
        move = (for_mean[ranks][:, None] @ draws)[:, 0]
        fade = max((n_selected + 2) / (n + n_selected + 5), _LEAST_FADE)
        self.path *= 1 - fade
        self.path += math.sqrt(fade * (2 - fade) / (for_mean @ for_mean)) * move
        if self.shape.size:
            move = (self.shape @ move[:, :, None])[:, :, 0]
        # The mean may go one step outside the box, so that most samples land right on a bound.
        reach = self._reach()
        self.mean = np.minimum(np.maximum(self.mean + reach * move, -reach), 1 + reach)

        # The step grows if the path is longer than random moves would make it.
        self.age += 1
        usual = n * (1 - 0.25 / n) ** 2 * (1 - ((1 - fade) ** 2) ** self.age)
        length = np.sqrt(np.einsum("ij,ij->i", self.path, self.path) / usual)
        growth = np.minimum(fade / (1 + fade) * (length - 1), 0.5)
        self.step = np.minimum(self.step * np.exp(growth), _LARGEST_STEP)
        self._learn_covariance(for_shape[ranks], n_selected)

    def _learn_covariance(self, weights: np.ndarray, n_selected: float) -> None:
        draws, squares, (count, _, n) = self.draws, self.draws**2, self.draws.shape
        rate, haste = n_selected / (n + 2 * n_selected + 10) / 3, _HASTE
        if self.is_thorough and self.shape.size:
            # As in Akimoto and Hansen (2020): a long bad step counts for no more than a usual one,
            # and the widths keep still where they would disturb strong correlations.
            weights = np.where(weights < 0, weights / (squares.sum(axis=2) / n + 1e-9), weights)
            units = self.shape[0] / np.linalg.norm(self.shape[0], axis=1, keepdims=True)
            rate, haste = rate / max(np.linalg.cond(units) - 1, 1), _HASTE_IF_THOROUGH
        self.widths *= np.exp(rate / 2 * (weights[:, None] @ squares)[:, 0].clip(-3, 3))
        if self.shape.size:
            of_path = haste / ((n + 1.3) ** 2 + n_selected)
            of_draws = haste * (n_selected - 1.75 + 1 / n_selected) / ((n + 2) ** 2 + n_selected)
            rows = np.concatenate([draws, self.path[:, None]], axis=1)
            rates = np.full((count, len(rows[0]), 1), of_path)
            rates[:, :-1, 0] = min(of_draws, 0.15) * weights
            # The shape is multiplied by exp(change), which is about (1 + (1 + change)²) / 2.
            factor = (rates * rows).transpose(0, 2, 1) @ rows
            factor.reshape(count, -1)[:, :: n + 1] += 1 - of_path
            self.shape += self.shape @ factor @ factor
            self.shape *= 0.5

    def widen(self, least: np.ndarray) -> None:
        """Keep each variable's deviation above these, so that rounding never freezes it."""
        deviations = self._reach()
        if self.shape.size:
            deviations = deviations * np.sqrt((self.shape**2).sum(axis=2))
        self.widths *= np.maximum(least / deviations, 1.0)

    def whitening(self) -> np.ndarray:
        """For the first strategy: the matrix that turns offsets from the mean into draws."""
        reach = self._reach()[0]
        return np.linalg.pinv(self.shape[0].T * reach) if self.shape.size else np.diag(1 / reach)

    def _reach(self) -> np.ndarray:
        reach: np.ndarray = self.step[:, None] * self.widths
        return reach


@functools.lru_cache(maxsize=16)
def _rank_weights(n_samples: int, n: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The weights for the mean; those for the covariance, which add up to 0; and the effective
    number of samples that are selected."""
    merits = np.log((n_samples + 1) / 2) - np.log(np.arange(1, n_samples + 1))
    best, worst = np.maximum(merits, 0), np.maximum(-merits, 0)
    best, worst = best / best.sum(), worst / worst.sum()
    repulsion = _REPULSION * max(0.0, 1 - 1.5 * n_samples / n)
    return best - repulsion * best[::-1], best - worst, float(1 / (best @ best))
