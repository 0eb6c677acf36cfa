"""Linear rules in words, such as "inner <= outer - 2". They are parsed, and never run as code."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from mosad._errors import InputError, suggest

#: Each name's coefficient. The constant has the key None.
Sum = dict[str | None, float]

_NUMBER = re.compile(r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_SYMBOL = re.compile(r"<=|>=|==|!=|\*\*|[-+*/()<>=^%≤≥\u2212\u00d7·]|and\b")
_QUOTED = re.compile(r"`([^`]*)`|'([^']*)'|\"([^\"]*)\"")
_WORD = re.compile(r"\w[\w.]*")
_SPELLINGS = {"≤": "<=", "≥": ">=", "=": "==", "^": "**", "\u2212": "-", "\u00d7": "*", "·": "*"}
_COMPARISONS = ("<=", ">=", "==", "<", ">")
_EXAMPLE = "as in 'a + 2 * b <= 10'"


class NotLinear(InputError):
    """The text may be a rule, but it is not a linear one."""


class Comparison(NamedTuple):
    """`low <= sum of coefficient * name <= high`, with `<` in place of `<=` if it is strict."""

    coefficients: dict[str, float]
    low: float
    high: float
    strict: bool


class _Token(NamedTuple):
    kind: str  # "name", "number", "end", or the symbol itself
    text: str


def parse_rule(text: str, names: Collection[str], noun: str = "variable") -> list[Comparison]:
    """One comparison for each sign of a chain such as "0 <= a - b <= 5"."""
    try:
        return _Parser(_tokens(text, names, noun)).rule()
    except RecursionError:
        raise InputError("it is nested too deeply. Remove some parentheses.") from None


def _tokens(text: str, names: Collection[str], noun: str) -> list[_Token]:
    """The longest name that fits is taken, so a name may hold spaces and signs."""
    lengths = sorted({len(name) for name in names}, reverse=True)
    tokens, place = [], 0
    while place < len(text):
        name = next((text[place : place + n] for n in lengths if _is_at(text, place, n, names)), "")
        number, quoted = _NUMBER.match(text, place), _QUOTED.match(text, place)
        if number and len(number[0]) >= len(name):
            token = _Token("number", number[0])
        elif name:
            token = _Token("name", name)
        elif text[place].isspace():
            token = _Token("space", text[place])
        elif quoted and quoted[0][1:-1] in names:
            token, place = _Token("name", quoted[0][1:-1]), place + 2
        elif symbol := _SYMBOL.match(text, place):
            token = _Token(_SPELLINGS.get(symbol[0], symbol[0]), symbol[0])
        else:
            raise _unknown(text, place, names, noun)
        tokens += [token] * (token.kind != "space")
        place += len(token.text)
    return [*tokens, _Token("end", "")]


def _is_at(text: str, place: int, length: int, names: Collection[str]) -> bool:
    end = place + length
    if end > len(text) or text[place:end] not in names:
        return False
    return not re.fullmatch(r"\w\w", text[end - 1 : end + 1])


def _unknown(text: str, place: int, names: Collection[str], noun: str) -> InputError:
    found = _WORD.match(text, place) or _QUOTED.match(text, place)
    if not found:
        return InputError(f"{text[place]!r} is not understood. Write sums and signs, {_EXAMPLE}.")
    word = found[0].strip("`'\"")
    if word == "or" or text[found.end() :].lstrip().startswith("("):
        return NotLinear(f"it is not linear, because of {word!r}.")
    hint = suggest(word, names)
    return InputError(f"{word!r} is no {noun}. {hint if len(hint) < 300 else hint[:300] + ' ...'}")


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, tokens: list[_Token]) -> None:
        self._tokens = tokens[::-1]

    def rule(self) -> list[Comparison]:
        comparisons = self._chain()
        while self._take("and"):
            comparisons += self._chain()
        if self._tokens[-1].kind != "end":
            raise self._unexpected()
        return comparisons

    def _chain(self) -> list[Comparison]:
        comparisons, left = [], self._sum()
        while sign := self._take(*_COMPARISONS):
            right = self._sum()
            comparisons.append(_comparison(_add(dict(left), right, -1.0), sign.kind))
            left = right
        if self._take("!="):
            raise NotLinear("it is not linear, because of '!='.")
        if not comparisons and self._tokens[-1].kind in ("end", "and"):
            raise InputError(f"it compares nothing. Use <=, >= or ==, {_EXAMPLE}.")
        return comparisons

    def _sum(self) -> Sum:
        total = self._product()
        while sign := self._take("+", "-"):
            _add(total, self._product(), 1.0 if sign.kind == "+" else -1.0)
        return total

    def _product(self) -> Sum:
        left = self._factor()
        # A number may stand right before a name, as in "2 x".
        while (sign := self._take("*", "/")) or (
            _is_constant(left) and self._tokens[-1].kind in ("name", "(")
        ):
            right = self._factor()
            if sign and sign.kind == "/":
                if not _is_constant(right):
                    raise NotLinear("it is not linear, because it divides by a variable.")
                if not right[None]:
                    raise InputError("it divides by zero. Check the numbers.")
                left = {name: value / right[None] for name, value in left.items()}
            elif _is_constant(left) or _is_constant(right):
                constant, other = (left, right) if _is_constant(left) else (right, left)
                left = _add({}, other, constant[None])
            else:
                raise NotLinear("it is not linear, because it multiplies two variables.")
        return left

    def _factor(self) -> Sum:
        if sign := self._take("+", "-"):
            return _add({}, self._factor(), 1.0 if sign.kind == "+" else -1.0)
        base = self._atom()
        if not self._take("**"):
            return base
        exponent = self._factor()
        if not (_is_constant(base) and _is_constant(exponent)):
            raise NotLinear("it is not linear, because it has a power of a variable.")
        try:
            return {None: math.pow(base[None], exponent[None])}
        except (ValueError, OverflowError):
            return {None: math.nan}

    def _atom(self) -> Sum:
        if name := self._take("name"):
            return {name.text: 1.0}
        if number := self._take("number"):
            return {None: float(number.text) / (100 if self._take("%") else 1)}
        if self._take("("):
            inner = self._sum()
            if self._take(")"):
                return inner
        raise self._unexpected()

    def _take(self, *kinds: str) -> _Token | None:
        return self._tokens.pop() if self._tokens[-1].kind in kinds else None

    def _unexpected(self) -> InputError:
        token = self._tokens[-1]
        if token.kind == "%":
            return NotLinear("it is not linear, because of '%'.")
        what = "it ends too soon" if token.kind == "end" else f"{token.text!r} is out of place"
        return InputError(f"{what}. Write sums and signs, {_EXAMPLE}.")


def _is_constant(terms: Sum) -> bool:
    return terms.keys() == {None}


def _add(total: Sum, terms: Sum, factor: float) -> Sum:
    for name, value in terms.items():
        total[name] = total.get(name, 0.0) + factor * value
    return total


def _comparison(difference: Sum, sign: str) -> Comparison:
    if not all(map(math.isfinite, difference.values())):
        raise InputError("a number in it is not finite. Check the numbers.")
    limit = 0.0 - difference.pop(None, 0.0)
    coefficients = {name: value for name, value in difference.items() if name and value}
    if not coefficients:
        raise InputError(
            "it compares only numbers. Put a name that looks like a number in quotes, as in "
            "\"'7' <= 0.1\"."
        )
    low, high = -math.inf if "<" in sign else limit, math.inf if ">" in sign else limit
    return Comparison(coefficients, low, high, sign in ("<", ">"))
