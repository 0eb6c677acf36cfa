"""Our figures compared with the paper's."""

from __future__ import annotations

from typing import Any, NamedTuple

from mosad._files.csv_out import csv_text
from mosad.study._paper import published
from mosad.study._reporting.findings import INDICATORS, Findings
from mosad.study._reporting.markup import Number, Table, markdown_text
from mosad.study._running.trial import settings_of
from mosad.study._spec.design import Algorithm, Case

#: A mean IGD agrees with the paper's if it is within this factor of it.
FACTOR = 1.5
FAMILIES = ("cgo", "de")
_COLUMNS = (
    *("indicator", "problem", "n_obj", "algorithm", "mean", "std", "estimated"),
    *("paper_algorithm", "paper_mean", "paper_std", "ratio", "doubt"),
)


class Pairing(NamedTuple):
    """The paper's figures that one of our means is compared with."""

    family: str
    mean: float
    std: float
    ratio: float | None


class PaperComparison:
    """Each algorithm is paired with the paper's of the same perturbation, or its better one."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.cases, self.algorithms = findings.study.cases, findings.study.algorithms
        self.families = {each: _family(each, self.cases[0]) for each in self.algorithms}
        self.is_paper_pair = tuple(self.families.values()) == FAMILIES

    def summary(self) -> Table:
        """For each of the paper's findings, on how many instances the study bears it out."""
        cases, counts = self.cases, {}
        for algorithm in (each for each in self.algorithms if self.families[each]):
            ratios = [self._pairing("igd", case, algorithm).ratio or 0.0 for case in self.cases]
            claim = f"{algorithm.label}: mean IGD within a factor of {FACTOR} of the paper's"
            counts[claim] = sum(1 / FACTOR <= ratio <= FACTOR for ratio in ratios)
        for indicator in ("igd", "hv") if self.is_paper_pair else ():
            name = "IGD" if indicator == "igd" else "hypervolume"
            winner = sum(self._winner(indicator, c) == _printed_winner(indicator, c) for c in cases)
            same = sum(self._verdict(indicator, c) == _printed_verdict(indicator, c) for c in cases)
            counts[f"The paper's winner, by mean {name}"] = winner
            counts[f"The paper's verdict of significance, by {name}"] = same
        rows: list[list[str | Number]] = [[c, f"{n} of {len(cases)}"] for c, n in counts.items()]
        notes = []
        if (budget := self.cases[0].budget) != published.BUDGET:
            notes.append(f"These runs had {budget:,} evaluations, and the paper's had 100,000.")
        return Table("Agreement with the paper", ["", "Instances"], rows, notes)

    def page(self) -> str:
        """The whole comparison in Markdown."""
        parts = [
            "# Beside the paper\n",
            f"Mean (standard deviation) of {len(self.findings.study.seeds)} runs. "
            "Each ratio is our mean over that of the paper's algorithm with the same perturbation "
            "or, for any other algorithm, of the paper's better one. ≈ marks estimated "
            "hypervolumes, and ⚠ a figure of the paper's that is in doubt.\n",
            self.summary().markdown(),
            self._table("igd").markdown(),
            self._table("hv").markdown(),
            markdown_text(published.CREDIT) + "\n",
        ]
        return "\n".join(parts)

    def csv(self) -> str:
        """The comparison in full precision, a row for each of our means."""
        rows: list[list[Any]] = []
        for (indicator, case, algorithm), cell in self.findings.cells.items():
            if indicator in ("hv", "igd"):
                key = _key(indicator, case)
                ours = [algorithm.label, cell.mean, cell.std, cell.estimated]
                theirs = self._pairing(indicator, case, algorithm)
                rows.append([*key, *ours, *theirs, published.DOUBTS.get(key)])
        return csv_text(_COLUMNS, rows)

    def _table(self, indicator: str) -> Table:
        header = ["Problem", "M", "Paper's CGO", "Paper's DE"]
        for algorithm in self.algorithms:
            header += [algorithm.label, "Ratio"]
        header += ["Paper's winner", "Ours"] * self.is_paper_pair
        rows, notes = [], []
        for case in self.cases:
            key = _key(indicator, case)
            if doubt := published.DOUBTS.get(key):
                notes.append(f"⚠ {case.label} with {key[2]} objectives. {doubt}")
            row: list[str | Number] = [case.label + " ⚠" * bool(doubt), str(key[2])]
            row += [Number(*_printed(indicator, case, family)) for family in FAMILIES]
            for algorithm in self.algorithms:
                cell = self.findings.cells[indicator, case, algorithm]
                ratio = self._pairing(indicator, case, algorithm).ratio
                mark = "≈" * cell.estimated
                ours = "failed" if cell.mean is None else Number(cell.mean, cell.std, before=mark)
                row += [ours, "" if ratio is None else f"{ratio:{'.3f' if ratio < 1e3 else '.1e'}}"]
            winners = (_printed_winner(indicator, case), self._winner(indicator, case))
            rows.append(row + [winner.upper() for winner in winners] * self.is_paper_pair)
        return Table(INDICATORS[indicator], header, rows, notes)

    def _pairing(self, indicator: str, case: Case, algorithm: Algorithm) -> Pairing:
        family = self.families[algorithm] or _printed_winner(indicator, case)
        mean, std = _printed(indicator, case, family)
        ours = self.findings.cells[indicator, case, algorithm].mean
        return Pairing(family, mean, std, ours / mean if ours is not None and mean else None)

    def _winner(self, indicator: str, case: Case) -> str:
        cells = [self.findings.cells[indicator, case, each] for each in self.algorithms]
        best = [family for family, cell in zip(FAMILIES, cells, strict=False) if cell.best]
        return best[0] if len(best) == 1 and all(cell.runs for cell in cells) else "none"

    def _verdict(self, indicator: str, case: Case) -> str | None:
        tests = self.findings.cells[indicator, case, self.algorithms[1]].comparisons
        return {1: "de", -1: "cgo", 0: "none"}[tests["signed-rank"].verdict] if tests else None


def _family(algorithm: Algorithm, case: Case) -> str | None:
    perturbation = algorithm.kind == "annealer" and settings_of(algorithm, case).perturbation
    return str(perturbation) if perturbation in FAMILIES else None


def _key(indicator: str, case: Case) -> tuple[str, str, int]:
    return indicator, case.label, case.problem.n_obj or 0


def _printed(indicator: str, case: Case, family: str) -> tuple[float, float]:
    row = published.results()[_key(indicator, case)]
    return float(row[f"{family}_mean"]), float(row[f"{family}_std"])


def _printed_winner(indicator: str, case: Case) -> str:
    choose = max if indicator == "hv" else min
    return choose(FAMILIES, key=lambda family: _printed(indicator, case, family)[0])


def _printed_verdict(indicator: str, case: Case) -> str:
    return published.results()[_key(indicator, case)]["significantly_better"]
