"""What a user may say about a table, where the file itself leaves doubt."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mosad._errors import InputError, one_of, whole_number

DATE_ORDERS = ("dmy", "mdy", "ymd")
_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


@dataclass(frozen=True)
class TableOptions:
    """Each is worked out from the file when left as None. Sheets are numbered from 1."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | int | None = None
    #: The columns to use, by heading or by position from 1.
    columns: Sequence[str | int] | None = None
    #: Take no row for a total, or for a header of 0, 1, ..., because of its numbers.
    all_rows: bool = False

    def __post_init__(self) -> None:
        for field in ("encoding", "delimiter", "decimal", "date_order"):
            value = getattr(self, field)
            if value is not None and not isinstance(value, str):
                raise InputError(f"{field} must be text, but it is {value!r}.")
            if value is not None:
                object.__setattr__(self, field, _WORDS.get(value.lower(), value.lower()))
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(
                f"delimiter must be one character, tab or space, but it is {self.delimiter!r}."
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', but it is {self.decimal!r}.")
        if self.date_order is not None:
            one_of("date_order", self.date_order, DATE_ORDERS)
        if self.sheet is not None and not isinstance(self.sheet, str):
            object.__setattr__(self, "sheet", whole_number("sheet", self.sheet, 1))
        if (given := self.columns) is not None:
            several = isinstance(given, Iterable) and not isinstance(given, str)
            object.__setattr__(self, "columns", [str(c) for c in (given if several else [given])])


def option(keyword: str, *values: str | int) -> str:
    """How to give an option, as a flag and as a keyword, for use in a message."""
    flag = "--" + keyword.replace("_", "-")
    flags = " or ".join(f"{flag} {_typed(str(value))}" for value in values)
    keywords = " or ".join(f"{keyword}={value!r}" for value in values)
    return f"{flags} (in Python, {keywords})"


def _typed(value: str) -> str:
    return f'"{value}"' if set(value) & set(" ;|&()") else value


def columns_option(*names: str) -> str:
    """How to choose columns, for use in a message."""
    return f"--columns {_typed(','.join(names))} (in Python, columns={list(names)})"


def listing(names: list[str], most: int = 6) -> str:
    """The first few names, for use in a sentence."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
