"""`compare`, `from_file` and `paper`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from mosad._anneal.settings import Settings
from mosad._errors import InputError, refuse_unknown
from mosad._files.toml import read_toml
from mosad._model.problem import Problem
from mosad.study._outcome import Outcome
from mosad.study._paper.study import ALGORITHMS, PaperReport, paper_study
from mosad.study._runner import RunOptions, run_study
from mosad.study._spec.design import Rules, Study
from mosad.study._spec.entries import Entries, read_seeds

_RULES = ("measure", "points", "on_error")
_STATISTICS = ("test", "correction")
_KEYS = ("problems", "algorithms", "budget", "runs", "seeds", *_RULES, *_STATISTICS)


class Submits(Protocol):
    """A `concurrent.futures.Executor`, or a Dask client."""

    def submit(self, function: Any, /, *arguments: Any) -> Any: ...


class FromPymoo(Protocol):
    """One of pymoo's problems or algorithms, both of which have this attribute."""

    callback: Any


ProblemEntry: TypeAlias = str | os.PathLike[str] | Problem | FromPymoo | Mapping[str, Any]
AlgorithmEntry: TypeAlias = str | Settings | Callable[..., Any] | FromPymoo | Mapping[str, Any]


def compare(
    problems: ProblemEntry | Iterable[ProblemEntry],
    algorithms: AlgorithmEntry | Iterable[AlgorithmEntry],
    *,
    out: str | os.PathLike[str],
    budget: int | Iterable[int] | None = None,
    runs: int | None = None,
    seeds: Iterable[int] | None = None,
    measure: str = "front",
    points: int = 100,
    on_error: str = "raise",
    test: str = "rank-sum",
    correction: str = "holm",
    workers: int | None = None,
    executor: Submits | str | None = None,
    overwrite: bool = False,
    figures: bool = True,
    progress: bool | None = None,
) -> Outcome:
    """Run every algorithm on every problem with every seed, and write tables and figures.

    Called again with the same folder, it makes only the runs that are missing.

    Args:
        problems: Benchmarks' names, `Problem`s, or dicts such as {"problem": "DTLZ2", "n_obj": 5}.
        algorithms: Presets' names, `Settings`, pymoo's algorithms, functions
            `f(problem, budget, seed)`, or dicts such as {"algorithm": "de", "chain_length": 2}.
            The others are tested against the first. A dict of entries gives each a label.
        out: The study folder.
        budget: The evaluations of one run, or several budgets. By default, each problem's own.
        runs: Use the seeds from 1 to this. By default, 30.
        seeds: Instead of `runs`, the seeds themselves.
        measure: Score the "front" that a run returns, or its last "population".
        points: The most points in a front.
        on_error: An exception in the objective fails the run ("raise"), or one design ("skip").
        test: The test behind the tables' arrows: "rank-sum" or "signed-rank".
        correction: "holm" within each problem, "holm-all" over all problems, or "none".
        workers: The number of processes. By default, one a core; 1 stays in this process.
        executor: Instead, a `concurrent.futures.Executor`, a Dask client or its address.
        overwrite: Discard the runs that `out` holds.
        figures: Draw the figures.
        progress: Show a bar. By default, only at a terminal.

    Returns:
        The `Outcome`. A run that fails is listed in its `failures`, with a warning.

    Raises:
        InputError: An entry cannot be used, or `out` holds another study.
        StorageError: `out` cannot be written, or is in use.
        MosadError: The executor stopped working. The finished runs are kept.

    Examples:
        >>> import mosad
        >>> outcome = mosad.study.compare(
        ...     "ZDT1", ["auto", "de"], out="zdt1", budget=500, runs=2, workers=1, figures=False
        ... )
        >>> outcome.runs.algorithm.tolist()
        ['auto', 'auto', 'de', 'de']
    """
    arguments = locals()
    study = _study({key: arguments[key] for key in _KEYS}, Path())
    return run_study(study, RunOptions(out, workers, executor, overwrite, figures, progress))


def from_file(
    path: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str],
    workers: int | None = None,
    executor: Submits | str | None = None,
    overwrite: bool = False,
    figures: bool = True,
    progress: bool | None = None,
    **changes: Any,
) -> Outcome:
    """Run the study in a TOML file, whose keys are the keywords of `compare`.

    Further keywords, such as `runs=3`, take the place of the file's values. What is returned and
    raised is as for `compare`.

    Examples:
        >>> import pathlib, mosad
        >>> _ = pathlib.Path("bnh.toml").write_text('problems = ["BNH"]\\nalgorithms = ["auto"]')
        >>> quick = {"budget": 500, "runs": 2, "workers": 1, "figures": False}
        >>> len(mosad.study.from_file("bnh.toml", out="bnh", **quick).runs)
        2
    """
    refuse_unknown(changes, _KEYS)
    stated = read_toml(path)
    if "runs" in changes or "seeds" in changes:
        stated |= {"runs": None, "seeds": None}
    try:
        refuse_unknown(stated, _KEYS, "key")
        study = _study(stated | changes, Path(path).parent)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from error.__cause__
    return run_study(study, RunOptions(out, workers, executor, overwrite, figures, progress))


def paper(
    *,
    out: str | os.PathLike[str],
    algorithms: AlgorithmEntry | Iterable[AlgorithmEntry] = ALGORITHMS,
    runs: int = 30,
    problems: Iterable[str] | None = None,
    budget: int = 100_000,
    workers: int | None = None,
    executor: Submits | str | None = None,
    overwrite: bool = False,
    figures: bool = True,
    progress: bool | None = None,
) -> Outcome:
    """Repeat the paper's study: Tables 6 to 9, Figures 3 to 18, and a page beside its figures.

    `problems` names some of DTLZ1 to 7 and UF1 to 10, to run only those. The other keywords are
    those of `compare`, as is what is returned and raised.

    Examples:
        >>> import mosad
        >>> quick = {"budget": 500, "runs": 1, "workers": 1, "figures": False}
        >>> outcome = mosad.study.paper(out="uf1", problems=["UF1"], **quick)
        >>> (outcome.folder / "tables" / "table9.md").exists()
        True
    """
    study = paper_study(algorithms, runs, problems, budget)
    options = RunOptions(out, workers, executor, overwrite, figures, progress)
    return run_study(study, options, PaperReport)


def _study(stated: Mapping[str, Any], base: Path) -> Study:
    for key, example in (("problems", '"ZDT1", "DTLZ2"'), ("algorithms", '"auto", "de"')):
        if key not in stated:
            raise InputError(f"{key} is missing. Add a line such as: {key} = [{example}]")
    entries = Entries(base)
    return Study(
        seeds=read_seeds(stated.get("runs"), stated.get("seeds")),
        rules=Rules(**{key: stated[key] for key in _RULES if key in stated}),
        cases=entries.cases(stated["problems"], stated.get("budget")),
        algorithms=entries.algorithms(stated["algorithms"]),
        **{key: stated[key] for key in _STATISTICS if key in stated},
    )
