"""A parsed expression, and what the parser must know of the names that it may meet."""

from __future__ import annotations

import graphlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mosad._errors import InputError

#: The kinds of node that are true or false.
CONDITIONS = ("compare", "is", "has", "and", "or", "not")


class Node(NamedTuple):
    """One operation on its `parts`. What `value` holds depends on the kind:

    number, name, word: the thing itself. percent: the number before the sign.
    sum, product: a text with the operator before each part. power: nothing.
    call: the function's name. index: the place. margin: nothing.
    compare: the sign, then an absolute and a relative tolerance. is, has, and, or, not: nothing.
    """

    kind: str
    parts: tuple[Node, ...] = ()
    value: Any = None
    #: For a condition, how it was written.
    text: str = ""

    def walk(self) -> Iterator[Node]:
        """This node and all below it."""
        yield self
        for part in self.parts:
            yield from part.walk()

    def names(self) -> list[str]:
        """Those that it uses, each once."""
        return list(dict.fromkeys(node.value for node in self.walk() if node.kind == "name"))

    def clauses(self) -> list[Node]:
        """The conditions that must all hold for this one to."""
        return [c for part in self.parts for c in part.clauses()] if self.kind == "and" else [self]


class Holding(NamedTuple):
    """What a name stands for, if that is not always a number."""

    words: tuple[str, ...] = ()
    has_numbers: bool = False
    is_list: bool = False


@dataclass(frozen=True)
class Vocabulary:
    """The names that an expression may use.

    Attributes:
        percents: The names whose unit is %. Beside one, "5%" is 5 and not 0.05.
        is_open: Any other name is taken for an output, which only an answer can confirm.
        checks_words: A word that is not among a name's own is refused.
        tolerance: An equality that states none holds within this share of its value.
    """

    names: Collection[str]
    holdings: Mapping[str, Holding] = field(default_factory=dict)
    percents: Collection[str] = ()
    noun: str = "variable"
    is_open: bool = False
    checks_words: bool = True
    tolerance: float = 1e-12


def in_order_of_use(trees: Mapping[str, Node], what: str) -> dict[str, Node]:
    """The trees, each after those that it uses. A circle is refused."""
    uses = {name: [n for n in tree.names() if n in trees] for name, tree in trees.items()}
    try:
        return {name: trees[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        circle = ", which depends on ".join(map(repr, error.args[1][-2::-1]))
        raise InputError(
            f"The {what} are circular: {error.args[1][-1]!r} depends on {circle}. Change one."
        ) from None
