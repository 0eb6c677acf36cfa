"""Chains whose samples go out with the annealer's batches, and may come back late.

Their operators are serial numbers. The compiled step offers such results only to the archive.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mosad._anneal.adaptive import LEADING
from mosad._anneal.state import REAL, State
from mosad._anneal.strategy import Strategies, no_array

#: Budgets, in evaluations for each variable. A tight one is enough for only a few chains.
TIGHT, AMPLE = 150, 2_500
#: Chains wait for a generation's results while so many batches come in. The rest count as failed.
_PATIENCE = 3


@dataclass
class Generations(Strategies):
    """The chains, and the generation that is being evaluated."""

    #: A row for each sample, infinite until it has come.
    results: np.ndarray = field(default_factory=no_array)
    serial: int = LEADING  # the operator of the first; results of earlier generations have less
    issued_at: int = 0
    n_missing: int = 0

    def record(self, s: State, count: int) -> None:
        """Note the results of this generation that are among the candidates."""
        places = s.operator[:count] - self.serial
        ours = (places >= 0) & (places < len(self.results))
        if ours.any():
            self.results[places[ours]] = s.candidates[:count][ours]
            self.n_missing -= int(ours.sum())

    def is_waiting(self, s: State) -> bool:
        """Whether results are still out, and may yet come."""
        patience = _PATIENCE * (s.size + s.n_pending)
        return bool(self.n_missing and s.n_evals - self.issued_at < patience)

    def issue(self, s: State, genes: np.ndarray, others: np.ndarray | None) -> None:
        """Write a generation into the candidates.

        Args:
            genes: Those that the chains vary.
            others: If there are further genes, a design for each chain to take them from.
        """
        samples = self.sample(generator(s)).reshape(-1, len(genes))
        self.serial += len(self.results)
        operators = self.serial + np.arange(len(samples))
        slots = operators % s.size  # They go round, so that every subproblem has its turns.
        low, high = s.lower[genes], s.upper[genes]
        samples = np.clip(low + samples * (high - low), low, high)
        if others is None:
            s.candidates[slots, : s.n] = samples
        else:
            s.candidates[slots, : s.n] = np.repeat(others, self.draws.shape[1], axis=0)
            s.candidates[slots[:, None], genes] = samples
        s.operator[slots] = operators
        self.results = np.full((len(samples), s.candidates.shape[1]), np.inf)
        self.issued_at, self.n_missing = s.n_evals, len(samples)

    def rank(self, values: np.ndarray, violations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Learn from the samples' values. Returns each chain's best, and what it may still gain."""
        count, n_samples, n = self.draws.shape
        order, chains = np.lexsort((values, violations.reshape(values.shape))), np.arange(count)
        self.learn(order.argsort(axis=1))
        best = values[chains, order[:, 0]]
        return best, np.abs(values[chains, order[:, n_samples // 2]] - best) * (1 + n / n_samples)


def generator(s: State) -> np.random.Generator:
    """Random numbers that follow from the state's, which move on."""
    rng = np.random.Generator(np.random.PCG64(s.random))
    s.random = rng.bit_generator.random_raw()
    return rng


def real_genes(s: State) -> np.ndarray:
    """The genes that chains can vary."""
    genes: np.ndarray = s.free[s.kind[s.free] == REAL]
    return genes


def usual_samples(n: int) -> float:
    """What a chain needs in each generation: CMA-ES's number, and more with many variables."""
    return float(4 + 3 * np.log(n) + 0.3 * n)


def in_unit_box(s: State, rows: np.ndarray, genes: np.ndarray) -> np.ndarray:
    """Some of the rows' genes, as shares of their ranges."""
    shares: np.ndarray = (rows[:, genes] - s.lower[genes]) / (s.upper[genes] - s.lower[genes])
    return shares
