"""Finding a program's answer among its log lines. Its last word on each output counts."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from mosad._errors import suggest
from mosad._evaluation.programs.output import REMARKS, UNUSABLE, Lines, trimmed
from mosad._evaluation.programs.pairs import PairFinder
from mosad._evaluation.programs.patterns import MOST_LINES, Pattern
from mosad._evaluation.programs.reports import PATTERN_ADVICE, Report, Reports
from mosad._evaluation.programs.values import as_number, json_object, leading_number
from mosad._model.answers import Failure
from mosad._model.expressions import truth_of

#: The most characters of one line, or of one JSON object.
LONGEST = 2**22
_MOST_EXTRAS = 100
_JSON = "JSON"

_OBJECT_START = re.compile(r'\{\s*(?:"|$)')
# How a line within an object can begin. A bracket with words after it is a logger's prefix.
_OBJECT_LINE = re.compile(
    r'["}\],:*]|[-+.]?\d|\[(?![^\]"]*[a-zA-Z]{2})|-?(?i:true|false|null|nan|inf|infinity)\b'
)
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_MATLAB_CLASS = re.compile(r"single|u?int\d+")
_VALUE_LINE = re.compile(r"[-+]?(?:\.?\d[^=:]*|(?i:nan|inf))")


class AnswerReader:
    """Is fed a program's whole output, and keeps only what its answer may be made of.

    Args:
        vectors: As for `Reports`.
        in_formulas: These outputs may be lists too, like those that have limits.
        words: These may be text.
    """

    def __init__(
        self,
        needed: Sequence[str],
        patterns: Mapping[str, Pattern],
        limits: Mapping[str, tuple[float, float]] | None = None,
        vectors: Mapping[str, int | None] | None = None,
        in_formulas: Collection[str] = (),
        words: Collection[str] = (),
    ) -> None:
        self._limits, self._vectors, self._words = limits or {}, vectors or {}, words
        self._lists = {*self._limits, *self._vectors, *in_formulas}
        self._needed, self._patterns = needed, patterns
        self._names = [name for name in needed if name not in patterns]
        self._finder = PairFinder(self._names)
        self._lines, self._line_number, self._recent = Lines(), 0, list[str]()
        # Reports with a word before the name, such as "Final mass = 3", are kept apart.
        self._reports, self._qualified = Reports(vectors), Reports(vectors)
        self._other_pairs: dict[str, str] = {}
        self._last_object: dict[str, Any] = {}
        # The object that is still open: its lines, their length, and its depth of braces.
        self._object, self._size, self._depth = list[str](), 0, 0
        # The name whose value MATLAB's display puts on a later line.
        self._waiting: tuple[Reports, str, Report] | None = None

    def feed(self, chunk: bytes) -> None:
        """Read on."""
        for line in self._lines.feed(chunk):
            self._read(line)
        if len(rest := self._lines.rest) > LONGEST:
            if self._finder.mention.search(rest) or self._patterns:
                self._spoil(self._needed, "in a line that is too long")
            self._lines.rest = "..." + rest[-1000:].partition(" ")[2]

    def answer(self) -> dict[str, Any] | Failure:
        """The outputs by name, with a finite number for each of those that are needed.

        A limited output may be a list of numbers. Where a limit is broken, others may be None.
        """
        self._finish()
        last = self._reports.last
        for name, report in self._qualified_answer().items():
            if name not in last:
                self._reports.take(name, self._qualified)
            elif report.line > last[name].line and report.value != last[name].value:
                return Failure(f"{UNUSABLE}gives {name!r} in two differing ways. {PATTERN_ADVICE}")
        pairs = {name: leading_number(text) for name, text in self._other_pairs.items()}
        found = self._last_object if self._is_in_json() else pairs
        found = found | {name: last[name].value for name in self._patterns if name in last}
        others = [n for n in found if n not in self._needed and not self._finder.known_name(n)]
        extras, readable = {name: found[name] for name in others[:_MOST_EXTRAS]}, self._readable()
        if missing := [name for name in self._needed if name not in last]:
            failure = Failure(f"{UNUSABLE}has no {missing[0]!r}. {self._hint(missing[0], others)}")
        values = (
            failure if missing else self._reports.answer(self._needed, self._lists, self._words)
        )
        if not isinstance(values, Failure):
            return values | extras | ({REMARKS: remarks} if (remarks := self._remarks()) else {})
        # Outputs may be left out where a limit is broken, unless that looks like a misspelling.
        is_misspelt = any(difflib.get_close_matches(name, others) for name in missing)
        if is_misspelt or not any(self._breaks(name, value) for name, value in readable.items()):
            return Failure(values.cause, outputs=readable | extras or None)
        if not missing and len(readable) == len(self._needed):  # They do not belong together.
            readable = {name: value for name, value in readable.items() if name in self._limits}
        return dict.fromkeys(self._needed) | readable | extras

    def _readable(self) -> dict[str, Any]:
        """Those of the needed outputs that have a value."""
        reported = (name for name in self._needed if name in self._reports.last)
        found = {n: self._reports.number(n, may_be_list=n in self._lists) for n in reported}
        return {name: value for name, value in found.items() if not isinstance(value, Failure)}

    def _breaks(self, name: str, value: Any) -> bool:
        if name not in self._limits:
            return False
        low, high = self._limits[name]
        return any(not low <= v <= high for v in (value if isinstance(value, list) else [value]))

    def _remarks(self) -> list[str]:
        return [
            f"The program prints {name!r} several times, and only the last counts, although "
            f"earlier ones break its limit. If they are load cases, add vectors = [{name!r}]."
            for name, ends in self._reports.earlier.items()
            if name not in self._vectors
            and self._breaks(name, list(ends))
            and not self._breaks(name, self._readable()[name])
        ]

    def _finish(self) -> None:
        for line in self._lines.feed(b"", final=True):
            self._read(line)
        if rest := trimmed(self._lines.rest):
            self._read(rest)
            if any(name.casefold().startswith(rest.casefold()) for name in self._reports.last):
                self._spoil(self._needed, f"cut off at {rest!r}")
        if self._object:
            self._close_object(is_cut=True)

    def _qualified_answer(self) -> dict[str, Report]:
        """Names with a word before them count only if every output has the same word."""
        last = self._qualified.last
        whole = len(last) == len(self._names) and len({r.style for r in last.values()}) == 1
        return last if whole else {}

    def _is_in_json(self) -> bool:
        return any(report.style == _JSON for report in self._reports.last.values())

    def _hint(self, name: str, others: list[str]) -> str:
        if name in self._patterns:
            return f"No line matches its pattern, {self._patterns[name].text}"
        if others := others or [key for key in self._last_object if key not in self._needed]:
            return suggest(name, others[:_MOST_EXTRAS])
        said = f"Its last line is {self._recent[-1][:200]!r}." if self._recent else ""
        advice = "Print a JSON object or `name = value` lines, or give [patterns]."
        return f"{said or 'It printed nothing.'} {advice}"

    def _spoil(self, names: Iterable[str], why: str) -> None:
        """What came before must not stand in for an answer that cannot be read."""
        for name in names:
            self._reports.add(name, Report(why, self._line_number, ""))

    def _read(self, line: str) -> None:
        self._line_number += 1
        for name, pattern in self._patterns.items():
            if (value := pattern.value_in([*self._recent, line])) is not None:
                self._reports.add(name, Report(value, self._line_number, "pattern"))
        self._recent.append(line[: LONGEST // MOST_LINES])
        del self._recent[:-MOST_LINES]
        if self._waiting and self._read_value_below(line, *self._waiting):
            return
        if self._object:
            is_item = line.startswith("{") and self._object[-1].endswith(("[", "},", '":'))
            if is_item or _OBJECT_LINE.match(line):
                return self._add_to_object(line)
            self._close_object(is_cut=False)
        if "{" in line and (start := _OBJECT_START.search(line)):
            self._read_pairs(line[: start.start()])
            self._add_to_object(line[start.start() :])
        elif "=" in line or ":" in line:
            self._read_pairs(line)

    def _add_to_object(self, line: str) -> None:
        bare = _STRING.sub("", line)
        self._object.append(line)
        self._size += len(line)
        self._depth += bare.count("{") - bare.count("}")
        if self._depth <= 0 or self._size > LONGEST:
            self._close_object(is_cut=self._depth > 0)

    def _close_object(self, *, is_cut: bool) -> None:
        text = "\n".join(self._object)
        self._object, self._size, self._depth = [], 0, 0
        found, known_name = json_object(text), self._finder.known_name
        own = {name: value for key, value in (found or {}).items() if (name := known_name(key))}
        was_in_json = self._is_in_json()
        if own or not was_in_json:
            self._last_object = found or {}
        for name, value in own.items():
            number = as_number(value) if isinstance(value, str) else value
            self._reports.add(name, Report(number, self._line_number, _JSON))
        if own or not (is_cut or '"' in text):  # A brace with no key after it is no JSON.
            return
        names_an_output = any(known_name(word[1:-1]) for word in _STRING.findall(text))
        if found is None and (is_cut or was_in_json or names_an_output):
            self._spoil(self._names, f"in a broken JSON object: {text[-60:]!r}")
        elif was_in_json or any(
            known_name(key) for v in (found or {}).values() if isinstance(v, dict) for key in v
        ):
            self._spoil(
                set(self._names) & set(self._reports.last),
                "not at the top level of the last JSON object",
            )

    def _read_pairs(self, line: str) -> None:
        known, others = self._finder.find(line)
        for pair in others:
            if pair.name in self._other_pairs or len(self._other_pairs) < _MOST_EXTRAS:
                self._other_pairs[pair.name[:200]] = pair.text[:400]
        for name, sign, text, qualifier, style in known:
            reports = self._qualified if qualifier else self._reports
            report = Report(leading_number(text), self._line_number, qualifier or style)
            # "mass: computed" is a remark, unless the values have been coming after colons.
            in_words = isinstance(report.value, str) and not re.match(r"[\W\d]", text)
            in_words = in_words and name not in self._words and truth_of(text) is None
            after_colons = name in reports.last and reports.last[name].style.endswith(":")
            if sign != ":" or not in_words or after_colons:
                reports.add(name, report)
            if not text and line.endswith(sign):
                self._waiting = reports, name, report

    def _read_value_below(self, line: str, reports: Reports, name: str, report: Report) -> bool:
        """Whether the line belongs to the name above it."""
        if _MATLAB_CLASS.fullmatch(line):
            return True
        is_first = report.value == ""
        if not (_VALUE_LINE.fullmatch(line) if is_first else not isinstance(as_number(line), str)):
            self._waiting = None
            return False
        if name in self._vectors and not is_first:
            report = report._replace(value=as_number(line), line=self._line_number)
        else:
            report = report._replace(
                value=leading_number(line) if is_first else "a column of numbers"
            )
        reports.add(name, report)
        self._waiting = reports, name, report
        return True
