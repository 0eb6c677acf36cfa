"""What `auto` loses without each ingredient: python bench/ablation.py [SEEDS]

Each figure is a geometric mean, over problems, of the median over seeds, as a ratio to the whole of
`auto`. Surrogate models would hide what the other parts earn, so they are off. It needs MOSAD_DATA.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import functools
import sys
import warnings
from typing import Any

import biobj
import broad
import numpy as np
import reference
from grid import geometric_mean, grid
from suites import awkward

import mosad

CHANGES: dict[str, dict[str, Any]] = {
    "nothing (other seeds)": {},
    "normalisation": {"normalise": False},
    "inverse weights": {"decomposition": "multiply"},
    "augmentation": {"augmentation": 0},
    "mating among neighbours": {"local_mating": 0},
    "offers to other subproblems": {"offers": 0},
    "annealing (T = 0)": {"acceptance": "never"},
    "population from the budget": {"population": 100},
    "competing perturbations": {"perturbation": "de"},
    "moving weights": {"move_weights": False},
    "the archive": {"archive_size": 0},
    "warped scales": {"warp_scales": False},
    "leading chains": {"leading_chains": False},
    "restarted chains": {"restarted_chains": False},
    "filling gaps": {"fill_gaps": False},
}
_run_case = functools.partial(broad.run_case, surrogate=False)
warnings.filterwarnings("ignore", ".*has no effect")


def measure(changes: dict[str, Any], seeds: range) -> list[np.ndarray]:
    settings = mosad.Settings.preset("auto", **changes)
    igds = grid(reference.run_instance_igd, reference.whole_fronts(), seeds, settings, 100_000)
    volumes = [grid(_run_case, broad.UNCONSTRAINED, seeds, settings, b) for b in (1000, 10_000)]
    # A floor, so that one run which finds nothing in the box cannot decide the mean.
    return [np.maximum(np.median(each, axis=1), 1e-3) for each in (igds, *volumes)]


def main(count: int) -> None:
    whole = measure({}, range(1, count + 1))
    print("| Without | IGD, 100,000 | Worst IGD | HV, 1,000 | HV, 10,000 |\n|---|--:|--:|--:|--:|")
    for name, changes in CHANGES.items():
        first = 1 if changes else count + 1
        found = measure(changes, range(first, first + count))
        igd, small, large = (each / base for each, base in zip(found, whole, strict=True))
        worst = "{} ({})".format(*reference.whole_fronts()[int(igd.argmax())])
        print(
            f"| {name} | {geometric_mean(igd):.2f} | {igd.max():.1f} on {worst} "
            f"| {geometric_mean(small):.3f} | {geometric_mean(large):.3f} |",
            flush=True,
        )


def awkward_kinds(count: int) -> None:
    """On how many of the awkward problems a part's absence costs a twentieth of the hypervolume."""
    cases = awkward.TUNED_ON + awkward.HELD_OUT

    def volumes(**changes: Any) -> np.ndarray:
        settings, seeds = mosad.Settings.preset("auto", **changes), range(1, count + 1)
        runs = [
            grid(_run_case, [case.name], seeds, settings, 20_000 if case.constraints else 10_000)
            for case in cases
        ]
        return np.median(np.vstack(runs), axis=1)

    whole = volumes()
    for name in ("warp_scales", "leading_chains", "push_and_pull"):
        ratios = (volumes(**{name: False}) + 1e-9) / (whole + 1e-9)
        worse = [f"{c.name} {r:.2f}" for c, r in zip(cases, ratios, strict=True) if r < 0.95]
        print(f"Without {name}: {', '.join(worse)}; at best {ratios.max():.2f}", flush=True)


def coco() -> None:
    """The share of bbob-biobj's targets, with 10 variables and 10,000 evaluations."""
    run = functools.partial(biobj.run_settings, surrogate=False)
    for name in ("", "warp_scales", "leading_chains", "restarted_chains", "fill_gaps"):
        settings = mosad.Settings.preset("auto", **({name: False} if name else {}))
        shares = grid(run, biobj.FUNCTIONS, biobj.HELD_OUT, 10, 10_000, settings)
        print(f"bbob-biobj without {name or 'nothing'}: {shares.mean():.3f}", flush=True)


if __name__ == "__main__":
    n_seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 5
    awkward_kinds(n_seeds)
    coco()
    main(n_seeds)
