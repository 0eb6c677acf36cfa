"""Tables as Markdown and LaTeX, in which a user's text stays text."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field

from mosad._analysis.columns import rounded
from mosad._analysis.summary import aligned

ARROWS = {1: "↑", -1: "↓", 0: "—"}

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # After \\ they are options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "↑": r"$\uparrow$",
    "↓": r"$\downarrow$",
    "—": r"\makebox[0.5em]{--}",
    "≈": r"$\approx$",
}
_ROWS_A_PAGE = 32
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}% Without it, the fonts are bitmaps.
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{booktabs}
\usepackage{graphicx}
\begin{document}
"""


@dataclass(frozen=True)
class Number:
    """A number in a table, as "1.23e-02 (4.5e-04)", with marks before and after it."""

    value: float
    spread: float | None = None
    digits: int = 4
    bold: bool = False
    before: str = ""
    after: str = ""

    def markdown(self, emphasis: str = "**") -> str:
        """The cell in Markdown."""
        text = f"{self.value:.{self.digits - 1}e}"
        if self.spread is not None:
            text += f" ({self.spread:.2e})"
        mark = emphasis * self.bold
        return f"{self.before} {mark}{text}{mark} {self.after}".strip()

    def plain(self) -> str:
        """The cell for the HTML page, where a power of ten is written only if it is needed."""
        spread = "" if self.spread is None else f" ({rounded(self.spread, 2)})"
        return f"{self.before} {rounded(self.value, self.digits)}{spread} {self.after}".strip()

    def latex(self) -> str:
        """The cell in LaTeX."""
        text = _power_of_ten(self.value, self.digits)
        if self.spread is not None:
            text += f" ({_power_of_ten(self.spread, 3)})"
        if self.bold:
            text = rf"{{\bfseries\boldmath {text}}}"
        return f"{latex_text(self.before)} {text} {latex_text(self.after)}".strip()


@dataclass(frozen=True)
class Table:
    """A table whose first column is text, and whose others are set to the right."""

    title: str
    header: list[str]
    rows: list[list[str | Number]]
    notes: list[str] = field(default_factory=list)

    def text(self) -> str:
        """The table for a terminal, with stars for bold."""
        lines = [
            [c.markdown(emphasis="*") if isinstance(c, Number) else c for c in row]
            for row in self._with_header(self.rows)
        ]
        notes = textwrap.wrap(" ".join(self.notes).replace("in bold", "between stars"), 100)
        return "\n".join([self.title, *aligned(lines, left=1), *notes, ""])

    def markdown(self) -> str:
        """The table under a heading, with its notes."""
        lines = [
            [c.markdown() if isinstance(c, Number) else markdown_text(c) for c in row]
            for row in self._with_header(self.rows)
        ]
        lines.insert(1, [":--", *["--:"] * (len(self.header) - 1)])
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        notes = map(markdown_text, self.notes)
        return "\n\n".join([f"## {markdown_text(self.title)}", grid, *notes]) + "\n"

    def latex(self) -> str:
        """Floats that need booktabs and graphicx: one for each page of rows."""
        starts = range(0, len(self.rows), _ROWS_A_PAGE)
        floats = [self._float(start, last=start == starts[-1]) for start in starts]
        return "% Needs \\usepackage{booktabs,graphicx}.\n" + "".join(floats)

    def _with_header(self, rows: list[list[str | Number]]) -> list[list[str | Number]]:
        return [[*self.header], *rows]

    def _float(self, start: int, *, last: bool) -> str:
        head, *body = (
            " & ".join(c.latex() if isinstance(c, Number) else latex_text(c) for c in row) + r" \\"
            for row in self._with_header(self.rows[start : start + _ROWS_A_PAGE])
        )
        # The paper's tables bring their own numbers.
        numbered = re.fullmatch(r"Table (\d+)\. (.*)", self.title)
        title = numbered[2] if numbered else self.title
        lines = [
            r"\begin{table}[!htbp]",
            r"\centering",
            *([rf"\renewcommand{{\thetable}}{{{numbered[1]}}}"] if numbered else []),
            rf"\caption{{{latex_text(title)}{' (continued)' if start else ''}}}",
            r"\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}",
            *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
            r"\end{tabular}}",
        ]
        if last and self.notes:
            notes = latex_text(" ".join(self.notes))
            lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {notes}}}")
        return "\n".join([*lines, r"\end{table}", ""])


def latex_document(tables: Iterable[Table]) -> str:
    """A whole document that holds the tables."""
    return _PREAMBLE + "\\clearpage\n".join(t.latex() for t in tables) + "\\end{document}\n"


def markdown_text(text: str) -> str:
    """The text, with nothing in it read as Markdown, HTML or mathematics."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", text)


def latex_text(text: str) -> str:
    """The text, with nothing in it read as a command."""
    return "".join(_LATEX.get(character, character) for character in text)


def _power_of_ten(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return r"$\infty$"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
