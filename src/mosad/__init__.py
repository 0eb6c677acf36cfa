"""Multi-objective optimisation by simulated annealing and decomposition."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from mosad._errors import EvaluationError, InputError, MosadError, StorageError
from mosad._version import __version__

if TYPE_CHECKING:
    from mosad import indicators, integrations, parts, problems, study
    from mosad._anneal.settings import Settings
    from mosad._api.optimize import load, optimize, resume
    from mosad._api.optimizer import Optimizer
    from mosad._api.result import Result
    from mosad._apps.knapsack.api import knapsack
    from mosad._apps.portfolio.api import portfolio
    from mosad._apps.tsp.api import tsp
    from mosad._model.problem import Problem
    from mosad._model.variables import Choice, Integer, Permutation, Real, Subset

__all__ = [
    "Choice",
    "EvaluationError",
    "InputError",
    "Integer",
    "MosadError",
    "Optimizer",
    "Permutation",
    "Problem",
    "Real",
    "Result",
    "Settings",
    "StorageError",
    "Subset",
    "__version__",
    "indicators",
    "integrations",
    "knapsack",
    "load",
    "optimize",
    "parts",
    "portfolio",
    "problems",
    "resume",
    "study",
    "tsp",
]

# Each name is imported on first use, so that `import mosad` and `mosad --help` stay quick.
_HOMES = {
    "_anneal.settings": ("Settings",),
    "_apps.knapsack.api": ("knapsack",),
    "_apps.portfolio.api": ("portfolio",),
    "_apps.tsp.api": ("tsp",),
    "_model.problem": ("Problem",),
    "_model.variables": ("Choice", "Integer", "Permutation", "Real", "Subset"),
    "_api.optimize": ("load", "optimize", "resume"),
    "_api.optimizer": ("Optimizer",),
    "_api.result": ("Result",),
}
_SUBMODULES = ("indicators", "integrations", "parts", "problems", "study")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"mosad.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"mosad.{home}"), name)
    raise AttributeError(f"module 'mosad' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
