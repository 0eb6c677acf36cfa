"""`Solutions`: designs with their values, as arrays, a table or a figure."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._analysis.columns import Column, application_of, describe_columns
from mosad._analysis.report import figure
from mosad._analysis.summary import counted, shortened
from mosad._analysis.view import title_of
from mosad._model import columns as table
from mosad._model.problem import Problem, spec_of
from mosad._model.spec import ProblemSpec
from mosad._state import NUMBER, VIOLATION

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Solutions:
    """Designs with their values, one row each, in the user's own signs and units.

    Attributes:
        X: The designs as numbers. A choice is its position; a permutation, a column for each
            place; a subset, a 0 or a 1 for each item. An inactive variable is NaN.
        F: The objectives.
        G: The constraint values, with no columns where there are no constraints.
        standard_errors: With `noisy=True`, those of the means in F; NaN for a single sample.
        n_samples: With `noisy=True`, how many evaluations each row's values are the means of.
    """

    standard_errors: np.ndarray | None = None
    n_samples: np.ndarray | None = None

    def __init__(
        self, problem: Problem, rows: np.ndarray, m: int, k: int, extras: dict[int, dict[str, Any]]
    ) -> None:
        self._spec = statement_of(problem)
        self._space = self._spec.space
        n = self._space.n_genes
        self._rows = rows.reshape(len(rows), n + m + k + 2)
        self._extras = extras
        self.X = self._space.shown(self._rows[:, :n])
        self.F = self._rows[:, n : n + m].copy()
        self.G = self._rows[:, n + m : VIOLATION].copy()

    @functools.cached_property
    def designs(self) -> list[Any]:
        """The designs as the function received them."""
        return [self._space.decode(row[: self._space.n_genes]) for row in self._rows]

    @functools.cached_property
    def extras(self) -> list[dict[str, Any]]:
        """For each design, whatever else the function returned by name."""
        return [dict(self._extras.get(int(row[NUMBER]), {})) for row in self._rows]

    def to_frame(self) -> pd.DataFrame:
        """The designs as a table: objectives, variables, constraint values, other outputs."""
        return table.as_frame(self._space, self._columns())

    def plot(self, x: str | None = None, y: str | None = None) -> Figure:
        """A new pyplot figure of the objectives, or of any two columns of `to_frame()`.

        Args:
            x: The column to draw across. If only `y` is given, the first other objective.
            y: The column to draw upwards. If only `x` is given, the first other objective.

        Raises:
            InputError: There is no such column, or it holds lists or too many different texts.
        """
        return figure.with_pyplot(self._picture(), x, y)

    def __repr__(self) -> str:
        return f"<{len(self.F)} solutions>"

    def _picture(self) -> figure.Picture:
        return figure.Picture(
            title=f"{shortened(title_of(self._spec.name), 40)}: {counted(len(self.F), 'design')}",
            columns=self._described(),
            application=application_of(self._spec),
        )

    def _columns(self, rows: Any = slice(None)) -> dict[str, list[Any]]:
        senses = self._spec.senses(self.F.shape[1])
        limits = self._spec.allowed_ranges(self.G.shape[1])
        columns = table.columns_of(
            self._space,
            dict(zip(senses, self.F[rows].T.tolist(), strict=True)),
            [self._space.decode(row[: self._space.n_genes]) for row in self._rows[rows]],
            dict(zip(limits, self.G[rows].T.tolist(), strict=True)),
            [self._extras.get(int(number), {}) for number in self._rows[rows, NUMBER]],
        )
        if self.standard_errors is not None and self.n_samples is not None:
            for name, errors in zip(senses, self.standard_errors[rows].T, strict=True):
                columns[f"{name}_standard_error"] = errors.tolist()
            columns["n_samples"] = self.n_samples[rows].tolist()
        return columns

    def _described(self) -> dict[str, Column]:
        return describe_columns(self._spec, self._columns(), self.F.shape[1], self.G.shape[1])

    def _places_in(self, other: Solutions) -> list[int | None]:
        """For each design here, its row in `other`, if it has one."""
        n = self._space.n_genes
        places = {row[:n].tobytes(): place for place, row in enumerate(other._rows)}
        return [places.get(row[:n].tobytes()) for row in self._rows]

    def _set_uncertainties(self, table: np.ndarray) -> None:
        """From rows of an evaluation's number, the samples, and the standard errors."""
        by_number, single = {row[0]: row[1:] for row in table}, [1] + [np.nan] * self.F.shape[1]
        found = [by_number.get(number, single) for number in self._rows[:, NUMBER]]
        rows = np.reshape(found, (len(found), len(single)))
        self.n_samples, self.standard_errors = rows[:, 0].astype(int), rows[:, 1:]


def statement_of(problem: Problem) -> ProblemSpec:
    """The problem's names, limits and units, with none of its code, so that it can be pickled."""
    return dataclasses.replace(spec_of(problem).without_functions(), kernel=None)
