"""Printing a figure beside its target, and writing a table of figures into the manual."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def write_table(name: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Replace the table that follows the page's line `<!-- table: NAME -->`, and print it."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    table = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
    print(table, flush=True)
    place = re.compile(rf"(<!-- table: {re.escape(name)} -->\n\n?)(?:\|.*\n)*")
    text, count = place.subn(lambda found: found[1] + table, PAGE.read_text(encoding="utf-8"))
    if count:
        PAGE.write_text(text, encoding="utf-8")


def at_least(what: str, value: float, target: float) -> None:
    _show(what, value, f"at least {target:g}", value >= target)


def at_most(what: str, value: float, target: float) -> None:
    _show(what, value, f"at most {target:g}", value <= target)


def _show(what: str, value: float, target: str, met: bool) -> None:
    print(f"{what}: {value:.3g} ({target}: {'met' if met else 'MISSED'})", flush=True)
