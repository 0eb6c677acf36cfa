"""The files that a study writes from its findings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from mosad._files.csv_out import csv_text
from mosad.study._reporting import figures as plots
from mosad.study._reporting import tables
from mosad.study._reporting.findings import INDICATORS, RUN_COLUMNS, WHICH_RUN, Findings
from mosad.study._reporting.markup import Table, latex_document, markdown_text
from mosad.study._reporting.page import Picture, study_page
from mosad.study._spec.design import Case

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FAILURES_IN_FULL = 100
_CAPTIONS = {
    "fronts": "each algorithm's front of highest hypervolume, on one scale",
    "boxes": "the spread of each indicator over the runs",
    "convergence": "IGD and hypervolume of the best of all the evaluations so far",
}


class Report:
    """The report of any study. The paper's has its own tables and figures."""

    title = "Study"
    #: The files that the page points to, with what each holds.
    links: ClassVar[dict[str, str]] = {"runs.csv": "has a row for each run"}

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        #: What the command prints.
        self.shown: list[Table] = []
        self._tables: list[Table] = []

    def files(self, *, figures: bool) -> Iterator[Mapping[str, str | bytes]]:
        """By file name, in groups, so that the tables are written before any figure is drawn."""
        yield self._run_files()
        yield {**self.tables(), "tables/all.tex": latex_document(self._tables)}
        page = [f"# {self.title}\n", *self.preface(), *(each.markdown() for each in self._tables)]
        pictures = []
        if figures:
            page.append("## Figures\n")
            for name, caption, figure in self.figures():
                files = plots.figure_files(name, figure)
                yield files
                pictures.append(Picture(name, caption, files[f"figures/{name}.png"]))
                page.append(f"![{markdown_text(caption)}](figures/{name}.png)\n")
        html = study_page(self.title, self.findings, self._tables, pictures, self.links)
        yield {"report.md": "\n".join(page), "report.html": html}

    def preface(self) -> list[str]:
        """The paragraphs above the tables."""
        done, failed = len(self.findings.scores), len(self.findings.failures)
        text = f"[runs.csv](runs.csv) has a row for each of the {done + failed:,} runs."
        if failed:
            text += f" **{failed:,} failed**: see [failures.txt](failures.txt)."
        return [text + "\n"]

    def tables(self) -> dict[str, str]:
        """The files of the tables."""
        files: dict[str, str] = {}
        for indicator, title in INDICATORS.items():
            files |= self.indicator_files(indicator, indicator, self.findings.study.cases, title)
        self.shown.append(self._tables[list(INDICATORS).index("igd")])
        findings = self.findings
        ended = filter(findings.scores.__contains__, findings.study.trials())
        curves = ([*findings.which(t), *point] for t in ended for point in findings.scores[t].curve)
        files["convergence.csv"] = csv_text([*WHICH_RUN, "n_evals", "igd", "hv"], curves)
        return files | self.rank_files()

    def figures(self) -> Iterator[tuple[str, str, Figure]]:
        """Each figure with its file's name and its caption."""
        findings = self.findings
        for case in (case for case in findings.study.cases if case in findings.references):
            for kind, figure in (
                ("fronts", plots.fronts_figure(findings, [case])),
                ("boxes", plots.boxes_figure(findings, case)),
                ("convergence", plots.convergence_figure(findings, case)),
            ):
                yield (
                    f"{case.key}-{kind}",
                    f"{tables.case_title(findings, case)}: {_CAPTIONS[kind]}",
                    figure,
                )

    def indicator_files(
        self, name: str, indicator: str, cases: Sequence[Case], title: str, digits: int = 4
    ) -> dict[str, str]:
        """Add an indicator's table to the report, and return its files."""
        table = tables.indicator_table(self.findings, indicator, cases, title, digits)
        self._tables.append(table)
        rows = tables.summary_rows(self.findings, indicator, cases)
        return tables.table_files(name, table, csv_text(tables.SUMMARY_COLUMNS, rows))

    def rank_files(self) -> dict[str, str]:
        """Add Friedman's ranks, if there are enough algorithms, and return their files."""
        ranks = tables.ranks_table(self.findings)
        if ranks is None:
            return {}
        self._tables.append(ranks[0])
        self.shown.append(ranks[0])
        return tables.table_files("ranks", *ranks)

    def _run_files(self) -> dict[str, str]:
        findings = self.findings
        trials = findings.study.trials()
        # Times have a file of their own, so that runs.csv is the same whenever the runs are.
        ended = [trial for trial in trials if trial in findings.records]
        times = [[*findings.which(trial), findings.records[trial].seconds] for trial in ended]
        files = {
            "runs.csv": csv_text(RUN_COLUMNS, findings.run_rows()),
            "times.csv": csv_text([*WHICH_RUN, "seconds"], times),
        }
        failed = [(t.key, findings.failures[t]) for t in trials if t in findings.failures]
        if failed:
            files["failures.txt"] = "\n".join(
                f"{key}: {failure.cause}\n{failure.detail * (i < _MOST_FAILURES_IN_FULL)}"
                for i, (key, failure) in enumerate(failed)
            )
        return files
