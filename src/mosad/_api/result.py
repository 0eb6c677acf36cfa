"""`Result`: the front, and how the run went."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import functools
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._analysis import summary
from mosad._analysis.choosing.pick import Pick
from mosad._analysis.choosing.rules import Rule
from mosad._analysis.columns import Column, plain_column
from mosad._analysis.report import figure
from mosad._analysis.view import RunView, Share
from mosad._anneal.settings import Settings
from mosad._api import picking
from mosad._api.arguments import Preference
from mosad._api.evaluations import all_evaluations, journal_of, logged_entries
from mosad._api.improvement import IMPROVING, course_of, recent_gain
from mosad._api.predictions import as_source, predictions
from mosad._api.shares import shares_of
from mosad._api.solutions import Solutions, statement_of
from mosad._files.atomic import write_atomically
from mosad._model import columns as table
from mosad._model.plain import to_plain
from mosad._model.problem import Problem, problem_from, spec_of
from mosad._search.plan import Plan
from mosad._state import VIOLATION
from mosad._storage.evaluations import KeptEvaluations
from mosad._storage.folder import FRONT, JOURNAL, RESULT, SUMMARY, RunFolder, only_warning
from mosad._storage.journal import Entry, Journal
from mosad._storage.npz import NpzFile

if TYPE_CHECKING:
    import pandas as pd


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

    Examples:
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
    #: Whether its run is going on in that folder.
    _is_live = False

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
        self.settings = Settings._from_description(metadata["plan"]["settings"])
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

    @property
    def improving(self) -> bool | None:
        """Whether the front was still moving when the run ended. None if it is too soon to say."""
        return None if self._recent_gain is None else self._recent_gain > IMPROVING

    @functools.cached_property
    def _recent_gain(self) -> float | None:
        return recent_gain(self)

    @functools.cached_property
    def _shares(self) -> list[Share]:
        return shares_of(self)

    @property
    def _has_models(self) -> bool:
        metadata = self._stored.metadata
        return bool(metadata.get("has_models", Plan.from_description(metadata["plan"]).surrogate))

    def pick(
        self,
        *,
        weights: Preference | None = None,
        prefer: Preference | None = None,
        beat: Preference | None = None,
        where: str | list[str] | None = None,
        archive: bool = False,
    ) -> Pick:
        """One design: by default the knee of the front or, if it has none, the most balanced.

        Args:
            weights: How much each objective matters, as a list or a dict by name.
            prefer: Hoped-for objective values, as a list or a dict by name, to be nearest to.
                Doing better than them counts as distance too; to reward it, use `beat`.
            beat: Hoped-for objective values to beat by the widest margin, or else to miss least.
            where: Limits on any column of `to_frame()`, such as "mass <= 3", or a list of them.
            archive: Choose among all the non-dominated designs that the run holds, and not only
                among the rows of `F`. That also happens if none of those is within the limits. If
                none of these is either, dominated designs are tried for limits on other columns.

        Returns:
            The design, its values, and the reason for the choice. Its `notes` say if the archive
            holds a clearly better answer.

        Raises:
            InputError: An argument cannot be used, or no design is within the limits.
        """
        return picking.pick(self, where, archive, weights=weights, prefer=prefer, beat=beat)

    def evaluations(self) -> pd.DataFrame:
        """Every evaluation as a table, with the columns of `mosad export`.

        Memory holds about two million numbers of them, and a run folder's journal all that were
        slow. A warning says if some were not kept.
        """
        kept = self._evaluations()
        for note in kept.note_on_missing("this result"):
            warnings.warn(note, stacklevel=2)
        return table.as_frame(self._space, kept.columns())

    def predict(self, designs: Any) -> pd.DataFrame:
        """What models of the evaluations expect of some designs.

        Args:
            designs: One design, a list of them, a matrix like `X`, a data frame, or a sheet's path.

        Returns:
            A row for each, with NAME, NAME_low and NAME_high for each output. A range holds about
            nine times in ten, and stays within the problem's `ranges`.

        Raises:
            InputError: A design cannot be read, or there are too few results.
        """
        import pandas as pd

        source = as_source(self._spec, designs)
        columns, notes = predictions(self._spec, self._evaluations().entries, source)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return pd.DataFrame(columns, index=designs.index if hasattr(designs, "iloc") else None)

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write a page for exploring the front, which works offline. A folder gets report.html."""
        return self._write_page(Path(path, "report.html") if Path(path).is_dir() else Path(path))

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a run folder, which `mosad.load` opens and `mosad.resume` goes on with."""
        entries = journal_of(self)
        with RunFolder.create(folder, overwrite=overwrite) as created:
            with contextlib.closing(Journal(created.path / JOURNAL, 0)) as journal:
                for entry in entries:
                    journal.write(entry)
            self._write(created)
            created.forget_replaced()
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
        settings = Settings._from_description(self.settings._describe())
        return {**vars(self), "_problem": problem, "settings": settings}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_spec" not in state:  # Pickles of format 1.
            self._spec = self.population._spec = self.archive._spec = statement_of(self._problem)

    def _objective_columns(self) -> list[Column]:
        units = self._spec.units or {}
        return [
            plain_column(name, values, sense=sense, unit=units.get(name, ""))
            for (name, sense), values in zip(
                self.objectives.items(), self.F.T.tolist(), strict=True
            )
        ]

    def _view(self) -> RunView:
        return RunView(
            name=self._problem.name,
            objectives=self.objectives,
            F=self.F,
            feasible=self.feasible,
            improving=self.improving,
            algorithm=self.settings._label(),
            history=self.history,
            shares=self._shares,
            best_design=self.pick()._texts if self.F.shape == (1, 1) else None,
            course=course_of(self),
            seed=self.seed,
            columns=self._objective_columns(),
            **{key: getattr(self, key) for key in _TOLD if key != "elapsed"},
        )

    def _picture(self) -> figure.Picture:
        view = self._view()
        title = f"{summary.shortened(view.title, 40)}: {summary.counted(len(self.F), 'design')}"
        title += f" from {summary.counted(view.n_evals, 'evaluation')}"
        if not len(self.F):
            return dataclasses.replace(super()._picture(), title=title)
        return dataclasses.replace(
            super()._picture(),
            title=title + ("" if self.feasible else ", none feasible"),
            suggested=Rule.read(self.objectives).choose(self.F)[0],
            true_front=self._problem.pareto_front(),
            course=view.course,
        )

    def _write_picture(self, path: Path) -> None:
        write_atomically(path, figure.as_png(self._picture()))

    def _write_page(self, file: Path, *, is_quick: bool = False) -> Path:
        from mosad._api.page import page_of

        write_atomically(file, page_of(self, is_quick=is_quick))
        return file

    def _row_labels(self) -> list[int]:
        return list(range(len(self.F)))

    @property
    def _folder_name(self) -> str:
        """Its folder, as one would type it. A page that is passed on should show no more of it."""
        folder = self._folder or Path("DIR")
        with contextlib.suppress(ValueError, OSError):
            folder = folder.relative_to(Path.cwd())
        name = folder.name if folder.is_absolute() else str(folder)
        return f'"{name}"' if " " in name else name

    def _pending(self, columns: dict[str, Column]) -> tuple[list[list[str]], list[dict[str, Any]]]:
        """A sheet's rows that lack results, as a table and for the plot."""
        return [], []

    def _evaluations(self) -> KeptEvaluations:
        return all_evaluations(self)

    def _logged_entries(self, most: int) -> Iterable[Entry]:
        return logged_entries(self, most)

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
            "surrogate": self._has_models,
            "noisy": self.n_samples is not None,
            "n_points": len(self.F),
            "feasible": self.feasible,
            "improving": self.improving,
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
