"""Dates in the usual spellings."""

from __future__ import annotations

import re
from datetime import date, datetime, timedelta
from typing import Any

from mosad._files.options import DATE_ORDERS

DATE_HEADINGS = frozenset(
    {"date", "dates", "datetime", "timestamp", "time", "day", "month", "year", "period"}
    | {"datum", "fecha", "data", "dato", "дата", "日期", "日付", "날짜"}
)
# English, German, French, Spanish, Italian, Portuguese and Dutch. Any start of three letters or
# more is accepted, where it belongs to one month.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? *([ap]m)?"
    r" *(?:z|utc|gmt)?(?:[-+][\d:]{2,5})?$"
)
_IDLE_WORDS = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\bde\b")
_SEPARATORS = re.compile(r"[-/., '年月日년월일]+")
_QUARTER = re.compile(r"(\d{4})[- ]?q([1-4])|q([1-4])[- /]?(\d{4})")
_GROUPED = re.compile(r"\d{1,3}(?:[.,'\s]\d{3})+")
_SERIAL_ZERO = datetime(1899, 12, 30)


def is_date(cell: Any) -> bool:
    """Whether the cell is a date in some order. A bare number is not taken for one."""
    if isinstance(cell, str):
        bare = cell.replace(".", "", 1).replace(",", "", 1).isdigit()
        bare = bare or bool(_GROUPED.fullmatch(cell))
        return not bare and any(to_date(cell, order) for order in DATE_ORDERS)
    return isinstance(cell, date)


def whole_digits(cell: Any) -> str:
    """The digits of a whole number, however a spreadsheet has formatted it; else nothing."""
    text = str(cell)
    digits = re.sub(r"\D" if _GROUPED.fullmatch(text) else r"[.,]00?$", "", text)
    return digits if digits.isdecimal() else ""


def to_date(cell: Any, order: str) -> datetime | None:
    """The date and time on the local clock, or None. `order` serves where the cell leaves doubt."""
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=None)
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    text = whole_digits(cell) or str(cell).lower().replace("\xa0", " ").replace("\u202f", " ")
    if len(text) > 60:
        return None
    try:
        if re.fullmatch(r"\d+([.,]\d+)?(e\+\d\d)?", text) and not re.fullmatch(
            r"\d\d\.\d{4}", text
        ):
            return _from_number(float(text.replace(",", ".")))
        clock = _TIME.search(text)
        if clock is None:
            return _day(text, order)
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        day = _day(text[: clock.start()], order)
        return day.replace(hour=hour, minute=int(clock[2]), second=int(clock[3] or 0))
    except (ValueError, OverflowError):
        return None


def _from_number(number: float) -> datetime:
    """A spreadsheet's serial number, a Unix time, or 2024, 202401 or 20240131."""
    if 10_000 <= number < 80_000:
        return _SERIAL_ZERO + timedelta(seconds=round(number * 86_400))
    for ticks_a_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / ticks_a_second < 4e9:
            return datetime(1970, 1, 1) + timedelta(seconds=number // ticks_a_second)
    digits = str(int(number))
    if not number.is_integer() or len(digits) not in (4, 6, 8):
        raise ValueError
    return _checked(digits[:4], digits[4:6] or "1", digits[6:] or "1")


def _day(text: str, order: str) -> datetime:
    if quarter := _QUARTER.fullmatch(text):
        return _checked(quarter[1] or quarter[4], 3 * int(quarter[2] or quarter[3]), "1")
    text = re.sub(r"(?<=\d)([a-z]{3})(?=\d)", r" \1 ", _IDLE_WORDS.sub("", text))
    parts = [part for part in _SEPARATORS.split(text) if part]
    digits = [part for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) not in (2, 3) or len(words) > 1 or (words and words[0] not in _MONTHS):
        raise ValueError
    if words and len(digits) == 1:
        return _checked(digits[0], _MONTHS[words[0]], "1")
    if words:
        year, day = digits if len(digits[0]) == 4 else digits[::-1]
        return _checked(year, _MONTHS[words[0]], day)
    if len(digits) == 2:
        month, year = sorted(digits, key=len)
        if len(year) != 4:
            raise ValueError
        return _checked(year, month, "1")
    fields = dict(zip("ymd" if len(digits[0]) == 4 else order, digits, strict=True))
    return _checked(fields["y"], fields["m"], fields["d"])


def _checked(year: str, month: str | int, day: str) -> datetime:
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 50 else 1900
    if not 1600 <= number <= 2200 or len(day) > 2:
        raise ValueError
    return datetime(number, int(month), int(day))
