"""Caps on assets and limits on groups, from dicts, a table or text, as linear rules."""

from __future__ import annotations

import difflib
import functools
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mosad._errors import InputError, real_number, suggest
from mosad._files.cells import fold, is_text
from mosad._files.memory import is_path, memory_table
from mosad._files.options import TableOptions, listing
from mosad._files.reading import read_table
from mosad._files.table import Table
from mosad._model.expressions import Vocabulary, parse_condition
from mosad._model.expressions.linear import as_comparison
from mosad._model.linear import Row
from mosad._model.rules import label_of, row_of

_ENDINGS = ("", " weight", "_weight", "-weight", " %", " (%)")
_LEAST = [word + ending for word in ("min", "minimum", "floor", "lower") for ending in _ENDINGS]
_MOST = [word + end for word in ("max", "maximum", "cap", "upper", "limit") for end in _ENDINGS]


class RuleReader:
    """Collects the rules. A name stands for a sum of weights: an asset's, or a group's."""

    def __init__(self, assets: Sequence[str]) -> None:
        self._places = {name: k for k, name in enumerate(assets)}
        self._sums: dict[str, dict[int, float]] = {name: {k: 1.0} for k, name in enumerate(assets)}
        #: Names that may not be used, and why.
        self._doubts: dict[str, str] = {}
        self.rows: list[Row] = []
        self.notes: list[str] = []

    def add_caps(self, caps: Mapping[Any, Any]) -> None:
        """A greatest weight for some assets or groups."""
        for name, cap in caps.items():
            most = real_number(f"max_weight[{name!r}] (a share, so 0.4 for 40%)", cap, 0, 1)
            self._limit(self._known(str(name), "max_weight"), -math.inf, most)

    def add_groups(self, groups: Any) -> None:
        """Each group's assets, or each asset's group."""
        if not hasattr(groups, "items"):
            raise InputError("groups must be a dict such as {'Tech': ['Alder', 'Birch']}.")
        for key, value in groups.items():
            is_list = isinstance(value, Iterable) and not isinstance(value, str)
            for asset, group in [(each, key) for each in value] if is_list else [(key, value)]:
                if str(asset) not in self._places:
                    hint = suggest(asset, self._places)[:300]
                    raise InputError(f"groups: {asset!r} is no asset. {hint}")
                self._join(str(asset), str(group), "groups")

    def add_table(self, source: Any, options: TableOptions) -> None:
        """A row for an asset or a group: its name, its groups, and the limits on its weight."""
        table = (
            read_table(source, options, self._sums)
            if is_path(source)
            else memory_table(source, "limits", options)
        )
        least, most = (_one_column(table, words) for words in (_LEAST, _MOST))
        if not table.has_header or len(table.names) < 2:
            raise InputError(
                f"{table.source} needs a header, a column of names, and further columns such as "
                "sector, min and max."
            )
        others = [c for c in range(len(table.names)) if c not in (*least, *most)]
        assets = set(map(_plainly, self._places))
        key = max(others, key=lambda c: len(assets & {*map(_plainly, table.texts(c))}), default=0)
        others = [c for c in others if c != key]
        ends = np.column_stack([_shares(table, columns) for columns in (least, most)])
        for row, name in enumerate(table.texts(key)):
            if not name and not np.isnan(ends[row]).all():
                raise table.bad_cell(row, key, "needs the name of an asset or a group.")
        ends = ends[[bool(name) for name in table.texts(key)]]
        table.drop_rows([i for i, name in enumerate(table.texts(key)) if not name], "for no name")
        names = table.distinct_texts(key)
        labels = [c for c in others if table.holds_text(c)]
        figures = [c for c in others if c not in labels and table.names[c]]
        for column in labels:
            self._add_labels(table, names, column)
        for column in figures:
            self._add_figures(table, names, column)
        foreign, unlisted = [], self._places.keys() - set(map(self._find, names))
        for row, (name, (low, high)) in enumerate(zip(names, ends.tolist(), strict=True)):
            found = self._find(name)
            has_group = any(is_text(table.columns[c][row]) for c in labels)
            if found is None and (
                not has_group or difflib.get_close_matches(name, unlisted, 1, 0.8)
            ):
                self._known(name, f"{table.source}, row {table.row_numbers[row]}")
            if found is None:  # A table of sectors may cover more assets than the history.
                foreign.append(name)
            elif low > 0 or high < 1:
                self._limit(found, low if low > 0 else -math.inf, high if high < 1 else math.inf)
        table.note_columns(names=[key], groups=labels, limits=least + most, figures=figures)
        self.notes += table.notes
        if foreign:
            self.notes.append(f"{table.source}: not among the assets: {listing(foreign)}.")

    def add_texts(self, require: Any) -> None:
        """Linear rules in words, on assets, groups and the table's figures."""
        for text in require if isinstance(require, list | tuple) else [require]:
            if not isinstance(text, str):
                raise InputError(f"require takes text such as 'Tech <= 30%', not {text!r}.")
            try:
                tree = parse_condition(text, Vocabulary(self._sums, noun="asset or group"))
                comparisons = list(map(as_comparison, tree.clauses()))
            except InputError as error:
                raise InputError(f"require: {label_of(text)}: {error}") from None
            for said in comparisons:
                terms: dict[int, float] = {}
                for name, factor in said.coefficients.items():
                    for k, share in self._sum(name).items():
                        terms[k] = terms.get(k, 0.0) + factor * share
                self._add(
                    row_of(label_of(text), terms, said, max(map(abs, terms.values()), default=1))
                )

    def _add_labels(self, table: Table, names: list[str], column: int) -> None:
        grouped = set()
        for name, group in zip(names, table.texts(column), strict=True):
            if group:
                asset = self._find(name)
                grouped.add(asset)
                self._join(asset if asset in self._places else None, group, table.title(column))
        if rest := [asset for asset in self._places if asset not in grouped]:
            self.notes.append(f"Assets with no {table.title(column)}: {listing(rest)}.")

    def _add_figures(self, table: Table, names: list[str], column: int) -> None:
        """A column of numbers, such as durations, stands for their weighted mean."""
        heading = table.names[column]
        if heading in self._sums:
            return
        self._sums[heading] = {}
        try:
            values = table.numbers([column], gaps=True)[:, 0].tolist()
        except InputError as error:
            self._doubts[heading] = str(error)
            return
        pairs = zip(map(self._find, names), values, strict=True)
        given = {name: value for name, value in pairs if not math.isnan(value)}
        self._sums[heading] = {k: given[name] for name, k in self._places.items() if name in given}
        if missing := [name for name in self._places if name not in given]:
            self._doubts[heading] = f"{table.source} has no {heading} for {listing(missing)}."

    def _join(self, asset: str | None, group: str, where: str) -> None:
        if group in self._places and group != asset:
            raise InputError(f"{where}: the group {group!r} has an asset's name. Rename it.")
        if group not in self._places:
            group = self._find(group, groups_only=True) or group
            members = self._sums.setdefault(group, {})
            members |= {} if asset is None else {self._places[asset]: 1.0}

    def _find(self, name: str, *, groups_only: bool = False) -> str | None:
        """The name, or the only one that differs from it just in case, spaces or full stops."""
        if name in self._sums:
            return name
        known = self._sums.keys() - self._places.keys() if groups_only else self._sums
        plain = _plainly(name)
        alike = [each for each in known if _plainly(each) == plain]
        return alike[0] if len(alike) == 1 else None

    def _known(self, name: str, where: str) -> str:
        if (found := self._find(name)) is None:
            hint = suggest(name, self._sums)[:300]
            raise InputError(f"{where}: {name!r} is no asset or group. {hint}")
        return found

    def _sum(self, name: str) -> dict[int, float]:
        if name in self._doubts:
            raise InputError(f"A rule uses {name!r}, but {self._doubts[name]}")
        return self._sums[name]

    def _limit(self, name: str, low: float, high: float) -> None:
        terms = self._sum(name)
        for sign, ends in ((">=", (low, math.inf)), ("<=", (-math.inf, high))):
            if (end := min(ends, key=abs)) not in (-math.inf, math.inf):
                label = label_of(f"{name} {sign} {end:g}")
                self._add(Row(label, list(terms), list(terms.values()), *ends))

    def _add(self, row: Row) -> None:
        terms = sorted(pair for pair in zip(row.genes, row.coefficients, strict=True) if pair[1])
        if terms:
            genes, coefficients = zip(*terms, strict=True)
            self.rows.append(row._replace(genes=list(genes), coefficients=list(coefficients)))
        elif not row.low <= 0 <= row.high:
            raise InputError(f"The limits are impossible: no asset counts towards {row.label}.")


@functools.lru_cache(maxsize=2**14)
def _plainly(name: str) -> str:
    return re.sub(r"[\s.]", "", unicodedata.normalize("NFKC", name)).casefold()


def _one_column(table: Table, words: list[str]) -> list[int]:
    found = table.matching(map(fold, words))
    if len(found) > 1:
        raise InputError(
            f"{table.source} has both {listing([*map(table.title, found)])}. Keep one."
        )
    return found


def _shares(table: Table, columns: list[int]) -> np.ndarray:
    """NaN where none is given."""
    if not columns:
        return np.full(len(table), np.nan)
    shares = table.numbers(columns, gaps=True)
    if "%" in table.names[columns[0]] and "%" not in "".join(table.texts(columns[0])):
        if np.nanmax(shares, initial=0) <= 1:  # A workbook holds 5% as 0.05.
            raise InputError(
                f"{table.source}: the numbers under {table.title(columns[0])!r} may be shares or "
                "percentages. Give shares, such as 0.05, under a heading without %."
            )
        shares = shares / 100
    table.refuse((shares < 0) | (shares > 1), columns, "is no share. Write 0.05 or 5%.")
    return shares[:, 0]
