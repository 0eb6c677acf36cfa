"""The study of the paper's sections 3 and 4, and its tables and figures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from mosad import problems
from mosad._api.arguments import check_budget
from mosad._errors import InputError, suggest
from mosad.study._paper import published
from mosad.study._paper.comparison import PaperComparison
from mosad.study._reporting.figures import fronts_figure
from mosad.study._reporting.report import Report
from mosad.study._spec.design import Case, Rules, Study
from mosad.study._spec.entries import Entries, read_seeds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALGORITHMS = ("cgo-published", "de-published")
_CHAIN_LENGTHS = {"DT": 20, "UF": 2}  # Table 1, by the start of the name: DTLZ or UF
_TABLES = {
    6: ("hv", "DTLZ", "Hypervolume on DTLZ, with the reference points of Table 4"),
    7: ("hv", "UF", "Hypervolume on CEC 2009, with the reference points of Table 5"),
    8: ("igd", "DTLZ", "IGD on DTLZ"),
    9: ("igd", "UF", "IGD on CEC 2009"),
}
_FIGURES = {
    3: ("DTLZ1", "DTLZ3"),
    4: ("DTLZ2",),
    **{k + 1: (f"DTLZ{k}",) for k in range(4, 8)},
    **{k + 8: (f"UF{k}",) for k in range(1, 11)},
}


def paper_study(algorithms: Any, runs: Any, names: Any, budget: Any) -> Study:
    """The paper's study, or the part of it on the named problems."""
    instances = published.reference_points()
    known = list(dict.fromkeys(name for name, _ in instances))
    wanted = known if names is None else [names] if isinstance(names, str) else list(names)
    wanted = [str(name).upper() for name in wanted]
    for name in wanted or [""]:
        if name not in known:
            raise InputError(f"The paper has no problem {name!r}. {suggest(name, known)}")
    cases = [
        Case(
            name, problems.get(name, m), check_budget(budget), point, None, _CHAIN_LENGTHS[name[:2]]
        )
        for (name, m), point in instances.items()
        if name in wanted
    ]
    # With CGO as the baseline, the arrows point as the paper's do.
    found = sorted(
        Entries().algorithms(algorithms), key=lambda a: a.definition not in ("cgo", ALGORITHMS[0])
    )
    rules = Rules(measure="population", curves=False)
    seeds = read_seeds(runs, None)
    return Study(cases, found, seeds, rules, "signed-rank", "none")


class PaperReport(Report):
    """Tables 6 to 9, Figures 3 to 18, and the page that sets them beside the paper's."""

    title = "The paper's study"
    links: ClassVar[dict[str, str]] = Report.links | {
        "beside-the-paper.md": "sets each mean beside the paper's"
    }

    def preface(self) -> list[str]:
        link = "[beside-the-paper.md](beside-the-paper.md) sets each mean beside the paper's.\n"
        return [*super().preface(), link]

    def tables(self) -> dict[str, str]:
        files: dict[str, str] = {}
        for number, (indicator, family, title) in _TABLES.items():
            cases = [case for case in self.findings.study.cases if case.label.startswith(family)]
            if cases:
                # Seven digits, as printed: with these reference points, fewer show no difference.
                name, title = f"table{number}", f"Table {number}. {title}"
                files |= self.indicator_files(name, indicator, cases, title, digits=7)
        files |= self.rank_files()
        comparison = PaperComparison(self.findings)
        if (summary := comparison.summary()).rows:
            self.shown.append(summary)
        files["beside-the-paper.md"] = comparison.page()
        return files | {"beside-the-paper.csv": comparison.csv()}

    def figures(self) -> Iterator[tuple[str, str, Figure]]:
        drawable = [case for case in self.findings.study.cases if (case.problem.n_obj or 0) <= 3]
        for number, names in _FIGURES.items():
            if cases := [case for case in drawable if case.label in names]:
                title = f"Figure {number}. The run of highest hypervolume"
                yield f"figure{number:02}", title, fronts_figure(self.findings, cases, title)
