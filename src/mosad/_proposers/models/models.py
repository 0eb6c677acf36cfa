"""The models of a run: one for each objective and constraint, and one of where it fails."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._proposers.models.encoding import Encoding, farthest_first, squared_distances
from mosad._proposers.models.observations import LARGEST, Observations, succeeded, unscored
from mosad._proposers.models.process import Likelihood, Process, first_guess
from mosad._proposers.models.situation import Situation
from mosad._proposers.models.warps import Warp

#: The most designs that a model learns from, which keeps its cost flat in a long run.
MOST_ROWS = 160
#: Hyperparameters are fitted again when the data have grown by this factor, in so many steps.
_REFIT_GROWTH, _STEPS = 1.2, 20


@dataclass(frozen=True)
class Prediction:
    """Means and deviations on the warped scales, with a row for each design.

    The columns are the objectives, the constraints, and success, if anything has failed.
    """

    mean: np.ndarray
    deviation: np.ndarray

    def __getitem__(self, rows: Any) -> Prediction:
        return Prediction(self.mean[rows], self.deviation[rows])


class _Constant:
    """The model of an output that has had only one value."""

    quality, noise = 1.0, 0.0

    def __init__(self, value: float) -> None:
        self.warp = Warp("plain", value, 1.0)

    def predict(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(len(inputs)), np.full(len(inputs), 1e-100)


class Models:
    """Fitted to `seen`, with most care near the front.

    `fits` holds each output's hyperparameters between calls, as JSON, and is updated in place.
    """

    def __init__(
        self, encoding: Encoding, seen: Observations, situation: Situation, fits: dict[str, Any]
    ) -> None:
        self.encoding, self._n_seen = encoding, len(seen.genes)
        self.m, self.k = seen.F.shape[1], seen.G.shape[1]
        Y, usable = np.hstack([seen.F, seen.G]).clip(-LARGEST, LARGEST), situation.usable
        limits = np.vstack([np.zeros((self.m, 2)), np.reshape(seen.limits, (-1, 2))])
        ok = succeeded(seen)
        fine = usable.all(axis=1) | unscored(seen)
        if not fine.all():
            Y, usable = np.column_stack([Y, fine]), np.column_stack([usable, np.ones_like(ok)])
            # Where most evaluations fail wherever they are, no place has an even chance.
            limits = np.vstack([limits, [min(0.5, fine.mean()), np.inf]])

        inputs = encoding.inputs(seen.genes)
        subsets: dict[bytes, np.ndarray] = {}
        self.outputs: list[Process | _Constant] = []
        self._logs: list[bool] = []
        for j, mask in enumerate(usable.T):
            if mask.tobytes() not in subsets:
                subsets[mask.tobytes()] = _training_rows(
                    inputs, np.flatnonzero(mask), situation.best
                )
            rows = subsets[mask.tobytes()]
            # An output that no design has got as far as is taken to be within its limits.
            y = Y[rows, j] if len(rows) else np.zeros(1).clip(*limits[j])
            self._add_output(seen.genes[rows], y, fits.setdefault(str(j), {}))

        #: Each finite limit: its column, its warped value, and 1 for a most or -1 for a least.
        self._limits = [
            (j, float(self.outputs[j].warp.apply(limits[j, side])), sign)
            for j in range(self.m, len(limits))
            for side, sign in enumerate((-1, 1))
            if np.isfinite(limits[j, side]) and isinstance(self.outputs[j], Process)
        ]
        #: Whether a limit is broken by the same amount everywhere, so that nothing shows the way.
        #: One that only a few designs got as far as may yet vary.
        self.are_blind = any(
            isinstance(output, _Constant)
            and not limits[j, 0] <= output.warp.origin <= limits[j, 1]
            and usable[unscored(seen), j].all()
            for j, output in enumerate(self.outputs[self.m :], self.m)
        )
        # A best value that keeps coming up, such as no violation at all, is likely the least.
        best = Y[ok, : self.m].min(axis=0, initial=np.inf)
        ties = (Y[ok, : self.m] <= best + 1e-12 * situation.spread).sum(axis=0)
        self._floors = np.where(ties >= 3, best, -np.inf)

    @property
    def quality(self) -> list[float]:
        """Leave-one-out R^2 of each objective, then of each constraint."""
        return [output.quality for output in self.outputs[: self.m + self.k]]

    def predict(self, genes: np.ndarray) -> Prediction:
        inputs = {logs: self.encoding.inputs(genes, logs) for logs in set(self._logs)}
        mean, deviation = np.empty((2, len(genes), len(self.outputs)))
        for j, (output, logs) in enumerate(zip(self.outputs, self._logs, strict=True)):
            mean[:, j], deviation[:, j] = output.predict(inputs[logs])
        return Prediction(mean, deviation)

    def objectives(self, prediction: Prediction, deviations: Any) -> np.ndarray:
        """The objectives at so many deviations above their means, in their own units."""
        z = prediction.mean[..., : self.m] + deviations * prediction.deviation[..., : self.m]
        for j in range(self.m):
            z[..., j] = self.outputs[j].warp.invert(z[..., j])
        return np.maximum(z, self._floors)

    def excesses(self, prediction: Prediction) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the deviation of how far each limit is exceeded, on the warped scale."""
        columns, values, signs = np.reshape(self._limits, (-1, 3)).T
        at = columns.astype(int)
        # What the model puts down to noise can break a limit all the same.
        noise = [self.outputs[j].noise * (j < self.m + self.k) for j in at]
        deviation = np.hypot(prediction.deviation[:, at], noise)
        return signs * (prediction.mean[:, at] - values), deviation

    def _add_output(self, genes: np.ndarray, y: np.ndarray, fit: dict[str, Any]) -> None:
        encoding = self.encoding
        if np.ptp(y) <= max(1e-14 * np.abs(y).max(), 1e-140):
            self.outputs.append(_Constant(y[0]))
            self._logs.append(False)
            return

        def likelihood(logs: bool) -> Likelihood:
            return Likelihood(encoding.inputs(genes, logs), encoding.groups, y)

        last = fit.get("n_seen", 0)
        if self._n_seen >= min(_REFIT_GROWTH * last, last + MOST_ROWS / 2):
            guess = first_guess(encoding.n_free)
            logs = fit.get("logs", False)
            # Each time, one try goes on from the last fit and one starts afresh.
            tries = [(logs, np.array(fit.get("theta", guess)))]
            if fit or encoding.has_logs:
                tries.append((encoding.has_logs and not logs, guess))
            found = [(*likelihood(logs).maximise(start, _STEPS), logs) for logs, start in tries]
            _, theta, logs = min(found, key=lambda result: result[0])
            fit.update(n_seen=self._n_seen, theta=theta.tolist(), logs=logs)
        self.outputs.append(Process(likelihood(fit["logs"]), np.array(fit["theta"])))
        self._logs.append(fit["logs"])


def _training_rows(inputs: np.ndarray, rows: np.ndarray, front: np.ndarray) -> np.ndarray:
    """The latest rows, which correct the models' mistakes; a spread of the front; the rows nearest
    to that; and a spread of all the rest."""
    if len(rows) <= MOST_ROWS:
        return rows
    chosen = rows[-MOST_ROWS // 4 :]
    best = np.setdiff1d(np.intersect1d(front, rows), chosen)
    chosen = np.append(chosen, best[farthest_first(inputs[best], inputs[chosen], MOST_ROWS // 3)])
    rest = np.setdiff1d(rows, chosen)
    count = MOST_ROWS - len(chosen)
    near = squared_distances(inputs[rest], inputs[front[:200]]).min(axis=1, initial=np.inf)
    rest = rest[np.argsort(near, kind="stable")]
    chosen, rest = np.append(chosen, rest[: count // 2]), rest[count // 2 :]
    spread = farthest_first(inputs[rest], inputs[chosen], MOST_ROWS - len(chosen))
    return np.sort(np.append(chosen, rest[spread]))
