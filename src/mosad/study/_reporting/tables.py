"""The tables of a study: an indicator over cases and algorithms, and Friedman's ranks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from mosad._files.csv_out import csv_text
from mosad.study._reporting.findings import INDICATORS, Cell, Findings
from mosad.study._reporting.markup import ARROWS, Number, Table
from mosad.study._reporting.statistics import ALPHA
from mosad.study._spec.design import TESTS, Case

SUMMARY_COLUMNS = (
    *("indicator", "problem", "n_obj", "budget", "algorithm", "runs", "mean", "std", "median"),
    *("best", "estimated", "verdict"),
    *(f"p_{test.replace('-', '_')}{kind}" for test in TESTS for kind in ("", "_adjusted")),
)
# With fewer runs than these, no p-value can be below ALPHA.
_FEWEST_RUNS = {"signed-rank": 6, "rank-sum": 4}
_VERDICTS = {1: "better", -1: "worse", 0: "no difference"}
_CORRECTIONS = {
    "holm": ", with Holm's correction within each row",
    "holm-all": ", with Holm's correction over the whole table",
    "none": "",
}
_SOURCES = {
    "partial": "Only a curve within the true front is known, and is used, for: ",
    "given": "The reference front is the one that was given, for: ",
    "pooled": "No true front is known, so the non-dominated set of all the runs together stands "
    "in for it, and the values can be compared only within this study, for: ",
}


def indicator_table(
    findings: Findings, indicator: str, cases: Sequence[Case], title: str, digits: int = 4
) -> Table:
    """Mean (standard deviation), with the best in bold and arrows against the baseline."""
    study = findings.study
    budgets = len({case.budget for case in study.cases}) > 1
    header = ["Problem", "M", *["Budget"] * budgets]
    rows: list[list[str | Number]] = []
    for case in cases:
        cells = [findings.cells[indicator, case, each] for each in study.algorithms]
        lead = [case.label, str(findings.n_obj(case) or ""), *[f"{case.budget:,}"] * budgets]
        rows.append([*lead, *(_number(findings, cell, digits) for cell in cells)])
    if len(study.algorithms) > 1:
        rows.append(["↑ / ↓ / —", *[""] * len(header), *_tallies(findings, indicator, cases)])
    header += [each.label for each in study.algorithms]
    return Table(title, header, rows, _notes(findings, indicator, cases))


def ranks_table(findings: Findings) -> tuple[Table, str] | None:
    """Friedman's mean ranks by each indicator, and the same as CSV; None with too few runs."""
    ranked = {name: found for name in INDICATORS if (found := findings.ranks(name))}
    if not ranked:
        return None
    labels = [each.label for each in findings.study.algorithms]
    rows: list[list[str | Number]] = [
        [label, *(f"{ranks[i]:.2f}" for ranks, _, _ in ranked.values())]
        for i, label in enumerate(labels)
    ]
    rows.append(["Friedman's p", *(f"{p:.3g}" for _, p, _ in ranked.values())])
    blocks = "problems, by each algorithm's mean" if len(findings.study.cases) > 1 else "seeds"
    note = f"Rank 1 is the best. Ranked on each of {ranked['igd'][2]} {blocks}."
    table = Table("Mean ranks", ["Algorithm", *map(INDICATORS.__getitem__, ranked)], rows, [note])
    long = [
        [name, label, rank, p, count]
        for name, (ranks, p, count) in ranked.items()
        for label, rank in zip(labels, ranks, strict=True)
    ]
    return table, csv_text(["indicator", "algorithm", "mean_rank", "p_friedman", "blocks"], long)


def summary_rows(findings: Findings, indicator: str, cases: Sequence[Case]) -> list[list[Any]]:
    """An indicator's table in full precision, a row a cell, with both tests."""
    rows = []
    for case in cases:
        for algorithm in findings.study.algorithms:
            cell = findings.cells[indicator, case, algorithm]
            chosen = cell.comparisons.get(findings.study.test)
            row: list[Any] = [indicator, case.label, findings.n_obj(case), case.budget]
            row += [algorithm.label, cell.runs]
            row += [cell.mean, cell.std, cell.median, cell.best, cell.estimated]
            row.append(_VERDICTS[chosen.verdict] if chosen else None)
            for test in TESTS:
                row += cell.comparisons[test][:2] if chosen else (None, None)
            rows.append(row)
    return rows


def table_files(name: str, table: Table, as_csv: str) -> dict[str, str]:
    """The table in its three forms, by file name."""
    forms = {"md": table.markdown(), "tex": table.latex(), "csv": as_csv}
    return {f"tables/{name}.{suffix}": content for suffix, content in forms.items()}


def case_title(findings: Findings, case: Case) -> str:
    """The label, with whatever tells the case from others of that label."""
    namesakes = [other for other in findings.study.cases if other.label == case.label]
    details = []
    if len({findings.n_obj(other) for other in namesakes}) > 1:
        details.append(f"{findings.n_obj(case)} objectives")
    if len({other.budget for other in namesakes}) > 1:
        details.append(f"{case.budget:,} evaluations")
    return f"{case.label} ({', '.join(details)})" if details else case.label


def _number(findings: Findings, cell: Cell, digits: int) -> str | Number:
    if cell.mean is None:
        return "failed"
    comparison = cell.comparisons.get(findings.study.test)
    short = cell.runs < len(findings.study.seeds)
    # After the number, where a dash is not taken for a minus sign.
    after = [*[f"n = {cell.runs}"] * short, *([ARROWS[comparison.verdict]] if comparison else [])]
    return Number(cell.mean, cell.std, digits, cell.best, "≈" * cell.estimated, " ".join(after))


def _tallies(findings: Findings, indicator: str, cases: Sequence[Case]) -> list[str]:
    tallies = []
    for algorithm in findings.study.algorithms[1:]:
        comparisons = (findings.cells[indicator, case, algorithm].comparisons for case in cases)
        counts = Counter(each[findings.study.test].verdict for each in comparisons if each)
        tallies.append(" / ".join(str(counts[verdict]) for verdict in ARROWS))
    return tallies


def _notes(findings: Findings, indicator: str, cases: Sequence[Case]) -> list[str]:
    study = findings.study
    cells = [findings.cells[indicator, case, each] for case in cases for each in study.algorithms]
    runs = len(study.seeds)
    measured = "last population" if study.rules.measure == "population" else "returned front"
    notes = [
        f"Mean (standard deviation) over {runs} run{'s' * (runs > 1)}, of the {measured}. "
        f"{'Larger' if indicator == 'hv' else 'Smaller'} is better, and the best mean is in bold."
    ]
    if len(study.algorithms) > 1:
        notes.append(
            f"↑ is significantly better than {study.algorithms[0].label}, ↓ significantly worse, "
            f"and — neither, by Wilcoxon's two-sided {study.test} test at {ALPHA}"
            f"{_CORRECTIONS[study.correction]}."
        )
        if runs < _FEWEST_RUNS[study.test]:
            notes.append("With so few runs, the test cannot reach significance.")
    if any(cell.estimated for cell in cells):
        notes.append("≈ marks a mean in which hypervolumes are estimated, not exact.")
    if any(cell.runs < runs for cell in cells):
        notes.append("Some runs failed, and are left out: n is the number that remain.")
    if any(not len(r.F) for trial, r in findings.records.items() if trial.case in cases):
        notes.append("A run that found nothing feasible has hypervolume 0 and infinite IGD.")
    return notes + _notes_on_references(findings, indicator, cases)


def _notes_on_references(findings: Findings, indicator: str, cases: Sequence[Case]) -> list[str]:
    used = {
        case_title(findings, case): reference
        for case in cases
        if (reference := findings.references.get(case))
        and (indicator != "hv" or reference.reference_point is None)
    }
    groups = {
        words: [title for title, reference in used.items() if reference.source == source]
        for source, words in _SOURCES.items()
    }
    scaling = "Objectives are scaled so that the reference front spans 0 to 1"
    if indicator == "hv":
        groups[f"{scaling}, and the reference point is at 1.1, for: "] = list(used)
    else:
        groups[f"{scaling}, for: "] = [t for t, each in used.items() if each.scale_distances]
    return [
        words + ("all problems" if len(titles) == len(cases) > 1 else ", ".join(titles)) + "."
        for words, titles in groups.items()
        if titles
    ]
