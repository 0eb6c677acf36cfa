"""What a portfolio may hold, and finding one that keeps to it."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mosad._errors import InputError
from mosad._model.conflicts import is_infeasible, listed, smallest_conflict
from mosad._model.linear import Row

# Weights may miss a sum of 1 by this much, so that three assets of at most 1/3 are possible.
_ROUNDING = 1e-12
# A solver's portfolio is taken if it misses no limit by more than this.
_ACCURACY = 1e-10
#: Every move checks each rule that is more than a cap.
MOST_RULES = 500
# The work that the solver may spend on a start. A count, so that every machine finds the same.
_NODES = 200


@dataclass(frozen=True)
class Limits:
    """From `fewest` to `most` of n assets are held, each with a weight from `low` to `high`.

    Attributes:
        rules: Linear rules on the weights besides.
    """

    n: int
    fewest: int
    most: int
    low: float
    high: float
    rules: Sequence[Row] = ()

    @functools.cached_property
    def caps(self) -> np.ndarray:
        """Each asset's greatest weight. One that is below `low` amounts to 0."""
        caps = np.full(self.n, self.high)
        for row in self.rules:
            if len(row.genes) == 1:
                ends = row.low / row.coefficients[0], row.high / row.coefficients[0]
                caps[row.genes[0]] = min(caps[row.genes[0]], max(ends))
        return np.where((caps < self.low) & (caps >= 0), 0.0, caps)

    @functools.cached_property
    def matrix(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rules that are more than caps: their coefficients, up to 1, and their two limits."""
        rows = [row for row in self.rules if not _is_cap(row)]
        A, ends = np.zeros((len(rows), self.n)), np.zeros((2, len(rows)))
        for i, row in enumerate(rows):
            scale = max(map(abs, row.coefficients))
            A[i, row.genes] = np.divide(row.coefficients, scale)
            ends[:, i] = row.low / scale, row.high / scale
        return A, ends[0], ends[1]

    def allow(self, weights: np.ndarray) -> bool:
        """Whether a portfolio keeps all the limits."""
        (A, low, high), held = self.matrix, weights[weights != 0]
        totals = (A * weights).sum(axis=1)
        misses = np.r_[low - totals, totals - high, abs(weights.sum() - 1)]
        is_within = (weights <= self.caps).all() and (held >= self.low).all()
        return bool(is_within and len(held) <= self.most and misses.max() <= _ACCURACY)

    def cheapest(self, costs: np.ndarray) -> np.ndarray | None:
        """A portfolio that keeps the limits, at about the least sum of cost times weight."""
        order, weights = np.argsort(costs, kind="stable"), np.zeros(self.n)
        if not self.rules:
            spare = 1 - self.fewest * self.low - (self.high - self.low) * np.arange(self.fewest)
            weights[order[: self.fewest]] = np.clip(self.low + spare, self.low, self.high)
            return weights
        costs = (costs - costs.min()) / (np.ptp(costs) or 1.0)
        found = self._solve_for_weights(costs, np.zeros(self.n), self.caps)
        if found is None or self.allow(found):
            return found
        chosen = self._solve_for_holdings(costs, _NODES)[1]
        return None if chosen is None else self._with_holdings(costs, chosen)

    @functools.cached_property
    def some_portfolio(self) -> np.ndarray | None:
        """Any that keeps the limits. The solver has more time for this one."""
        found = self.cheapest(np.zeros(self.n))
        if found is None and (chosen := self._solve_for_holdings(np.zeros(self.n))[1]) is not None:
            return self._with_holdings(np.zeros(self.n), chosen)
        return found

    def are_impossible(self) -> bool:
        """Whether it is proved that no portfolio keeps them."""
        return self.caps.min() < 0 or self._solve_for_holdings(np.zeros(self.n))[0]

    def _with_holdings(self, costs: np.ndarray, held: np.ndarray) -> np.ndarray | None:
        found = self._solve_for_weights(costs, self.low * held, self.caps * held)
        return found if found is not None and self.allow(found) else None

    def _solve_for_weights(
        self, costs: np.ndarray, least: np.ndarray, most: np.ndarray
    ) -> np.ndarray | None:
        from scipy.optimize import linprog

        A, low, high = self.matrix
        rows, ends = np.vstack([A, -A]), np.r_[high, -low]
        rows, ends, bounds = rows[ends < np.inf], ends[ends < np.inf], np.c_[least, most]
        options = {"primal_feasibility_tolerance": _ACCURACY}
        found = linprog(costs, rows, ends, np.ones((1, self.n)), [1], bounds, options=options).x
        return None if found is None else np.where(found < _ROUNDING, 0, found.clip(least, most))

    def _solve_for_holdings(
        self, costs: np.ndarray, nodes: int | None = None
    ) -> tuple[bool, np.ndarray | None]:
        """Whether it is infeasible, and which assets are held. Each has a weight and a 0 or 1."""
        from scipy import sparse
        from scipy.optimize import Bounds, LinearConstraint, milp

        (A, low, high), n = self.matrix, self.n
        eye, ones = sparse.eye_array(n), sparse.csr_array(np.ones((1, n)))
        blocks = [
            [sparse.csr_array(A), None],
            [ones, None],
            [None, ones],
            [eye, -sparse.diags_array(self.caps)],
            [-eye, self.low * eye],
        ]
        lows, highs = (
            np.r_[low, 1, 0, np.full(2 * n, -np.inf)],
            np.r_[high, 1, self.most, [0] * 2 * n],
        )
        solution = milp(
            np.r_[costs, np.zeros(n)],
            integrality=np.repeat([0, self.low > 0 or self.most < n], n),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(sparse.block_array(blocks, format="csr"), lows, highs),
            options={"mip_rel_gap": 0.05}
            | ({"node_limit": nodes} if nodes else {"time_limit": 10}),
        )
        return is_infeasible(solution), None if solution.x is None else solution.x[:n] > 1e-9


def check_limits(
    n: int, max_assets: int | None, low: float, high: float, rules: Sequence[Row]
) -> Limits:
    """The limits, if some portfolio of n assets keeps them."""
    plain = _plain_limits(n, max_assets, low, high)
    limits = dataclasses.replace(plain, rules=rules)
    if len(limits.matrix[0]) > MOST_RULES:
        raise InputError(
            f"A portfolio takes at most {MOST_RULES} rules besides the assets' caps, but there are "
            f"{len(limits.matrix[0]):,}. Leave out those that cannot bind."
        )
    if limits.caps.min() >= 0 and limits.some_portfolio is not None:
        return limits
    if limits.caps.min() >= 0 and limits.caps.sum() < 1 - _ROUNDING:
        raise InputError(
            f"The limits are impossible: the assets' caps add up to {limits.caps.sum():.12g}, "
            "not 1. Raise some."
        )

    def conflict(labels: Sequence[str]) -> bool:
        chosen = set(labels)
        rows = [row for row in rules if row.label in chosen]
        return dataclasses.replace(plain, rules=rows).are_impossible()

    flags = {"--max-assets": max_assets, "--min-weight": low, "--max-weight": high % 1}
    given = "".join(f", {flag} {value:g}" for flag, value in flags.items() if value)
    if labels := smallest_conflict([row.label for row in rules], conflict):
        raise InputError(
            f"The limits are impossible: no weights that add up to 1 meet {listed(labels)}{given}. "
            "Loosen one."
        )
    raise InputError("No portfolio was found that keeps all the limits. Loosen the tightest.")


def _is_cap(row: Row) -> bool:
    least = min(row.low / row.coefficients[0], row.high / row.coefficients[0])
    return len(row.genes) == 1 and least <= 0


def _plain_limits(n: int, max_assets: int | None, low: float, high: float) -> Limits:
    if low > high:
        raise InputError(
            f"The limits are impossible: --min-weight {low:g} is above --max-weight {high:g}."
        )
    allowed = min(n, max_assets or n)
    if allowed * high < 1 - _ROUNDING:
        count = f"the {n} assets" if allowed == n else f"--max-assets {allowed}"
        raise InputError(
            f"The limits are impossible: with {count} and --max-weight {high:g}, the weights add "
            f"up to at most {allowed * high:.12g}, not 1. Raise --max-weight to 1/{allowed} or more"
            + ("." if allowed == n else ", or allow more assets.")
        )
    fewest = math.ceil((1 - _ROUNDING) / high)
    if fewest * low > 1 + _ROUNDING:
        raise InputError(
            f"The limits are impossible: --max-weight {high:g} needs at least {fewest} assets, and "
            f"at --min-weight {low:g} those add up to {fewest * low:.12g}, not 1. "
            "Lower --min-weight, or raise --max-weight."
        )
    most = allowed if allowed * low <= 1 else math.floor((1 + _ROUNDING) / low)
    return Limits(n, fewest, most, low, high)
