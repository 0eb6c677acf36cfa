"""The models of a run: one for each objective and constraint, and one of where it fails."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtri

from mosad._proposers.models.encoding import Encoding, farthest_first, squared_distances
from mosad._proposers.models.observations import (
    LARGEST,
    Observations,
    is_penalty,
    succeeded,
    unscored,
)
from mosad._proposers.models.process import Likelihood, Process, first_guess
from mosad._proposers.models.situation import Situation
from mosad._proposers.models.warps import Warp

#: The most designs that a model learns from, which keeps its cost flat in a long run.
MOST_ROWS = 160
#: Hyperparameters are fitted again when the data have grown by this factor, in so many steps.
_REFIT_GROWTH, _STEPS = 1.3, 20
#: The third lowest and the third highest of so many samples are a deviation from the middle.
_SAMPLES = 15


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

    quality, noise, logs = 1.0, 0.0, False

    def __init__(self, value: float) -> None:
        self.warp = Warp("plain", value, 1.0)

    def predict(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(len(inputs)), np.full(len(inputs), 1e-100)


_Model: TypeAlias = Process | _Constant


class _Composed:
    """A formula, whose predictions are made from samples of the models behind it."""

    noise = 0.0

    def __init__(self, seen: np.ndarray, behind: Sequence[_Model]) -> None:
        low, high = (seen.min(), seen.max()) if len(seen) else (0.0, 1.0)
        self.warp = Warp("plain", low, high - low or abs(low) or 1.0)
        self.quality = min((model.quality for model in behind), default=1.0)

    def summarise(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The median and a deviation, which a few wild quotients do not move."""
        # Where the formula has no value, it counts as the highest that was seen.
        Z = np.sort(
            np.nan_to_num(self.warp.apply(samples.clip(-LARGEST, LARGEST)), nan=1.0), axis=0
        )
        return Z[_SAMPLES // 2], (Z[-3] - Z[2]) / 2 + 1e-9


class Models:
    """Fitted to `seen`, with most care near the front.

    `fits` holds each output's hyperparameters between calls, as JSON, and is updated in place.
    """

    def __init__(
        self, encoding: Encoding, seen: Observations, situation: Situation, fits: dict[str, Any]
    ) -> None:
        self.encoding = encoding
        self.m, self.k = seen.F.shape[1], seen.G.shape[1]
        Y, usable = np.hstack([seen.F, seen.G]).clip(-LARGEST, LARGEST), situation.usable
        limits = np.vstack([np.zeros((self.m, 2)), np.reshape(seen.limits, (-1, 2))])
        ok = succeeded(seen)
        fine = usable.all(axis=1) | unscored(seen) | seen.is_partial
        if not fine.all():
            Y, usable = np.column_stack([Y, fine]), np.column_stack([usable, np.ones_like(ok)])
            # Where most evaluations fail wherever they are, no place has an even chance.
            limits = np.vstack([limits, [min(0.5, fine.mean()), np.inf]])

        inputs = encoding.inputs(seen.genes)
        subsets: dict[bytes, np.ndarray] = {}

        def fitted(key: str, y: np.ndarray, mask: np.ndarray, otherwise: float = 0.0) -> _Model:
            if mask.tobytes() not in subsets:
                rows = np.flatnonzero(mask)
                subsets[mask.tobytes()] = _training_rows(inputs, rows, situation.best)
            rows = subsets[mask.tobytes()]
            if not len(rows):
                return _Constant(otherwise)
            fit = fits.setdefault(key, {})
            return fit_model(encoding, seen.genes[rows], y[rows], fit, len(seen.genes))

        self._composition, self._behind = seen.composition, list[_Model]()
        if seen.composition and seen.outputs is not None:
            for column, y in enumerate(seen.outputs.clip(-LARGEST, LARGEST).T):
                mask = np.isfinite(y) & fine
                mask[mask] = ~(is_penalty(y[mask]) | is_penalty(-y[mask]))
                self._behind.append(fitted(f"output {column}", y, mask))
        self.outputs: list[_Model | _Composed] = []
        for j, mask in enumerate(usable.T):
            if seen.composition and j in seen.composition.targets:
                behind = [self._behind[column] for column in seen.composition.columns_of(j)]
                self.outputs.append(_Composed(Y[mask, j], behind))
            else:  # An output that no design has got as far as is taken to be within its limits.
                self.outputs.append(fitted(str(j), Y[:, j], mask, np.clip(0.0, *limits[j])))

        #: Each finite limit: its column, its warped value, and 1 for a most or -1 for a least.
        self._limits = [
            (j, float(self.outputs[j].warp.apply(limits[j, side])), sign)
            for j in range(self.m, len(limits))
            for side, sign in enumerate((-1, 1))
            if np.isfinite(limits[j, side]) and not isinstance(self.outputs[j], _Constant)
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
        inputs = functools.cache(functools.partial(self.encoding.inputs, genes))
        mean, deviation = np.empty((2, len(genes), len(self.outputs)))
        samples = self._sampled_formulas(genes, inputs) if self._composition else {}
        for j, output in enumerate(self.outputs):
            if isinstance(output, _Composed):
                mean[:, j], deviation[:, j] = output.summarise(samples[j])
            else:
                mean[:, j], deviation[:, j] = output.predict(inputs(output.logs))
        return Prediction(mean, deviation)

    def _sampled_formulas(self, genes: np.ndarray, inputs: Any) -> dict[int, np.ndarray]:
        """For each formula, its values by sample and design."""
        composition = self._composition
        assert composition is not None
        table = sampled(self._behind, composition.widths, inputs, len(genes), _SAMPLES)
        variables = repeated(composition.values_of(genes), _SAMPLES)
        values = composition.apply(table, variables).reshape(_SAMPLES, len(genes), -1)
        return dict(zip(composition.targets, values.transpose(2, 0, 1), strict=True))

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


def fit_model(
    encoding: Encoding, genes: np.ndarray, y: np.ndarray, fit: dict[str, Any], n_seen: int
) -> _Model:
    """The model of one output. `fit` holds its hyperparameters, and is updated in place."""
    if np.ptp(y) <= max(1e-14 * np.abs(y).max(), 1e-140):
        return _Constant(y[0])

    def likelihood(logs: bool) -> Likelihood:
        return Likelihood(encoding.inputs(genes, logs), encoding.groups, y)

    last = fit.get("n_seen", 0)
    if n_seen >= min(_REFIT_GROWTH * last, last + MOST_ROWS / 2):
        guess = first_guess(encoding.n_free)
        logs = fit.get("logs", False)
        # Each time, one try goes on from the last fit and one starts afresh.
        tries = [(logs, np.array(fit.get("theta", guess)))]
        if fit or encoding.has_logs:
            tries.append((encoding.has_logs and not logs, guess))
        found = [(*likelihood(logs).maximise(start, _STEPS), logs) for logs, start in tries]
        _, theta, logs = min(found, key=lambda result: result[0])
        fit.update(n_seen=n_seen, theta=theta.tolist(), logs=logs)
    model = Process(likelihood(fit["logs"]), np.array(fit["theta"]), fit["logs"])
    places: dict[bytes, int] = {}
    designs = [places.setdefault(row.tobytes(), len(places)) for row in genes + 0.0]
    if len(places) < len(genes):  # A replicate is no test of predicting a new design.
        model.quality = model.quality_across(np.array(designs))
    return model


def sampled(
    models: Sequence[_Model], widths: Sequence[int], inputs: Any, n_designs: int, count: int
) -> np.ndarray:
    """Draws of the models' values, with a row for each sample and design.

    Args:
        widths: The elements of one output err together, and different outputs independently.
        inputs: Gives the designs' inputs, with or without logarithms.
    """
    strata = np.random.default_rng(0).random((len(widths), count)).argsort(axis=1)
    luck = np.repeat(ndtri((strata + 0.5) / count), widths, axis=0)
    table = np.empty((count, n_designs, len(models)))
    for column, model in enumerate(models):
        mean, deviation = model.predict(inputs(model.logs))
        deviation = np.hypot(deviation, model.noise)
        table[:, :, column] = model.warp.invert(mean + luck[column, :, None] * deviation)
    return table.reshape(count * n_designs, len(models))


def repeated(columns: Mapping[str, Any], count: int) -> dict[str, Any]:
    """The designs' variables, for each sample of `sampled`."""
    return {
        name: np.tile(cells, count) if isinstance(cells, np.ndarray) else cells * count
        for name, cells in columns.items()
    }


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
