"""A study's report.html: its tables and figures in one file."""

from __future__ import annotations

import base64
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from mosad._analysis.report.html import render
from mosad._analysis.summary import counted
from mosad.study._reporting.findings import Findings
from mosad.study._reporting.markup import Table

#: Figures beyond this many bytes stay in their own files, to which the page links.
MOST_FIGURE_BYTES = 20_000_000


class Picture(NamedTuple):
    """A figure with its file's name and its caption."""

    name: str
    caption: str
    png: bytes


def study_page(
    title: str,
    findings: Findings,
    tables: Sequence[Table],
    pictures: Sequence[Picture],
    links: Mapping[str, str],
) -> str:
    """The page. It needs no other file, unless its figures are very many."""
    figures, size = [], 0
    for name, caption, png in pictures:
        size += len(png)
        data = base64.b64encode(png).decode() if size <= MOST_FIGURE_BYTES else None
        (width,) = struct.unpack_from(">I", png, 16)  # A PNG file's header begins with it.
        figures.append({"name": name, "caption": caption, "data": data, "width": width})
    study = findings.study
    headline = (
        f"{counted(len(study.algorithms), 'algorithm')} on {counted(len(study.cases), 'problem')}, "
        f"with {counted(len(study.seeds), 'run')} of each."
    )
    return render(
        Path(__file__).with_name("page.html"),
        title=title,
        headline=headline,
        n_failed=len(findings.failures),
        tables=tables,
        figures=figures,
        links=links,
    )
