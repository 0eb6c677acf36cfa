"""An application's problem, made again from what a run folder says of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mosad._apps.knapsack import api as knapsack
from mosad._apps.portfolio import api as portfolio
from mosad._apps.solve import check_unchanged
from mosad._apps.tsp import api as tsp
from mosad._errors import InputError, one_of
from mosad._files.options import TableOptions
from mosad._model.problem import Problem

_BUILDERS: dict[str, Callable[..., Problem]] = {
    "tsp": tsp.build,
    "knapsack": knapsack.build,
    "portfolio": portfolio.build,
}


def rebuild(source: Mapping[str, Any]) -> Problem:
    """Read the run's input files again. They must hold the same figures as when it began."""
    app, files = one_of("The run's application", source["app"], _BUILDERS), source["files"]
    remedy = f"call mosad.{app}(..., out=folder, resume=True) in Python"
    if not files:
        raise InputError(f"This run's data came from no file. To go on, {remedy} with the same.")
    for path in files.values() if isinstance(files, dict) else [files]:
        if not Path(path).is_file():
            raise InputError(
                f"The run's input {path} is gone. Put it back, or {remedy} with its new path."
            )
    problem = _BUILDERS[app](files, TableOptions(**source["tables"]), **source["arguments"])
    check_unchanged(problem, source)
    return problem
