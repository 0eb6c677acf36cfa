"""Searching a noisy function: designs are repeated, and judged by their means.

While the search goes on, up to half of each batch repeats the designs that look best, so that luck
does not last. The end of the budget goes to the finalists alone. Their reported means are of those
last samples only, because the earlier ones had a part in choosing them, and so are too good.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mosad._anneal.adaptive import MEAN
from mosad._anneal.decomposition import DIVIDE, SUM
from mosad._anneal.perturbation import ADAPTIVE
from mosad._anneal.preference import preferred
from mosad._front.selection import non_dominated, select
from mosad._proposers.base import Designs, Proposer, Turn, no_array
from mosad._proposers.models.proposer import one_thread
from mosad._proposers.models.radial import KERNELS, RadialModels
from mosad._state import (
    NUMBER,
    REPEATED,
    UNSCORED,
    VIOLATION,
    State,
    scaled_objectives,
    warped_values,
)

if TYPE_CHECKING:
    from mosad._search.history import History

#: A design is taken to be worse than its mean by so many standard errors.
_CAUTION = 2.0
#: So many of the best designs for each subproblem are repeated,
_CONTENDERS = 2
#: until their standard errors are this share of the front's range.
_PRECISION = 0.014
#: A design is on a subproblem's line if it is within so many standard deviations, and a share of
#: the range.
_SLACK, _MOST_SLACK = 1.0, 0.06
#: Up to this share of new designs start from a mean of neighbours, after a share of the budget.
_AVERAGED, _AVERAGED_FROM = 0.5, 0.3
#: An objective's range is taken to be at least so many standard deviations.
_LEAST_RANGE = 16.0
#: At most one design in so many is a repeat; in the first so many evaluations, where models pool
#: the samples of nearby designs; and where the noise does not matter, to see that it stays so.
_EVERY, _FEW, EVERY_IF_FEW, _EVERY_IF_QUIET = 2, 300, 4, 50
#: It does not matter if it is below this share of the front's range.
_NEGLIGIBLE = 1e-4
#: The noise is not yet known with fewer repeats than this.
_LEAST_REPEATS = 10
#: The finalists' share of the budget; and a larger one, up to so many evaluations, of a small one.
_FINAL_SHARE, _SMALL_SHARE, _SMALL_FINAL = 0.12, 0.3, 60
#: Their share with two objectives, where the search is soon done and the front wants many points.
_SHARE_IF_TWO = 0.25
#: The samples for each finalist. Up to so many finalists may have fewer, down to the last figure.
_FINAL_SAMPLES, _FEW_FINALISTS, _LEAST_SAMPLES = 10, 10, 4
#: Finalists are chosen from about so many times as many designs.
_SHORTLIST = 4
#: Finalists lie about the root of this many standard errors apart, or more.
_APART = 3.4
#: The table holds at least so many designs, and so many for each subproblem.
_LEAST_ROOM, _ROOM_EACH = 500, 3


@dataclass
class Repeats(Proposer):
    """The samples so far of the more promising designs. Each array has a row for each design."""

    name = "repeats"
    treatment = REPEATED

    #: Solutions whose values are means, numbered by the first sample.
    rows: np.ndarray = field(default_factory=no_array)
    counts: np.ndarray = field(default_factory=no_array)
    #: The sums of squared deviations from the means.
    squares: np.ndarray = field(default_factory=no_array)
    #: The count, with the samples that are still to come.
    asked: np.ndarray = field(default_factory=no_array)
    #: Whether it is to be repeated; in the end, if it is a finalist.
    wanted: np.ndarray = field(default_factory=no_array)
    is_final: bool = False
    final_counts: np.ndarray = field(default_factory=no_array)
    final_means: np.ndarray = field(default_factory=no_array)
    #: False while the repeats show next to no noise. The search then goes by single results.
    matters: bool = True

    def attach(self, history: History) -> None:
        history.is_noisy = self.matters

    def turn(self, history: History) -> Turn:
        return Turn(weight=np.inf)

    def review(self, history: History, batch: np.ndarray) -> None:
        """Pool all the results, and put means in the place of single ones in the search."""
        s, batch = history.state, batch[batch[:, VIOLATION] < UNSCORED]
        if len(batch):
            self._pool(s, batch)
        if len(self.rows) and not s.sampling:
            self._update_search(s)
        history.is_noisy = self.matters

    def propose(self, history: History, count: int, rng: np.random.Generator) -> Designs:
        """Part of the batch or, in the end, all of it."""
        s = history.state
        if s.seen.size and s.n_seen >= s.n_designs:  # Every design may now be tried again.
            s.seen[:], s.n_seen = 0, 0
        made = s.n_evals + s.n_pending
        left, final = s.budget - made, self._final_budget(s)
        if not len(self.rows):
            return Designs(np.zeros((0, s.n)))
        if self.is_final and left > final + s.size:  # The budget has been raised.
            self.is_final, self.wanted[:], self.final_counts[:] = False, False, 0
        elif self.matters and not self.is_final and left - count / 2 <= final:
            self._choose_finalists(history, left)
        every = _EVERY if self.matters else _EVERY_IF_QUIET
        every = max(every, EVERY_IF_FEW) if made < _FEW else every
        wanted = np.flatnonzero(self.wanted)
        order = wanted[np.argsort(self.asked[wanted], kind="stable")]
        chosen = (
            np.resize(order, count)
            if self.is_final
            else order[: (made + count) // every - made // every]
        )
        np.add.at(self.asked, chosen, 1)
        return Designs(self.rows[chosen, : s.n])

    def front(self, s: State) -> np.ndarray:
        """The solutions to report, with their estimates."""
        rows = self.estimates(s)[0]
        return rows[self.wanted.astype(bool) if self.is_final else self._safely_best(s, self.rows)]

    def estimates(self, s: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each design's row, the samples that its means are of, and their standard errors.

        The error is NaN for a design that has been evaluated only once.
        """
        rows, fresh = self.rows.copy(), self.final_counts > 1
        rows[fresh, s.n : VIOLATION] = self.final_means[fresh]
        rows[:, VIOLATION] = _violations(s, rows, 0.0)
        counts = np.where(fresh, self.final_counts, self.counts)
        with np.errstate(invalid="ignore"):
            return rows, counts, np.sqrt(self.squares / ((self.counts - 1) * counts)[:, None])

    def uncertainties(self, s: State) -> np.ndarray:
        """Rows of a design's number, its samples, and the standard error of each objective."""
        if not len(self.rows):
            return np.zeros((0, 2 + s.m))
        rows, counts, errors = self.estimates(s)
        return np.column_stack([rows[:, NUMBER], counts, errors[:, : s.m]])

    def note(self, s: State, front: np.ndarray) -> str:
        """What the values of this front are."""
        if not self.matters:
            return (
                "Repeated designs gave the same values, or all but the same, so few were repeated "
                "and most values are single samples."
            )
        numbers, counts = self.uncertainties(s).T[:2]
        counts = counts[np.isin(numbers, front[:, NUMBER])]
        if not len(counts):
            return "The function is taken to be noisy."
        span = " to ".join(dict.fromkeys(f"{count:,.0f}" for count in (counts.min(), counts.max())))
        if self.is_final and self.final_counts[self.wanted > 0].min() > 1:
            return f"Each value is the mean of {span} samples, taken after the designs were chosen."
        return (
            f"Each value is the mean of {span} samples. The run has not had its last round of "
            "repeats, so these samples also chose the designs, and the means may be too good."
        )

    def _pool(self, s: State, batch: np.ndarray) -> None:
        places = {(row[: s.n] + 0.0).tobytes(): place for place, row in enumerate(self.rows)}
        known = len(places)
        found = [places.setdefault((row[: s.n] + 0.0).tobytes(), len(places)) for row in batch]
        new = batch[[found.index(place) for place in range(known, len(places))]]
        for name, shape in self._tables(s).items():
            added = new if name == "rows" else np.zeros((len(new), *shape))
            setattr(self, name, np.concatenate([getattr(self, name).reshape(-1, *shape), added]))
        means = self.rows[:, s.n : VIOLATION]
        with np.errstate(over="ignore"):  # A penalty may be too large to square.
            for place, values in zip(found, batch[:, s.n : VIOLATION], strict=True):
                self.counts[place] += 1  # Welford's method
                surprise = values - means[place]
                means[place] += surprise / self.counts[place]
                self.squares[place] += np.minimum(surprise * (values - means[place]), 1e290)
                if self.is_final and self.wanted[place]:
                    self.final_counts[place] += 1
                    share = 1 / self.final_counts[place]
                    self.final_means[place] *= 1 - share
                    self.final_means[place] += share * values
        self.asked = np.maximum(self.asked, self.final_counts if self.is_final else self.counts)
        self.rows[:, VIOLATION] = _violations(s, self.rows, 0.0)

    @staticmethod
    def _tables(s: State) -> dict[str, tuple[int, ...]]:
        """The shape of one design's entry in each array."""
        numbers = dict.fromkeys(("counts", "asked", "wanted", "final_counts"), ())
        values = dict.fromkeys(("squares", "final_means"), (s.m + s.k,))
        return {"rows": (s.candidates.shape[1],), **numbers, **values}

    def _noise(self, s: State) -> tuple[np.ndarray, np.ndarray]:
        """The usual standard deviation of each objective, as it is scaled, and each constraint."""
        freedom = self.counts - 1
        deviations = np.sqrt(self.squares / np.maximum(freedom, 1)[:, None])
        means, own = self.rows[:, s.n : s.n + s.m], deviations[:, : s.m]
        own[:] = (warped_values(s, means + own) - warped_values(s, means)) * s.inverse_scale
        # Far from the front the noise may be far larger, and says nothing of that on it.
        own[:] = np.minimum(own, 1.0)
        usual = np.sqrt(freedom @ deviations**2 / max(freedom.sum(), 1))
        return usual[: s.m], usual[s.m :]

    def _cautious(
        self, s: State, rows: np.ndarray, worth: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The scaled objectives and the violations, made worse by the doubt about them.

        Args:
            rows, worth: The table's own rows, or what `_smoothed` returns.
        """
        of_objectives, of_constraints = self._noise(s)
        doubts = np.outer(_CAUTION / np.sqrt(self.counts + worth), of_objectives)
        margins = np.outer(_CAUTION / np.sqrt(self.counts), of_constraints)
        return scaled_objectives(s, rows) + doubts, _violations(s, rows, margins)

    def _safely_best(self, s: State, rows: np.ndarray, worth: float = 0.0) -> np.ndarray:
        """The places of the designs that are non-dominated even when judged with caution."""
        if s.sampling:  # There are no scales yet.
            scaled, violations = rows[:, s.n : s.n + s.m], rows[:, VIOLATION]
        else:
            scaled, violations = self._cautious(s, rows, worth)
        if violations.min() > 0:
            violations = self.rows[:, VIOLATION]
        places = np.flatnonzero(violations == violations.min())
        return places[non_dominated(scaled[places])]

    def _update_search(self, s: State) -> None:
        """Choose the population and the archive afresh, and what is to be repeated."""
        from scipy.optimize import linear_sum_assignment

        # Where noise hides the trade-off, the ranges would shrink onto one part of the front.
        noise, of_constraints = self._noise(s)
        is_quiet = np.append(noise, of_constraints / s.constraint_scale).max() < _NEGLIGIBLE
        self.matters = self.is_final or not is_quiet or (self.counts - 1).sum() < _LEAST_REPEATS
        if not self.matters:
            held = np.vstack([s.best, s.archive[: s.archive_count], s.extreme_points])[:, NUMBER]
            self.wanted = 1.0 * np.isin(self.rows[:, NUMBER], held)
            self._keep(s, np.flatnonzero(self.wanted + self.counts > 1))
            return
        if s.normalise and not s.warped:
            widening = np.maximum(noise * _LEAST_RANGE, 1.0)
            noise, s.factors[:] = noise / widening, s.factors / widening
            s.inverse_scale[:] /= widening

        # Each subproblem gets a design of its own, so that the population stays diverse.
        costs = _costs(s, *self._cautious(s, self.rows), noise)
        copies = -(-s.size // len(self.rows))
        seated = linear_sum_assignment(np.tile(costs, copies))[1] % len(self.rows)
        s.best[:] = s.current[:] = self.rows[seated]
        s.best_value[:] = s.current_value[:] = np.nan
        best = self._safely_best(s, self.rows)
        _set_archive(s, self.rows[best])
        if self.is_final:
            return

        scaled = scaled_objectives(s, self.rows)
        ranks = _ranks(_costs(s, scaled, self.rows[:, VIOLATION], noise))
        ranks[seated] = 0
        excess = (noise / np.maximum(np.ptp(scaled[seated], axis=0), 1e-100)).max() / _PRECISION
        enough = max(excess**2, 1 if (self.counts - 1).sum() >= _LEAST_REPEATS else 2)
        self.wanted = 1.0 * ((ranks < _CONTENDERS) & (self.counts < enough))
        ranks[best] = np.minimum(ranks[best], _CONTENDERS)
        self._keep(
            s, np.sort(np.argsort(ranks, kind="stable")[: max(_LEAST_ROOM, _ROOM_EACH * s.size)])
        )

        # Luck decides which perturbation seems to gain most. In a mean of neighbours, it cancels.
        if s.perturbation == ADAPTIVE and s.n_evals > _AVERAGED_FROM * s.horizon:
            # But a mean never reaches a bound, where many a best value lies.
            inside = (s.lower < s.best[:, : s.n]) & (s.best[:, : s.n] < s.upper)
            share = _AVERAGED * min(excess / 4, 1) * inside.sum() / (s.size * max(s.free.size, 1))
            s.odds[:] = (1 - share) * s.odds + share * (np.arange(len(s.odds)) >= MEAN)

    def _keep(self, s: State, places: np.ndarray) -> None:
        for name in self._tables(s):
            setattr(self, name, getattr(self, name)[places])

    @staticmethod
    def _final_budget(s: State) -> float:
        budget = s.budget - s.n_given + len(s.starts)  # Known results were not paid for.
        share = _SHARE_IF_TWO if s.m == 2 else _FINAL_SHARE
        return float(max(share * budget, min(_SMALL_SHARE * budget, _SMALL_FINAL)))

    def _choose_finalists(self, history: History, left: int) -> None:
        s, self.asked[:], self.is_final = history.state, 0, True
        count = max(left // _FINAL_SAMPLES, min(left // _LEAST_SAMPLES, _FEW_FINALISTS), 1)
        count, (rows, worth) = min(count, history.plan.points or count), self._smoothed(history)
        places = self._safely_best(s, rows, worth)
        if s.cone:
            places = places[preferred(s, rows[places], count)]
        if not s.sampling:
            # Finalists that lie closer together than their errors would knock each other out.
            noise = self._noise(s)[0]
            spans = np.ptp(scaled_objectives(s, rows[places]), axis=0)
            relative = np.mean(noise / np.maximum(spans, 1e-9))
            apart = (left / (_APART * relative**2 + 1e-12)) ** ((s.m - 1) / (s.m + 1))
            count = min(count, max(int(apart), _FEW_FINALISTS))
            if s.m > 2:  # Many are non-dominated by luck alone, and no subproblem wants those.
                ranks = _ranks(_costs(s, *self._cautious(s, rows, worth), noise))[places]
                places = places[ranks <= max(_SHORTLIST * count / s.size, ranks.min())]
        F = warped_values(s, rows[places, s.n : s.n + s.m])
        self.wanted = np.zeros(len(self.rows))
        self.wanted[places[select(F, count)]] = True

    def _smoothed(self, history: History) -> tuple[np.ndarray, float]:
        """The rows, with their objectives blended with what the other designs predict; and the
        number of samples that such a prediction is worth.

        The table keeps the designs that were lucky in a constraint, so those are not smoothed.
        """
        s, freedom = history.state, max((self.counts - 1).sum(), 1)
        variances = self.squares[:, : history.state.m].sum(axis=0) / freedom
        noisy, variances = s.n + np.flatnonzero(variances), variances[variances > 0]
        Y = self.rows[:, noisy]
        if not (history.has_models and len(noisy) and len(Y) >= 20 and np.ptp(Y, axis=0).all()):
            return self.rows, 0.0
        X = history.encoding.inputs(self.rows[:, : s.n])
        with np.errstate(all="ignore"), one_thread():
            models = RadialModels(X, Y, self.counts, np.eye(X.shape[1]), range(2, len(KERNELS)))
            predicted = np.column_stack(
                [w.invert(z) for w, z in zip(models.warps, models.held_out.T, strict=True)]
            )
            doubts = variances / self.counts[:, None]
            misfit = np.average(np.square(Y - predicted) - doubts, 0, self.counts**2)
            worth = np.nan_to_num(variances / np.maximum(misfit, variances / 100))
        rows = self.rows.copy()
        rows[:, noisy] += np.nan_to_num((predicted - Y) * worth / (worth + self.counts[:, None]))
        return rows, float(worth.min())


def _set_archive(s: State, front: np.ndarray) -> None:
    F, count = front[:, s.n : s.n + s.m], min(len(front), len(s.archive) - 1)
    s.ideal[:], s.extreme_points[:] = F.min(axis=0), front[F.argmin(axis=0)]
    s.archive[:count], s.archive_columns[:, :count] = front[:count], warped_values(s, F[:count]).T
    s.archive_count, s.archive_violation = count, front[0, VIOLATION]


def _violations(s: State, rows: np.ndarray, margins: np.ndarray | float) -> np.ndarray:
    """`constraints.measure_violation` for each row, with its limits drawn in by the margins."""
    G = rows[:, s.n + s.m : VIOLATION]
    excess = np.maximum(s.least - G, G - s.most) + margins
    total: np.ndarray = (np.maximum(excess, 0) / s.constraint_scale).clip(0, 1e190).sum(axis=1)
    return total


def _ranks(costs: np.ndarray) -> np.ndarray:
    """Each design's best rank for any subproblem, from 0."""
    ranks = np.full(costs.shape[1], costs.shape[1])
    order = costs.argsort(axis=1, kind="stable")
    np.minimum.at(ranks, order.ravel(), np.tile(np.arange(costs.shape[1]), len(costs)))
    return ranks


def _costs(s: State, scaled: np.ndarray, violations: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """What each design is worth to each subproblem, as `decomposition.compared` would rank it."""
    slack = np.minimum(_SLACK * noise, _MOST_SLACK)
    # A weight near zero would magnify the noise in its objective without bound.
    factors = np.minimum(s.factors / s.inverse_scale, 1 / (2 * slack + 1e-9))
    combine = np.add if s.decomposition == SUM else np.maximum
    values = functools.reduce(combine, map(np.outer, factors.T, (scaled - slack).T))
    if s.decomposition == DIVIDE:
        # Where a design is on a subproblem's line but for the noise, only its distance from z
        # counts. Otherwise those at the front's edges would go by luck in one objective alone.
        values = np.maximum(values, np.linalg.norm(np.maximum(scaled, 0), axis=1))
    values = np.arcsinh(values + s.augmentation * scaled.sum(axis=1)).clip(-1e3, 1e3)
    breaks = violations > np.maximum(s.leeway, s.epsilon)[:, None]
    return np.where(breaks, 1e4 + np.argsort(np.argsort(violations)), values)
