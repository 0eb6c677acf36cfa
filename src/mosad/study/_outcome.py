"""`Outcome`: what a study returns."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from mosad.study._reporting.findings import INDICATORS, RUN_COLUMNS
from mosad.study._reporting.report import Report
from mosad.study._reporting.tables import SUMMARY_COLUMNS, case_title, summary_rows

if TYPE_CHECKING:
    import pandas as pd


class Outcome:
    """A finished study.

    Attributes:
        folder: Where its runs, tables and figures are.
        failures: A line for each run that failed.
    """

    def __init__(self, folder: Path, report: Report, n_made: int) -> None:
        self.folder = folder
        self._findings = findings = report.findings
        self._shown = report.shown
        #: How many runs ended in this call; the others were in the folder already.
        self._n_made = n_made
        self.failures = [
            f"{case_title(findings, trial.case)}, {trial.algorithm.label}, seed {trial.seed}: "
            f"{findings.failures[trial].cause}"
            for trial in findings.study.trials()
            if trial in findings.failures
        ]

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run, as in runs.csv."""
        import pandas as pd

        return pd.DataFrame(self._findings.run_rows(), columns=RUN_COLUMNS)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each indicator, problem and algorithm: mean, spread and tests."""
        import pandas as pd

        cases = self._findings.study.cases
        rows = [row for name in INDICATORS for row in summary_rows(self._findings, name, cases)]
        return pd.DataFrame(rows, columns=SUMMARY_COLUMNS)

    def __repr__(self) -> str:
        failed = f", {len(self.failures):,} failed" if self.failures else ""
        return f"<Outcome: {len(self._findings.scores):,} runs in {self.folder}{failed}>"
