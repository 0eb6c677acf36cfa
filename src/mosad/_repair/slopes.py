"""Meeting a function's rules by Newton's method: project onto their tangents, and look again."""

from __future__ import annotations

import numpy as np

from mosad._model.linear import TOLERANCE
from mosad._model.rules import Rules
from mosad._repair.linear import settle, system_of
from mosad._repair.polytope import Polytope

#: Slopes are measured over this share of a range.
_DELTA = 1e-6
#: Slopes cost a call for each variable. With more variables than the first figure, or the second if
#: none is continuous, they are not used. With more than the third, one set serves a whole batch.
_MOST, _MOST_STEPPED, _MOST_FOR_EACH = 1000, 60, 100
#: So many steps are taken with one set of slopes. More follow, up to the second figure, while each
#: leaves less than this share of the violation.
_STEPS, _MOST_STEPS, _QUICK = 3, 10, 0.2
#: The table of all the designs' slopes has at most so many entries.
_MOST_ENTRIES = 4_000_000


class Slopes:
    """Moves reals and integers, and keeps the linear rules while it does."""

    def __init__(self, rules: Rules, polytope: Polytope) -> None:
        self._rules, self._polytope = rules, polytope
        is_number = np.isin(rules.space.kinds, ["real", "integer", "log integer"])
        self._genes = np.flatnonzero(is_number & (polytope.lower < polytope.upper))
        self._is_continuous = polytope.values.step[self._genes] == 0
        self.are_used = (
            0 < len(self._genes) <= (_MOST if self._is_continuous.any() else _MOST_STEPPED)
        )
        #: One design's slopes are tried first for all: they are exact where the function is linear.
        self.shared: np.ndarray | None = None

    def follow(
        self,
        genes: np.ndarray,
        parents: np.ndarray | None,
        rounds: int,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Designs near these, which break the functions' rules, and the functions' values there."""
        genes, G = genes.copy(), self._rules.function_values(genes)
        mobilities = np.array(self._polytope.mobilities(genes, parents, rng))
        mobilities[:, :, np.isin(np.arange(genes.shape[1]), self._genes, invert=True)] = 0.0
        has_own = self._is_continuous.any() and len(self._genes) <= _MOST_FOR_EACH
        for turn in range(1 + rounds * bool(has_own or parents is None)):
            todo = np.flatnonzero((G > 0).any(axis=1) & np.isfinite(G).all(axis=1))
            todo = todo[: max(_MOST_ENTRIES // (G.shape[1] * len(self._genes)), 1)]
            if not len(todo):
                break
            if turn:
                slopes = self._measure(genes[todo], G[todo])
            else:
                if self.shared is None or self.shared.shape[1] != G.shape[1]:
                    self.shared = self._measure(genes[todo[:1]], G[todo[:1]])
                slopes = np.repeat(self.shared, len(todo), axis=0)
            # From outside, Newton's method never quite arrives. So most designs overshoot, and
            # the others can find a thin band.
            is_bold = rng.random((len(genes), 1)) < 0.6
            for step in range(_MOST_STEPS):
                boldness = min(0.02 * 4.0 ** (min(step, 2) + turn - 1), 1.0) * (step + turn > 0)
                overshoot = boldness * is_bold[todo]
                moved = self._step(
                    genes[todo], G[todo], slopes, mobilities[:, todo], overshoot, rng
                )
                after = _fitted(self._rules.function_values(moved), G.shape[1])
                # Another design's slopes are followed only while they prove to be about right.
                share = np.inf if turn else 0.5
                left = violation(after) / violation(G[todo])
                taken = left < share
                genes[todo[taken]], G[todo[taken]] = moved[taken], after[taken]
                going = taken & (left > 0) & ((left < _QUICK) | (step + 1 < _STEPS))
                todo, slopes = todo[going], slopes[going]
                if not len(todo):
                    break
        return genes, G

    def _measure(self, genes: np.ndarray, G: np.ndarray) -> np.ndarray:
        """By design, function value and variable; in the variables' own units."""
        polytope, count, n = self._polytope, len(genes), len(self._genes)
        values, places = polytope.values, (slice(None), np.arange(n), self._genes)
        here = values.of(genes)[:, self._genes]
        span = np.where(
            values.is_log[self._genes], here, (polytope.upper - polytope.lower)[self._genes]
        )
        delta = np.where(self._is_continuous, _DELTA * span, values.step[self._genes])
        delta = np.where(here + delta > polytope.upper[self._genes] + 1e-6 * delta, -delta, delta)
        before = np.repeat(genes, n, axis=0)
        there = values.of(before).reshape(count, n, -1)
        there[places] += delta
        probes = polytope.genes(there.reshape(count * n, -1), before)
        found = _fitted(self._rules.function_values(probes), G.shape[1]).reshape(count, n, -1)
        with np.errstate(all="ignore"):
            slopes = (found - G[:, None]) / delta[:, :, None]
        return np.where(abs(slopes) < 1e100, slopes, 0.0).transpose(0, 2, 1)

    def _step(
        self,
        genes: np.ndarray,
        G: np.ndarray,
        slopes: np.ndarray,
        mobilities: np.ndarray,
        overshoot: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        polytope, linear, count = self._polytope, self._polytope.linear, len(genes)
        values = polytope.values.of(genes)
        reach = abs(slopes) * (polytope.upper - polytope.lower)[self._genes]
        # Only continuous variables aim inside: stepped ones may have to meet a rule exactly.
        norms = reach[:, :, self._is_continuous].sum(axis=2)
        distance = (np.maximum(G, 0) / np.where(norms > 0, norms, np.inf)).max(
            axis=1, keepdims=True
        )
        margins = norms * (1e-6 * distance + 1e-14) + overshoot * np.maximum(G, 0) * (norms > 0)
        highs = (slopes * values[:, None, self._genes]).sum(axis=2) - G
        highs[~slopes.any(axis=2)] = np.inf

        pattern = slopes.any(axis=0)
        starts = np.r_[linear.starts, linear.starts[-1] + pattern.sum(axis=1).cumsum()]
        columns = np.r_[linear.columns, self._genes[np.nonzero(pattern)[1]]]
        p = system_of(starts, columns, polytope.lower, polytope.upper, polytope.values.step)
        p.data, p.high = np.zeros(len(columns)), np.zeros(len(starts) - 1)
        p.low = np.r_[linear.low, np.full(G.shape[1], -np.inf)]
        scales = np.minimum(reach.sum(axis=2).max(axis=0), 1.0)
        p.tolerance = np.r_[linear.tolerance, 1e-2 * TOLERANCE * scales] + 1e-300
        parts = [np.tile(linear.data, (count, 1)), slopes[:, pattern]]
        own = np.hstack([*parts, np.tile(linear.high, (count, 1)), highs - margins])
        inside = values.copy()
        done = settle(p, inside, (mobilities[0], mobilities[1]), rng, own)
        if not done.all():  # The rules may leave no room for a margin.
            rest, own[:, -G.shape[1] :] = ~done, highs
            again = values[rest]
            done[rest] = settle(p, again, (mobilities[1, rest],) * 2, rng, own[rest])
            inside[rest] = again
        moved = polytope.genes(inside, genes)
        return np.where((done & polytope.linear.hold(moved))[:, None], moved, genes)


def violation(G: np.ndarray) -> np.ndarray:
    """The sum of each row's values above 0."""
    total: np.ndarray = G.clip(0, None).sum(axis=1)
    return total


def _fitted(G: np.ndarray, width: int) -> np.ndarray:
    """A table of this width that is broken in the same rows. A function's length may vary."""
    if G.shape[1] <= width:
        return G if G.shape[1] == width else np.pad(G, ((0, 0), (0, width - G.shape[1])))
    return np.column_stack([G[:, : width - 1], G[:, width - 1 :].max(axis=1)])
