"""Optuna's runs on the design problems. They take half an hour, and are kept in bench/.cache.

`GPSampler` needs torch, whose CPU build will do. On Linux it can spend half its time asking the
system for memory, which MALLOC_MMAP_MAX_=0 MALLOC_TRIM_THRESHOLD_=16000000000 prevents.
"""

from __future__ import annotations

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from suites.designs import Design

import mosad

SAMPLERS = ("GPSampler", "TPESampler", "RandomSampler")
_TRIALS = 100
_CACHE = Path(__file__).parent / ".cache" / f"optuna-{optuna.__version__}"


def peer_run(
    design: Design, sampler: str, seed: int, trials: int = _TRIALS
) -> tuple[np.ndarray, np.ndarray]:
    """The outputs of each trial, and the CPU seconds spent by its end.

    No sampler knows the budget, so the first trials of a run are a run with a smaller one.
    """
    length = "" if trials == _TRIALS else f"-{trials}"
    path = _CACHE / f"{design.name}-{sampler}-{seed}{length}.npz"
    if not path.exists():
        outputs, seconds = _run(design, sampler, seed, trials)
        _CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(path, outputs=outputs, seconds=seconds)
    with np.load(path) as stored:
        return stored["outputs"], stored["seconds"]


def _run(design: Design, sampler: str, seed: int, trials: int) -> tuple[list[Any], list[float]]:
    if sampler == "GPSampler":
        import torch

        torch.set_num_threads(1)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options: dict[str, Any] = {"seed": seed}
    if design.n_con and sampler != "RandomSampler":
        options["constraints_func"] = lambda trial: trial.user_attrs["constraints"]
    outputs, seconds = [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        study = optuna.create_study(
            directions=["minimize"] * design.n_obj,
            sampler=getattr(optuna.samplers, sampler)(**options),
        )
        began = time.process_time()
        for _ in range(trials):
            trial = study.ask()
            values = design.outputs(
                **{name: _suggest(trial, name, v) for name, v in design.variables.items()}
            )
            trial.set_user_attr("constraints", values[design.n_obj :])
            study.tell(trial, values[: design.n_obj])
            outputs.append(values)
            seconds.append(time.process_time() - began)
    return outputs, seconds


def _suggest(trial: optuna.Trial, name: str, variable: Any) -> Any:
    if isinstance(variable, mosad.Choice):
        return trial.suggest_categorical(name, variable.items)
    if isinstance(variable, mosad.Integer):
        return trial.suggest_int(name, variable.low, variable.high)
    return trial.suggest_float(name, variable.low, variable.high, log=variable.log)
