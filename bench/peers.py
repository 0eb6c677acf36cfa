"""pymoo's fronts on the broad sets. They take minutes to make, so they are kept on disk.

The folder is bench/.cache, or the one that MOSAD_PEER_CACHE names.
"""

from __future__ import annotations

import os
from pathlib import Path

import moocore
import numpy as np
import pymoo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from suites.case import Case

ALGORITHMS = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}
_DEFAULT = Path(__file__).parent / ".cache" / f"pymoo-{pymoo.__version__}"
CACHE = Path(os.environ.get("MOSAD_PEER_CACHE", _DEFAULT))


def peer_fronts(case: Case, peer: str, seed: int, budgets: tuple[int, ...]) -> list[np.ndarray]:
    """The feasible front at each budget of one run, with pymoo's defaults (population 100)."""
    path = CACHE / f"{case.name}-{peer}-{seed}-{'-'.join(map(str, budgets))}.npz"
    if not path.exists():
        algorithm = ALGORITHMS[peer]()
        algorithm.setup(case.as_pymoo(), termination=("n_eval", budgets[-1]), seed=seed)
        fronts = []
        for budget in budgets:
            while algorithm.has_next() and algorithm.evaluator.n_eval < budget:
                algorithm.next()
            F, violation = algorithm.pop.get("F", "CV")
            F = F[violation[:, 0] <= 0]
            fronts.append(F[moocore.is_nondominated(F)] if len(F) else F)
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(path, *fronts)
    with np.load(path) as stored:
        return [stored[name] for name in stored.files]
