"""From text to a tree, by recursive descent, with one method for each level of precedence.

There is no separate scanner. The longest known name that fits is taken, so a name may hold spaces
and signs, and what follows `==` is a word or a sum according to what stands before it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from mosad._errors import InputError, suggest
from mosad._model.expressions.evaluation import FUNCTIONS, truth_of
from mosad._model.expressions.tree import CONDITIONS, Holding, Node, Vocabulary

DEEPEST = 40

_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "=": "==", "\u2212": "-", "\u00d7": "*", "·": "*"}
_NUMBER = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SIGN = r"<=|>=|==|!=|[<>=≤≥≠]"
_TOLERANCE = r"\+/?-|±|within\b"
_WORD = r"[^\W\d][\w.]*"
_QUOTED = r"""'[^']*'|"[^"]*\""""
_END = r"\s*(?:[,&|)\]]|$)|\s+(?i:and|or)\s"
# The rest of a name that has spaces, and is misspelt.
_MORE_WORDS = r"(?!has\b|in\b)[^\W\d][\w ]{0,80}(?=[<>=!≤≥])"
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0}


def parse_condition(text: str, vocabulary: Vocabulary, subject: str | None = None) -> Node:
    """Something that is true or false. A clause that begins with a sign is about `subject`."""
    parser = _Parser(text, vocabulary, subject)
    return parser.as_condition(parser.whole(takes_commas=True))


def parse_formula(text: str, vocabulary: Vocabulary) -> Node:
    """Something that has a value. A condition has 1 or 0."""
    parser = _Parser(text, vocabulary, None)
    return parser.as_number(parser.whole(takes_commas=False))


class _Parser:
    def __init__(self, text: str, vocabulary: Vocabulary, subject: str | None) -> None:
        self._text, self._known, self._subject = text, vocabulary, subject
        self._lengths = sorted({len(name) for name in vocabulary.names}, reverse=True)
        self._place = self._depth = 0
        self._takes_commas = self._follows_equals = False

    def whole(self, *, takes_commas: bool) -> Node:
        self._takes_commas = takes_commas
        tree = self._either()
        if self._text[self._place :].strip():
            raise self._unexpected()
        return tree

    def as_condition(self, node: Node) -> Node:
        """A name that is true or false is a condition by itself."""
        if node.kind in CONDITIONS:
            return node
        holding = self._known.holdings.get(node.value) if node.kind == "name" else None
        is_flag = holding and all(truth_of(word) is not None for word in holding.words)
        if is_flag or (node.kind == "name" and self._is_output(node)):
            return Node("is", (node, Node("word", value="true")), text=node.value)
        if re.search(r"\d,\d", self._text):
            raise InputError("a comma means 'and'. Write decimals with a point, as in 0.5.")
        raise InputError("it compares nothing. Use <=, >= or ==, as in 'a + 2 * b <= 10'.")

    def as_number(self, node: Node) -> Node:
        holding = self._known.holdings.get(node.value) if node.kind == "name" else None
        if holding and not holding.has_numbers:
            raise InputError(f"{node.value!r} holds no numbers. Compare it with ==, != or has.")
        return node

    def _either(self) -> Node:
        return self._joined("or", r"\|\|?|(?i:or)\b", self._both)

    def _both(self) -> Node:
        return self._joined("and", r"&&?|(?i:and)\b" + "|," * self._takes_commas, self._negation)

    def _joined(self, kind: str, joint: str, part: Callable[[], Node]) -> Node:
        first, parts = self._place, [part()]
        while self._take(joint):
            parts.append(part())
        if len(parts) == 1:
            return parts[0]
        return Node(kind, tuple(map(self.as_condition, parts)), text=self._since(first))

    def _negation(self) -> Node:
        first = self._place
        if self._name_here() or not self._take(r"(?i:not)\b(?!\s+in\b)"):
            return self._comparison()
        return Node(
            "not", (self.as_condition(self._inner(self._negation)),), text=self._since(first)
        )

    def _comparison(self) -> Node:
        first, found = self._place, []
        is_about_subject = self._subject and self._peek(rf"{_SIGN}|(?:has|in|not\s+in)\b")
        left = Node("name", value=self._subject) if is_about_subject else self._sum()
        prefix = f"{self._subject} " if is_about_subject else ""
        if left.kind == "name" and (sign := self._take(r"(?:has|in|not\s+in)\b")):
            return self._membership(left, sign)._replace(text=prefix + self._since(first))
        while sign := self._take(_SIGN):
            start = self._place
            if sign in ("==", "!=") and left.kind == "name" and (right := self._word_for(left)):
                node = Node("is", (left, right))
            else:
                self._follows_equals = sign in ("==", "!=")
                right, self._follows_equals = self._sum(), False
                node = self._compared(left, "==" if sign == "!=" else sign, right)
            node = Node("not", (node,)) if sign == "!=" else node
            found.append(node._replace(text=prefix + self._since(first)))
            left, first, prefix = right, start, ""
        return left if not found else found[0] if len(found) == 1 else Node("and", tuple(found))

    def _compared(self, left: Node, sign: str, right: Node) -> Node:
        names = left.names() + right.names()
        in_percent = bool(names) and all(name in self._known.percents for name in names)
        absolute, relative = 0.0, self._known.tolerance
        if sign == "==" and self._take(_TOLERANCE):
            if not (size := self._take(_NUMBER)):
                raise self._unexpected()
            is_share = self._take("%") and not in_percent
            absolute, relative = (0.0, float(size) / 100) if is_share else (float(size), 0.0)
        sides = map(_as_written if in_percent else self.as_number, (left, right))
        return Node("compare", tuple(sides), (sign, absolute, relative))

    def _membership(self, name: Node, sign: str) -> Node:
        holding = self._known.holdings.get(name.value, Holding())
        if sign == "has":
            if not holding.is_list and not self._is_output(name):
                raise InputError(f"{name.value!r} is not a list of items. Use ==.")
            return Node("has", (name, self._word(name)))
        if not (bracket := self._take(r"[(\[]")):
            raise InputError(f"{sign!r} takes a list, as in '{name.value} {sign} [a, b]'.")
        options = [Node("is", (name, self._word(name)))]
        while self._take(","):
            options.append(Node("is", (name, self._word(name))))
        self._close(bracket)
        found = Node("or", tuple(options))
        return found if sign == "in" else Node("not", (found,))

    def _word_for(self, name: Node) -> Node | None:
        """What the name is said to equal, if that is no number."""
        holding, raw = self._known.holdings.get(name.value), self._raw()
        if holding and not self._own_word(name) and raw in self._known.holdings:
            return self._atom()
        is_quoted = (quoted := self._peek(_QUOTED)) and quoted[1:-1] not in self._known.names
        is_new = re.fullmatch(r"[^\W\d][\w -]*", raw) and not self._name_here() and raw != "pi"
        is_word = holding or is_quoted or (is_new and self._is_output(name))
        return self._word(name) if is_word or raw.lower() in ("true", "false") else None

    def _word(self, name: Node) -> Node:
        own = self._known.holdings.get(name.value, Holding()).words
        if quoted := self._take(_QUOTED):
            word = quoted[1:-1]
        elif not (word := self._take(re.escape(self._own_word(name) or self._raw()))):
            raise self._unexpected()
        is_flag = truth_of(word) is not None and truth_of(word) in map(truth_of, own)
        is_own = word in own or is_flag or re.fullmatch(f"[-+]?{_NUMBER}|(?i:none)", word)
        if own and self._known.checks_words and not is_own:
            raise InputError(f"{name.value} cannot be {word!r}. {suggest(word, own)[:300]}")
        return Node("word", value=word)

    def _own_word(self, name: Node) -> str:
        """The longest of the name's known words that stands here, alone."""
        rest = self._text[self._place :].lstrip()
        words = self._known.holdings.get(name.value, Holding()).words
        fitting = (w for w in words if rest.startswith(w) and re.match(_END, rest[len(w) :]))
        return max(fitting, key=len, default="")

    def _raw(self) -> str:
        return self._peek(rf"[^\s<>=!][^<>=]*?(?={_END})")

    def _sum(self) -> Node:
        signs, parts = "+", [self._product()]
        while not (self._follows_equals and self._peek(_TOLERANCE)) and (
            sign := self._take("[-+\u2212]")
        ):
            signs += sign
            parts.append(self._product())
        return self._chain("sum", parts, signs)

    def _product(self) -> Node:
        signs, parts = "*", [self._factor()]
        # A number may stand right before a name, as in "2 x".
        while (sign := self._take(r"\*(?!\*)|[/\u00d7·]")) or (
            not any(part.names() for part in parts) and (self._name_here() or self._peek(r"\("))
        ):
            signs += sign or "*"
            parts.append(self._factor())
        return self._chain("product", parts, signs)

    def _chain(self, kind: str, parts: list[Node], signs: str) -> Node:
        return Node(kind, tuple(map(self.as_number, parts)), signs) if parts[1:] else parts[0]

    def _factor(self) -> Node:
        if not self._name_here() and (sign := self._take("[-+\u2212]")):
            return Node("sum", (self.as_number(self._inner(self._factor)),), sign)
        base = self._atom()
        if place := self._take(r"\[\s*-?\d+\s*\]"):
            base = Node("index", (self.as_number(base),), int(place[1:-1]))
        if not self._take(r"\*\*|\^"):
            return base
        return Node("power", (self.as_number(base), self.as_number(self._inner(self._factor))))

    def _atom(self) -> Node:
        known, name, number = self._known, self._name_here(), self._peek(_NUMBER)
        called = self._peek(rf"{_WORD}(?=\s*\()")
        if number and len(number) >= len(name):
            self._take(_NUMBER)
            return Node("percent" if self._take("%") else "number", value=float(number))
        if called and (len(called) > len(name) or (called == name and name in FUNCTIONS)):
            return self._call(self._take(_WORD))
        if name:
            self._place += len(name)
            return Node("name", value=name)
        if bracket := self._take(r"\("):
            inner = self._inner(self._either)
            self._close(bracket)
            return inner
        quoted = self._take(f"`[^`]+`|{_QUOTED}")
        if not (word := quoted[1:-1] or self._take(_WORD)):
            raise self._unexpected()
        if not quoted and word.lower() in _CONSTANTS:
            return Node("number", value=_CONSTANTS[word.lower()])
        if word in known.names or known.is_open:
            return Node("name", value=word)
        if not quoted:
            word = f"{word} {self._peek(_MORE_WORDS)}".strip()
        raise InputError(f"{word!r} is no {known.noun}. {suggest(word, known.names)[:300]}")

    def _call(self, function: str) -> Node:
        if function not in FUNCTIONS:
            raise InputError(f"{function!r} is no function. {suggest(function, FUNCTIONS)}")
        bracket, commas, self._takes_commas = self._take(r"\("), self._takes_commas, False
        parts = [self._inner(self._either)]
        while self._take(","):
            parts.append(self._inner(self._either))
        self._close(bracket)
        self._takes_commas, (fewest, most) = commas, FUNCTIONS[function]
        if not fewest <= len(parts) <= most:
            wanted = f"{fewest} argument{'s' * (fewest > 1)}"
            raise InputError(f"{function} takes {wanted}, but it is given {len(parts)}.")
        if function == "if":
            parts[0] = self.as_condition(parts[0])
        checked = parts if function == "count" else map(self.as_number, parts)
        return Node("call", tuple(checked), function)

    def _inner(self, part: Callable[[], Node]) -> Node:
        self._depth += 1
        if self._depth > DEEPEST:
            raise InputError(f"it is nested too deeply. Use at most {DEEPEST} levels.")
        node = part()
        self._depth -= 1
        return node

    def _is_output(self, name: Node) -> bool:
        """Whether nothing is known of what it holds."""
        is_new = name.value == self._subject or name.value not in self._known.names
        return self._known.is_open and is_new

    def _name_here(self) -> str:
        self._peek("")
        text, place = self._text, self._place
        for end in (place + length for length in self._lengths):
            is_whole = end <= len(text) and not re.fullmatch(r"\w\w", text[end - 1 : end + 1])
            if is_whole and text[place:end] in self._known.names:
                return text[place:end]
        return ""

    def _peek(self, pattern: str) -> str:
        while self._text[self._place : self._place + 1].isspace():
            self._place += 1
        match = re.compile(pattern).match(self._text, self._place)
        return match[0] if match else ""

    def _take(self, pattern: str) -> str:
        found = self._peek(pattern)
        self._place += len(found)
        return _SPELLINGS.get(found, found)

    def _close(self, bracket: str) -> None:
        if not self._take(r"\)" if bracket == "(" else r"\]"):
            raise self._unexpected()

    def _since(self, first: int) -> str:
        return self._text[first : self._place].strip()

    def _unexpected(self) -> InputError:
        found = self._peek(r"\w+|\S")
        return InputError(f"{found!r} is out of place." if found else "it ends too soon.")


def _as_written(node: Node) -> Node:
    """A side of a comparison between percentages, in which "5%" is 5 unless it is a factor."""
    if node.kind == "sum":
        return node._replace(parts=tuple(map(_as_written, node.parts)))
    return node._replace(kind="number") if node.kind == "percent" else node
