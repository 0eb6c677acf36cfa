"""A study's scored runs, and the comparisons between its algorithms."""

from __future__ import annotations

import functools
import math
import statistics
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mosad.study._reporting.statistics import (
    ALPHA,
    RankTest,
    friedman,
    holm,
    rank_sum,
    signed_rank,
)
from mosad.study._running.folder import front_file
from mosad.study._running.records import Record, RunFailure
from mosad.study._running.scores import Reference, Score
from mosad.study._spec.design import TESTS, Algorithm, Case, Study, Trial

INDICATORS = {"hv": "Hypervolume", "igd": "IGD", "igd_plus": "IGD+"}
WHICH_RUN = ("problem", "n_obj", "budget", "algorithm", "seed")
RUN_COLUMNS = (
    *("problem", "n_obj", "algorithm", "seed", "n_evals", "hv", "igd", "igd_plus", "hv_exact"),
    *("reference", "budget", "n_points", "front", "error"),
)


class Comparison(NamedTuple):
    """One test of an algorithm against the baseline. `verdict` is 1 for better, -1 for worse."""

    p: float
    p_adjusted: float
    verdict: int


class Cell(NamedTuple):
    """One algorithm on one case, by one indicator. What too few runs leave unknown is None."""

    runs: int
    mean: float | None
    std: float | None
    median: float | None
    best: bool
    estimated: bool
    comparisons: dict[str, Comparison]


@dataclass(frozen=True)
class Findings:
    """Every trial is in `records` and `scores`, or else in `failures`."""

    study: Study
    records: dict[Trial, Record]
    scores: dict[Trial, Score]
    failures: dict[Trial, RunFailure]
    references: dict[Case, Reference]

    def n_obj(self, case: Case) -> int | None:
        """None where the problem does not say, and no run of it has ended."""
        reference = self.references.get(case)
        return reference.front.shape[1] if reference else case.problem.n_obj

    def scored(self, case: Case, algorithm: Algorithm) -> dict[Trial, Score]:
        """The runs that ended, in the order of the seeds."""
        trials = (Trial(case, algorithm, seed) for seed in self.study.seeds)
        return {trial: self.scores[trial] for trial in trials if trial in self.scores}

    def sample(self, indicator: str, case: Case, algorithm: Algorithm) -> dict[int, float]:
        """The indicator by seed."""
        return {t.seed: getattr(s, indicator) for t, s in self.scored(case, algorithm).items()}

    def which(self, trial: Trial) -> list[Any]:
        """The cells under `WHICH_RUN`."""
        case, algorithm, seed = trial
        return [case.label, self.n_obj(case), case.budget, algorithm.label, seed]

    def run_rows(self) -> list[list[Any]]:
        """The rows of runs.csv."""
        rows = []
        for trial in self.study.trials():
            case = trial.case
            row = dict(zip(WHICH_RUN, self.which(trial), strict=True))
            if trial in self.failures:
                row["error"] = self.failures[trial].cause
            else:
                record = self.records[trial]
                row |= self.scores[trial]._asdict()
                row |= {"n_evals": record.n_evals, "n_points": len(record.F)}
                row |= {"reference": self.references[case].source, "front": front_file(trial)}
            rows.append([row.get(column) for column in RUN_COLUMNS])
        return rows

    @functools.cached_property
    def cells(self) -> dict[tuple[str, Case, Algorithm], Cell]:
        """By indicator, case and algorithm."""
        found = {}
        for indicator in INDICATORS:
            comparisons = {test: self._comparisons(indicator, test) for test in TESTS}
            for case in self.study.cases:
                means = self._means(indicator, case)
                losses = [_loss(indicator, mean) for mean in means.values()]
                for algorithm in self.study.algorithms:
                    values = list(self.sample(indicator, case, algorithm).values())
                    exact = all(s.hv_exact for s in self.scored(case, algorithm).values())
                    mean, key = means.get(algorithm), (case, algorithm)
                    spread = mean is not None and len(values) > 1 and math.isfinite(mean)
                    found[indicator, case, algorithm] = Cell(
                        runs=len(values),
                        mean=mean,
                        std=statistics.stdev(values) if spread else None,
                        median=statistics.median(values) if values else None,
                        best=mean is not None and _loss(indicator, mean) == min(losses) < math.inf,
                        estimated=indicator == "hv" and not exact,
                        comparisons={
                            t: made[key] for t, made in comparisons.items() if key in made
                        },
                    )
        return found

    def ranks(self, indicator: str) -> tuple[list[float], float, int] | None:
        """Friedman's mean ranks, p-value and number of blocks: cases or, with only one, seeds."""
        study = self.study
        if len(study.cases) > 1:
            blocks = [list(self._means(indicator, case).values()) for case in study.cases]
        else:
            samples = [self.sample(indicator, study.cases[0], each) for each in study.algorithms]
            blocks = [[s[seed] for s in samples if seed in s] for seed in study.seeds]
        whole = [block for block in blocks if len(block) == len(study.algorithms)]
        if len(study.algorithms) < 3 or len(whole) < 2:
            return None
        return *friedman(_loss(indicator, np.array(whole))), len(whole)

    def _means(self, indicator: str, case: Case) -> dict[Algorithm, float]:
        samples = {each: self.sample(indicator, case, each) for each in self.study.algorithms}
        return {each: statistics.fmean(s.values()) for each, s in samples.items() if s}

    def _comparisons(self, indicator: str, test: str) -> dict[tuple[Case, Algorithm], Comparison]:
        baseline, *others = self.study.algorithms
        families: dict[Any, dict[tuple[Case, Algorithm], RankTest]] = {}
        for case in self.study.cases:
            first = self.sample(indicator, case, baseline)
            for algorithm in others:
                if first and (second := self.sample(indicator, case, algorithm)):
                    family = {"holm": case, "holm-all": None, "none": (case, algorithm)}
                    members = families.setdefault(family[self.study.correction], {})
                    members[case, algorithm] = _test(test, indicator, first, second)
        found = {}
        for members in families.values():
            adjusted = holm([result.p for result in members.values()])
            for (key, result), p in zip(members.items(), adjusted, strict=True):
                found[key] = Comparison(result.p, p, result.direction if p < ALPHA else 0)
        return found


def _test(test: str, indicator: str, first: dict[int, float], second: dict[int, float]) -> RankTest:
    if test == "rank-sum":
        return rank_sum(*([_loss(indicator, v) for v in s.values()] for s in (first, second)))
    shared = [seed for seed in first if seed in second]
    return signed_rank(*([_loss(indicator, s[seed]) for seed in shared] for s in (first, second)))


def _loss(indicator: str, value: Any) -> Any:
    return -value if indicator == "hv" else value
