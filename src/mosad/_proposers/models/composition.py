"""Models of the outputs behind formulas, with the formulas applied to their predictions.

A gain is smooth where its worst distance from a target is not, and a price that follows from the
variables needs no model at all.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._model.answers import Partial, Reading
from mosad._model.spec import ProblemSpec
from mosad._proposers.models.radial import RadialModels
from mosad._proposers.models.warps import Warp

if TYPE_CHECKING:
    from mosad._search.history import History

#: Each number of each output has a model, up to so many in all.
MOST_MODELLED = 32


class Composition:
    """The outputs behind the formulas among the objectives and limits, for each evaluation.

    Attributes:
        targets: The formulas, by their places among the objectives and then the limits.
        widths: How many numbers each output has, once that is known.
        rows: All those numbers, by evaluation.
        obstacle: Why the formulas' values have to be modelled directly after all, if they do.
    """

    def __init__(self, spec: ProblemSpec) -> None:
        assert spec.formulas is not None
        self._spec, self._formulas = spec, spec.formulas
        self._names = [*spec.objectives, *spec.limits]
        self.targets = {
            j: name
            for j, name in enumerate(self._names)
            if name in self._formulas.trees
            and not self._formulas.words.keys() & self._formulas.leaves[name]
        }
        self.outputs = self._formulas.outputs_behind(self.targets.values())
        leaves = [leaf for name in self.targets.values() for leaf in self._formulas.leaves[name]]
        self.variables = [name for name in self._formulas.variables if name in leaves]
        self.widths: list[int] = []
        self.rows: dict[int, np.ndarray] = {}
        self.obstacle = ""

    def add(self, number: int, reading: Reading) -> None:
        """Keep an evaluation's outputs, if it has them all or is an earlier, partial one."""
        given = dict(zip(self._names, reading.values, strict=False)) | (reading.extras or {})
        try:
            cells = (given.get(f"{name} (all)", given.get(name)) for name in self.outputs)
            parts = [np.array(cell, dtype=float).ravel() for cell in cells]
        except (TypeError, ValueError):
            return
        row, widths = np.concatenate([np.zeros(0), *parts]), list(map(len, parts))
        teaches = isinstance(reading, Partial) and widths == self.widths
        if self.obstacle or not (teaches or np.isfinite(row).all()):
            return
        self.widths = self.widths or widths
        if widths != self.widths:
            self.obstacle = "their outputs vary in length"
        elif len(row) > MOST_MODELLED:
            self.obstacle = (
                f"their outputs have {len(row):,} numbers, and the limit is {MOST_MODELLED}"
            )
        else:
            self.rows[number] = row

    def table(self, numbers: np.ndarray) -> np.ndarray:
        """The outputs of these evaluations, with NaN where they are not known."""
        unknown = np.full(sum(self.widths), np.nan)
        rows = [self.rows.get(int(number), unknown) for number in numbers.tolist()]
        return np.reshape(rows, (len(numbers), len(unknown)))

    def columns_of(self, j: int) -> list[int]:
        """The columns of `table` that a target depends on."""
        owners = np.repeat(self.outputs, self.widths).tolist()
        leaves = self._formulas.leaves[self.targets[j]]
        return [column for column, name in enumerate(owners) if name in leaves]

    def values_of(self, genes: np.ndarray) -> dict[str, Any]:
        """The variables that the formulas use."""
        return self._spec.space.unbounded().columns(genes, self.variables)

    def apply(self, table: np.ndarray, variables: Mapping[str, Any]) -> np.ndarray:
        """A column for each target. A vector under a limit counts by its worst element."""
        outputs = np.hsplit(table, np.cumsum(self.widths)[:-1]) if self.outputs else []
        columns = dict(zip(self.outputs, outputs, strict=True))
        found = self._formulas.of_columns({**variables, **columns}, len(table))
        values = [worst_elements(self._spec, name, found[name]) for name in self.targets.values()]
        signs = [*self._spec.signs(len(self._spec.objectives)), *[1.0] * len(self._spec.limits)]
        return np.column_stack(values) * [signs[j] for j in self.targets]

    def export(self) -> dict[str, Any]:
        """For a checkpoint."""
        numbers = np.array(list(self.rows), dtype=float)
        table = np.column_stack([numbers, self.table(numbers)])
        return {"composition.rows": table, "composition.state": [self.widths, self.obstacle]}

    def restore(self, fields: Mapping[str, Any]) -> None:
        """The inverse of `export`."""
        self.widths, self.obstacle = fields["composition.state"]
        self.rows = {int(row[0]): row[1:] for row in fields["composition.rows"]}


def worst_elements(spec: ProblemSpec, name: str, vectors: np.ndarray) -> np.ndarray:
    """For each row of an output's values, the element that keeps its limit least well."""
    least, most = vectors.min(axis=1), vectors.max(axis=1)
    low, high = spec.limits.get(name, (-np.inf, np.inf))
    return np.where(low - least > most - high, least, most)


def note_on_composition(history: History) -> list[str]:
    """A sentence, if the models could not look behind the formulas."""
    if history.composition and history.composition.obstacle and history.has_models:
        return [f"The models learnt the formulas' own values, as {history.composition.obstacle}."]
    return []


class ComposedRadialModels:
    """`RadialModels` of some outputs, which behaves as one of the objectives and limits.

    The variables of the formulas are modelled like outputs, which gives their slopes too.
    """

    def __init__(
        self,
        composition: Composition,
        leaves: np.ndarray,
        Y: np.ndarray,
        columns: np.ndarray,
        fit: Any,
    ) -> None:
        """
        Args:
            leaves: For each row of Y, the outputs' numbers and then the variables.
            columns: Those of Y to predict.
            fit: Gives the `RadialModels` of a matrix of values.
        """
        self._composition, self._typical = composition, leaves[0]
        self._is_composed = np.isin(columns, list(composition.targets))
        self._targets = [list(composition.targets).index(j) for j in columns[self._is_composed]]
        self._varying = np.flatnonzero(np.ptp(leaves, axis=0) > 1e-14 * abs(leaves).max(axis=0))
        direct, composed = Y[:, columns[~self._is_composed]], Y[:, columns[self._is_composed]]
        self._inner: RadialModels = fit(np.hstack([direct, leaves[:, self._varying]]))
        self._n_direct, self.kernel = direct.shape[1], self._inner.kernel
        self._low, self._span = composed.min(axis=0), np.ptp(composed, axis=0)
        own = iter(Warp("plain", *ends) for ends in zip(self._low, self._span, strict=True))
        inner = iter(self._inner.warps)
        self.warps = [next(own if is_own else inner) for is_own in self._is_composed]
        Z = np.column_stack(
            [warp.apply(Y[:, j]) for warp, j in zip(self.warps, columns, strict=True)]
        )
        errors, self.spreads = abs(self._outer(self._inner.held_out) - Z), Z.std(axis=0)
        self.errors = np.median(errors, axis=0)
        self.quality = 1 - np.square(errors / self.spreads).mean(axis=0)

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """As for `RadialModels`."""
        Z, steps = self._inner.predict(inputs), 1e-5 * self._inner.spreads
        nudged = Z + np.vstack([0 * steps, np.diag(steps)])[:, None]
        values = self._outer(nudged.reshape(-1, len(steps))).reshape(len(nudged), len(Z), -1)
        self._slopes = (values[1:] - values[0]) / steps[:, None, None]
        return np.asarray(values[0])

    def gradient(self, factors: np.ndarray) -> np.ndarray:
        """As for `RadialModels`."""
        return self._inner.gradient((self._slopes * factors).sum(axis=2).T)

    def _outer(self, Z: np.ndarray) -> np.ndarray:
        leaves, composition = np.tile(self._typical, (len(Z), 1)), self._composition
        for place, column in enumerate(self._varying, self._n_direct):
            leaves[:, column] = self._inner.warps[place].invert(Z[:, place])
        width = sum(composition.widths)
        variables = dict(zip(composition.variables, leaves[:, width:].T, strict=True))
        composed = composition.apply(leaves[:, :width], variables)[:, self._targets]
        values = np.empty((len(Z), len(self._is_composed)))
        values[:, ~self._is_composed] = Z[:, : self._n_direct]
        # Where a formula has no value, it counts as the highest that was seen.
        values[:, self._is_composed] = np.nan_to_num((composed - self._low) / self._span, nan=1.0)
        return values


def leaves_of(composition: Composition, table: np.ndarray, genes: np.ndarray) -> np.ndarray | None:
    """For `ComposedRadialModels`; None unless all of them are numbers throughout."""
    variables: Sequence[Any] = list(composition.values_of(genes).values())
    if not all(isinstance(cell, int | float) for cells in variables for cell in cells):
        return None
    leaves = np.column_stack([table, *variables]).astype(float)
    return leaves if np.isfinite(leaves).all() else None
