"""`Result`: the front, and how the run went."""

from __future__ import annotations

import copy
import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._analysis import summary
from mosad._analysis.choosing.pick import Pick, choose
from mosad._analysis.choosing.where import rows_within
from mosad._analysis.report import figure
from mosad._analysis.view import RunView
from mosad._anneal.settings import Settings
from mosad._anneal.state import NUMBER, VIOLATION
from mosad._api.arguments import Preference
from mosad._errors import InputError
from mosad._evaluation.programs.program import KEPT
from mosad._files.atomic import write_atomically
from mosad._model import columns as table
from mosad._model.plain import to_plain
from mosad._model.problem import Problem, problem_from, spec_of
from mosad._search.plan import Plan
from mosad._storage.folder import FRONT, RESULT, SUMMARY, RunFolder, only_warning
from mosad._storage.npz import NpzFile

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Solutions:
    """Designs with their values, one row each, in the user's own signs and units.

    Attributes:
        X: The designs as numbers. A choice is its position; a permutation, a column for each
            place; a subset, a 0 or a 1 for each item.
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
        self._space = spec_of(problem).space
        n = self._space.n_genes
        self._rows = rows.reshape(len(rows), n + m + k + 2)
        self._extras = extras
        self.X = self._space.matrix(self._rows[:, :n])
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

    def _set_uncertainties(self, table: np.ndarray) -> None:
        """From rows of an evaluation's number, the samples, and the standard errors."""
        by_number, single = {row[0]: row[1:] for row in table}, [1] + [np.nan] * self.F.shape[1]
        found = [by_number.get(number, single) for number in self._rows[:, NUMBER]]
        rows = np.reshape(found, (len(found), len(single)))
        self.n_samples, self.standard_errors = rows[:, 0].astype(int), rows[:, 1:]

    def __repr__(self) -> str:
        return f"<{len(self.F)} solutions>"


class Result(Solutions):
    """What a run found: distinct, mutually non-dominated designs, sorted by the first objective.

    Attributes:
        feasible: False where nothing feasible was found; the rows are then the least violating.
        population: The last population, as Algorithm 1 returns it.
        archive: All the non-dominated designs that were kept.
        objectives: Each objective's name, with "min" or "max".
        history: A structured array with a row for each temperature.
        first_failure: The design that failed first and why, or None.
        notes: Sentences about choices that were made for this run.

    Example:
        >>> import mosad
        >>> result = mosad.optimize("ZDT1", budget=5000, seed=1, points=20)
        >>> result.to_frame().shape
        (20, 32)
        >>> result.pick(where="f1 <= 0.5").objectives["f1"] <= 0.5
        True
    """

    #: The signal that stopped the run, if one did, and the run's folder, if it has one.
    _signal: int | None = None
    _folder: Path | None = None

    def __init__(
        self,
        problem: Problem,
        stored: NpzFile,
        extras: dict[int, dict[str, Any]],
        checkpoint: NpzFile | None,
    ) -> None:
        metadata, arrays = stored.metadata, stored.arrays
        m, k = metadata["n_obj"], metadata["n_con"]
        super().__init__(problem, arrays["front"], m, k, extras)
        self.population = Solutions(problem, arrays["population"], m, k, extras)
        self.archive = Solutions(problem, arrays["archive"], m, k, extras)
        if "uncertainties" in arrays:
            for solutions in (self, self.population, self.archive):
                solutions._set_uncertainties(arrays["uncertainties"])
        self.feasible = bool(len(self._rows) and not self._rows[:, VIOLATION].any())
        self.objectives = spec_of(problem).senses(m)
        self.settings = Settings(**metadata["plan"]["settings"])
        self.budget: int = metadata["plan"]["budget"]
        self.seed: int = metadata["plan"]["seed"]
        self.n_evals: int = metadata["n_evals"]
        self.n_failed: int = metadata["n_failed"]
        self.first_failure: str | None = metadata["first_failure"]
        self.stop_reason: str = metadata["stop_reason"]
        self.elapsed: float = metadata["elapsed"]
        self.notes: list[str] = metadata["notes"]
        names = [*metadata["history_columns"], *(f"best_{name}" for name in self.objectives)]
        self.history = _history(arrays["history"], names)
        self._problem = problem
        self._stored = stored
        self._checkpoint = checkpoint

    def to_frame(self) -> pd.DataFrame:
        """The front as a table: objectives, variables, constraint values, other outputs."""
        return table.as_frame(self._space, self._columns())

    def pick(
        self,
        *,
        weights: Preference | None = None,
        prefer: Preference | None = None,
        where: str | list[str] | None = None,
    ) -> Pick:
        """One design: by default the knee of the front or, if it has none, the most balanced.

        Args:
            weights: How much each objective matters, as a list or a dict by name.
            prefer: Hoped-for objective values, as a list or a dict by name, to be nearest to.
            where: Limits on any column of `to_frame()`, such as "mass <= 3", or a list of them.

        Returns:
            The design, its values, and the reason for the choice.

        Raises:
            InputError: An argument cannot be used, or no design is within the limits.
        """
        if not len(self.F):
            raise InputError("There is nothing to pick from: no evaluation has succeeded.")
        columns = self._columns()
        rows = None if where is None else rows_within(where, columns)
        index, reason = choose(self._view(), weights, prefer, rows)
        number = int(self._rows[index, NUMBER])
        # A reused result has no number in this run, and an application counts moves.
        is_counted = number > 0 and self.settings.perturbation != "moves"
        kept = self._folder and self._folder / KEPT / f"{number:06d}"
        return Pick(
            index=index,
            design=self._space.decode(self._rows[index, : self._space.n_genes]),
            objectives=dict(zip(self.objectives, self.F[index].tolist(), strict=True)),
            values={name: column[index] for name, column in columns.items()},
            feasible=self.feasible,
            reason=reason,
            evaluation=number if is_counted else None,
            folder=kept if kept and kept.is_dir() else None,
        )

    def plot(self) -> Figure:
        """A new pyplot figure of the front, over the true front where that is known."""
        from matplotlib import pyplot

        view = self._view()
        drawn = pyplot.figure(figsize=figure.size_for(view))
        figure.draw(drawn, view, self._problem.pareto_front())
        return drawn

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write a page for exploring the front, which works offline. A folder gets report.html."""
        from mosad._analysis.report.html import as_page

        file = Path(path, "report.html") if Path(path).is_dir() else Path(path)
        cells = {name: map(table.as_cell, column) for name, column in self._columns().items()}
        page = as_page(self._view(), cells, self._snapshots(), self._problem.pareto_front())
        write_atomically(file, page)
        return file

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a run folder, which `mosad.load` opens and `mosad.resume` goes on with."""
        with RunFolder.create(folder, overwrite=overwrite) as created:
            self._write(created)
            return created.path

    def __repr__(self) -> str:
        return f"<Result: {len(self.F)} designs from {self.n_evals:,} evaluations>"

    def __str__(self) -> str:
        return summary.as_text(self._view())

    def _repr_html_(self) -> str:
        return summary.as_html(self._view())

    def __getstate__(self) -> dict[str, Any]:
        # A result must travel between processes even where its function cannot.
        problem = self._problem
        if spec_of(problem).kernel is None:
            problem = copy.copy(problem)
            vars(problem).update(vars(problem_from(spec_of(problem).without_functions())))
        return {**vars(self), "_problem": problem}

    def _view(self) -> RunView:
        return RunView(
            name=self._problem.name,
            objectives=self.objectives,
            F=self.F,
            feasible=self.feasible,
            algorithm=self.settings._label(),
            history=self.history,
            seed=self.seed,
            **{key: getattr(self, key) for key in _TOLD if key != "elapsed"},
        )

    def _write_picture(self, path: Path) -> None:
        write_atomically(path, figure.as_png(self._view(), self._problem.pareto_front()))

    def _columns(self) -> dict[str, list[Any]]:
        names = spec_of(self._problem).allowed_ranges(self.G.shape[1])
        columns = table.columns_of(
            self._space,
            dict(zip(self.objectives, self.F.T.tolist(), strict=True)),
            self.designs,
            dict(zip(names, self.G.T.tolist(), strict=True)),
            self.extras,
        )
        if self.standard_errors is not None and self.n_samples is not None:
            for name, errors in zip(self.objectives, self.standard_errors.T, strict=True):
                columns[f"{name}_standard_error"] = errors.tolist()
            columns["n_samples"] = self.n_samples.tolist()
        return columns

    def _snapshots(self) -> list[tuple[int, np.ndarray]]:
        """At up to 64 moments, the evaluations made and F of up to 100 feasible members."""
        moments = []
        for row in self._stored.arrays["snapshots"]:
            F = row[1:].reshape(-1, len(self.objectives))
            moments.append((int(row[0]), F[~np.isnan(F[:, 0])]))
        return moments

    def _summary(self) -> dict[str, Any]:
        """What run.json holds."""
        metadata = self._stored.metadata
        return {
            "problem": self._problem.name,
            "objectives": self.objectives,
            "algorithm": self.settings._label().split()[0],
            **{key: metadata["plan"].get(key) for key in _ASKED},
            "surrogate": Plan.from_description(metadata["plan"]).surrogate,
            "noisy": self.n_samples is not None,
            "n_points": len(self.F),
            "feasible": self.feasible,
            **{key: metadata[key] for key in _TOLD},
        }

    def _write_front(self, folder: RunFolder) -> None:
        write_atomically(folder.path / FRONT, table.as_csv(self._columns()))

    def _write(self, folder: RunFolder) -> None:
        if self._checkpoint is not None:
            folder.write_checkpoint(self._checkpoint)
        more = {"problem": spec_of(self._problem).describe(), "extras": to_plain(self._extras)}
        whole = NpzFile("result", self._stored.metadata | more, self._stored.arrays)
        whole.write(folder.path / RESULT)
        with only_warning():
            self._write_front(folder)
        folder.write_json(SUMMARY, "run", self._summary())


_ASKED = ("settings", "budget", "seed", "points", "patience", "prefer", "batch_size")
_TOLD = ("n_evals", "n_failed", "first_failure", "stop_reason", "elapsed", "notes")


def _history(rows: np.ndarray, names: list[str]) -> np.ndarray:
    counts = ("n_evals", "n_failed", "front_size")
    history = np.zeros(len(rows), [(name, int if name in counts else float) for name in names])
    for name, column in zip(names, rows.T, strict=False):
        history[name] = column
    return history
