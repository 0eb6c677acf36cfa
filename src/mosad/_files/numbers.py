"""Numbers as people write them: either decimal mark, grouping, currencies and per cent."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

_GAP_WORDS = ("", "-", "--", "–", "—", ".", "..", "?", "na", "n/a", "n.a.", "#n/a", "#nv", "nan")
_GAPS = frozenset(
    spelling
    for word in (*_GAP_WORDS, "NaN", "#n/a n/a", "<na>", "null", "none")
    for spelling in (word, word.upper(), word.title())
)
_PLAIN_FORMS = {0xFF01 + offset: 0x21 + offset for offset in range(94)} | str.maketrans(
    "−–\xa0\u202f\u2009’", "--   '", "\u200b\u200e\u200f"
)
_CURRENCY = (
    r"(?:US|AU|CA|NZ|HK|MX|NT|[ACRS])?\$|[£¥¢￥￡￦\u20a0-\u20c0円元฿]|kr\.?|zł|Kč|Ft|Rs\.?|Fr\.|"
    r"руб\.?|USD|EUR|GBP|JPY|CHF|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|HKD|SGD"
)
_DRESSED = re.compile(
    rf"(?P<sign>[-+(]?) *(?P<before>{_CURRENCY})? *(?P<inner>[-+(]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<power>[eE][-+]?\d+)?"
    rf"(?P<shut>\)?) *(?P<after>%|{_CURRENCY})?(?P<end>[-)]?)"
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
# Groups of three, or India's groups of two before the last three.
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}
_TO_FLOAT = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_SHAPE = str.maketrans("23456789", "11111111")
_NO_DIGITS = str.maketrans("", "", "0123456789")


class Percent(float):
    """A fraction that a workbook shows in per cent."""


class Uncalculated(float):
    """A workbook's formula that has no value yet. It is NaN."""


def is_gap(cell: Any) -> bool:
    """Whether the cell is empty or says that it has no value."""
    if isinstance(cell, str):
        return cell in _GAPS
    return isinstance(cell, float) and math.isnan(cell)


def is_number(cell: Any) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return not is_gap(cell) and any(to_number(cell, mark) is not None for mark in ".,")


def to_number(cell: Any, mark: str) -> float | None:
    """The cell's value, NaN for a gap, or None if it is no number with this decimal mark."""
    return _read(cell, mark)[0]


def to_numbers(cells: Sequence[Any], mark: str) -> tuple[np.ndarray, int | None]:
    """A column's values, and the place of the first cell that is no number or changes currency."""
    try:
        return _whole_column(cells, mark), None
    except (TypeError, ValueError):
        pass
    values = np.full(len(cells), np.nan)
    column_currency = None
    for place, cell in enumerate(cells):
        value, currency = _read(cell, mark)
        column_currency = column_currency or currency
        if value is None or currency not in (None, column_currency):
            return values, place
        values[place] = value
    return values, None


def decimal_mark(cells: Sequence[Any]) -> tuple[str | None, int | None]:
    """The mark that the first telling cell shows; else the place of a cell that reads both ways."""
    doubtful, seen = None, set()
    for place, cell in enumerate(cells):
        if not isinstance(cell, str) or ("." not in cell and "," not in cell):
            continue
        if (shape := cell.translate(_SHAPE)) in seen:
            continue
        seen.add(shape)
        point, comma = to_number(cell, "."), to_number(cell, ",")
        if (point is None) != (comma is None):
            return ("." if comma is None else ","), None
        if point != comma and doubtful is None and not is_gap(cell):
            doubtful = place
    return None, doubtful


def _whole_column(cells: Sequence[Any], mark: str) -> np.ndarray:
    """The quick way, where deleting currency signs and grouping is enough. Raises elsewhere."""
    filled = [cell for cell in cells if cell not in _GAPS]
    if set(map(type, filled)) <= {float, int}:
        numbers = filled
    else:
        text = "\n".join(filled)
        extras = set(text.translate(_NO_DIGITS)) - {mark, *"eE+-\n"}
        bare = str.maketrans({**dict.fromkeys(extras), mark: "."})
        if extras:
            _check_shapes(text, bare, mark)
        numbers = list(map(float, text.translate(bare).split("\n")))
    if len(numbers) != len(filled):
        raise ValueError
    if len(filled) == len(cells):
        return np.array(numbers, dtype=float)
    values = np.full(len(cells), np.nan)
    values[[cell not in _GAPS for cell in cells]] = numbers
    return values


def _check_shapes(text: str, bare: dict[int, Any], mark: str) -> None:
    """A long column has few shapes, such as $1,101.10: on each, the slow way must agree."""
    readings = {shape: _read(shape, mark) for shape in set(text.translate(_SHAPE).split("\n"))}
    agreed = all(value == float(shape.translate(bare)) for shape, (value, _) in readings.items())
    currencies = {currency for _, currency in readings.values() if currency}
    if not agreed or len(currencies) > 1:
        raise ValueError


def _read(cell: Any, mark: str) -> tuple[float | None, str | None]:
    """The value and the currency."""
    if not isinstance(cell, str):
        return (float(cell) if isinstance(cell, int | float) else None), None
    if cell in _GAPS:
        return math.nan, None
    text = cell if cell.isascii() else cell.translate(_PLAIN_FORMS)
    found = _DRESSED.fullmatch(text) if len(text) <= 400 else None
    if not found:
        return (float(text) if _INFINITE.fullmatch(text) else None), None
    sign, before, inner, digits, power, shut, after, end = found.groups()
    sign = _SIGNS.get(sign + inner + shut + end)
    if sign is None or not _DIGITS[mark].fullmatch(digits):
        return None, None
    plain = sign + digits.translate(_TO_FLOAT[mark])
    if after == "%":
        # Shifting the exponent gives exactly the float of the fraction written out.
        return float(f"{plain}e{int((power or 'e0')[1:]) - 2}"), before
    return float(plain + (power or "")), before or after
