"""A round of designs from the cheap models.

It fits them, descends on them from members of the front, and takes the ends that add most
hypervolume. Wide and local rounds alternate; see neighbourhood.py.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._proposers.axes import Axes
from mosad._proposers.models.composition import ComposedRadialModels, leaves_of
from mosad._proposers.models.descent import Outlook, descend
from mosad._proposers.models.encoding import Encoding, squared_distances
from mosad._proposers.models.gain import Volume, gain
from mosad._proposers.models.neighbourhood import neighbourhood
from mosad._proposers.models.observations import LARGEST, Observations, pooled
from mosad._proposers.models.radial import KERNELS, RadialModels
from mosad._proposers.models.situation import Situation, View

#: There are twice as many descents as designs, and at least so many. One in so many is for an end.
_FEWEST_DESCENTS, _ENDS = 32, 6
#: A descent stays within a share, in this range, of the neighbourhood's width. That is at least the
#: second figure. In a wide round, the third is the share of descents that may go anywhere.
_RADII, _LEAST_WIDTH, _FAR = (0.02, 1.0), 0.01, 0.25
#: The chance that a descent starts with another value of some variable that has no order.
_REDRAWN = 0.3
#: The share of a wide round that leaps, which is how separate parts of a front are found.
_LEAPS = 0.22


class Round:
    """The observations as one round sees them.

    Args:
        memory: What one round hands on to the next, as JSON. It is updated in place.
    """

    def __init__(
        self,
        encoding: Encoding,
        axes: Axes,
        seen: Observations,
        memory: dict[str, Any],
        is_steering: bool,
        rng: np.random.Generator,
    ) -> None:
        self.encoding, self.axes, self.memory, self.rng = encoding, axes, memory, rng
        self.seen, self.counts = pooled(seen)
        self.situation = Situation.of(self.seen, encoding)
        self._unordered = np.flatnonzero(~np.isin(encoding.genes, axes.genes))
        self.X = self._inputs(self.seen.genes)
        turn = self.turn = memory["round"] = memory.get("round", 0) + 1
        self.is_steering = is_steering
        self.is_local = turn % 2 == 0 and self.situation.valid.sum() > 10 * self.X.shape[1]
        view = View.PREFERRED if is_steering else View.ENDS if turn // 2 % 2 else View.WHOLE
        self.frame = self.situation.frame(view, logs=turn % 7 > 1)
        self.front = self.frame.scale(self.situation.front)
        reach = self.front.max(axis=1)
        #: The members of the front that are within the frame.
        self.members = np.flatnonzero(reach <= max(1.0, reach.min()))
        self.relevance = np.array(memory.get("relevance", np.ones(self.X.shape[1])))

    def designs(self, count: int, pending: np.ndarray) -> np.ndarray:
        """Up to so many rows of genes."""
        rng, n, seen = self.rng, self.axes.n, self.seen
        scaled = self.frame.scale(seen.F.clip(-LARGEST, LARGEST))
        relevance = None if self.is_local else self.relevance
        rows, metric, correlations = neighbourhood(self.X, scaled, self.situation, relevance, rng)
        if (outlook := self._fit(rows, metric)) is None:
            return pending[:0]

        parents, targets = self._starts(size := max(2 * count, _FEWEST_DESCENTS))
        start, radii = self._inputs(parents), np.zeros((size, self.X.shape[1]))
        widths = np.maximum(4 * self.X[rows, :n].std(axis=0), self.axes.steps + _LEAST_WIDTH)
        is_far = rng.random((size, 1)) < _FAR * (not self.is_local)
        radii[:, :n] = np.exp(rng.uniform(np.log(_RADII[0]), np.log(_RADII[1]), (size, 1))) * widths
        radii[:, :n] = np.maximum(radii[:, :n], is_far * rng.uniform(0.1, 1, (size, 1)))
        low, high = np.maximum(start - radii, np.minimum(start, 0)), np.minimum(start + radii, 1)
        # Half start a little way off, so that those from one member do not all end alike.
        offsets = rng.standard_normal(start.shape) @ np.linalg.cholesky(correlations).T
        offsets *= radii * (rng.random((size, 1)) < 0.5) * 0.3 / np.sqrt(n)
        cost = outlook.cost(targets if self.situation.valid.any() else None, rng.random((size, 1)))
        ends = descend(cost, np.clip(start + offsets, low, high), (low, high), radii, correlations)

        genes = self.axes.designs(ends[:, :n], parents)
        if (repairer := self.encoding.repairer) is not None:
            repairer.begin_batch()
            genes, are_allowed = repairer.repair(genes, None, rng)
            genes = genes[are_allowed]
        n_leaps = 0 if self.is_local else rng.binomial(count, _LEAPS)
        chosen = self._best(outlook, genes, pending, count - n_leaps)
        return np.vstack([genes[chosen], self._leaps(n_leaps)])

    def _inputs(self, genes: np.ndarray) -> np.ndarray:
        points = self.axes.points(genes)
        if not self._unordered.size:
            return points
        return np.hstack([points, self.encoding.inputs(genes)[:, self._unordered] / 2])

    def _fit(self, rows: np.ndarray, metric: np.ndarray) -> Outlook | None:
        """None if no objective varies. A limit that is far from every design needs no model."""
        seen, memory, m = self.seen, self.memory, self.seen.F.shape[1]
        Y = np.hstack([seen.F, seen.G])[rows].clip(-LARGEST, LARGEST)
        if len(rows) < 5 or not np.ptp(self.X[rows], axis=0).any():
            return None
        limits, spans = np.vstack([np.full((m, 2), np.nan), seen.limits]), np.ptp(Y, axis=0)
        is_idle = (Y.min(0) - spans / 10 > limits[:, 0]) & (Y.max(0) + spans / 10 < limits[:, 1])
        columns = np.flatnonzero(
            (spans > np.maximum(1e-14 * abs(Y).max(axis=0), 1e-140)) & ~is_idle
        )
        if not (columns < m).any():
            return None
        # In every third round, another kernel is tried beside the one that has done best.
        key = "local kernel" if self.is_local else "wide kernel"
        kernels = [memory.get(key, 0)]
        if self.turn % 3 == 1:
            kernels.append((kernels[0] + 1 + self.turn // 3 % (len(KERNELS) - 1)) % len(KERNELS))

        def fit(values: np.ndarray) -> RadialModels:
            return RadialModels(self.X[rows], values, self.counts[rows], metric, kernels)

        models: RadialModels | ComposedRadialModels | None = None
        if seen.composition and seen.outputs is not None:
            leaves = leaves_of(seen.composition, seen.outputs[rows], seen.genes[rows])
            if leaves is not None and np.isin(columns, list(seen.composition.targets)).any():
                models = ComposedRadialModels(seen.composition, leaves, Y, columns, fit)
        models = models or fit(Y[:, columns])
        if not np.isfinite(models.quality).all():
            return None
        memory[key] = models.kernel
        if not self.is_local:
            fits = dict(zip(columns.tolist(), models.quality.tolist(), strict=True))
            memory["quality"] = [fits.get(j) for j in range(len(limits))]
            self._learn_relevance(models, rows)
        return Outlook(models, columns, Y[0, :m], limits, self.frame)

    def _learn_relevance(
        self, models: RadialModels | ComposedRadialModels, rows: np.ndarray
    ) -> None:
        """Move each input's weight towards the root of the outputs' typical slope along it."""
        models.predict(self.X[self.rng.choice(rows, 40)])
        outputs = np.eye(len(models.warps))[:, None].repeat(40, axis=1)
        squares = np.array([np.square(models.gradient(each)).mean(axis=0) for each in outputs])
        shares = (squares / (squares.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
        if 0 < shares.max() < np.inf:
            relevance = np.sqrt(self.relevance * (shares / shares.max() + 1e-6) ** 0.25)
            self.memory["relevance"] = relevance.tolist()

    def _starts(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """For each descent, the design that it starts from and the scaled point that it aims at."""
        rng, m = self.rng, self.front.shape[1]
        members = rng.permutation(self.members)[:300]
        columns, aims = self.front[members].T.copy(), rng.dirichlet(np.ones(m), count)
        lengths = (columns[:, None] / (aims.T.copy()[:, :, None] + 0.02)).max(axis=0)
        first = members[lengths.argmin(axis=1)]
        targets = aims * self.front[first].sum(axis=1, keepdims=True)
        ends = rng.integers(m, size=0 if self.is_steering else count // _ENDS)
        first[: len(ends)] = self.members[self.front[self.members].argmin(axis=0)[ends]]
        slack = (1 - np.eye(m)[ends]) * rng.uniform(0.1, 0.6, (len(ends), 1))
        targets[: len(ends)] = self.front[first[: len(ends)]] + slack
        parents, variables = self.situation.genes[first], self.encoding.space.genes.values()
        if self._unordered.size:
            unordered = [genes for genes in variables if genes.start not in self.axes.genes]
            drawn = self.encoding.from_unit(rng.random(parents.shape))
            for genes in unordered:
                is_redrawn = rng.random(count) < _REDRAWN / len(unordered)
                parents[is_redrawn, genes] = drawn[is_redrawn, genes]
        return parents, targets

    def _best(
        self, outlook: Outlook, genes: np.ndarray, pending: np.ndarray, count: int
    ) -> list[int]:
        """Those that add most, one at a time. Any that add nothing follow at random."""
        situation, points, size = self.situation, self._inputs(genes), len(genes)
        Z = outlook.models.predict(np.vstack([points, out := self._inputs(pending)]))
        volume = Volume(self.frame, situation.front, self.rng)
        reach = np.nan_to_num(volume.reach_scaled(outlook.objectives(Z))) * situation.valid.any()
        covered, reach = np.maximum(volume.covered, reach[size:].max(0, initial=0.0)), reach[:size]
        excess = np.maximum(outlook.excesses(Z[:size]), 0) / outlook.errors
        chance = np.nan_to_num(1 / (1 + np.square(excess).sum(axis=1)))
        gaps = squared_distances(points, np.vstack([self.X, out]))
        chance *= gaps.min(axis=1) > 1e-12
        # The models know nothing of failures, but a design is likely to fare as its neighbour did.
        nearest = self.situation.usable[gaps[:, : len(self.X)].argmin(axis=1)]
        chance *= np.where(nearest.all(axis=1), 1, 0.01)
        are_apart, least = squared_distances(points, points) > 1e-10, 1e-12 * self.rng.random(size)
        chosen: list[int] = []
        while len(chosen) < count and chance.any():
            chosen.append(best := int(((gain(reach, covered) + least) * chance).argmax()))
            covered, chance = np.maximum(covered, reach[best]), chance * are_apart[best]
        return chosen

    def _leaps(self, count: int) -> np.ndarray:
        """Members with one variable drawn afresh, mostly one that varies along the front."""
        axes, rng, genes = self.axes, self.rng, self.situation.genes
        odds = axes.points(genes).std(axis=0) * self.relevance[: axes.n] + 1e-9
        varied = rng.choice(axes.n, count, p=0.8 * odds / odds.sum() + 0.2 / axes.n)
        points = axes.points(parents := genes[rng.choice(self.members, count)])
        points[np.arange(count), varied] = rng.uniform(-0.1, 1.1, count)
        return axes.designs(points, parents)
