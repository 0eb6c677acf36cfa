"""`require=`: rules on the design alone. Finding designs that meet them is `_repair`'s job."""

from __future__ import annotations

import dataclasses
import functools
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mosad._errors import EvaluationError, InputError
from mosad._model.conflicts import refuse_conflicts
from mosad._model.expressions import Node, Vocabulary, margins, parse_condition
from mosad._model.expressions.linear import Comparison, NotLinear, as_comparison
from mosad._model.formulas import Formulas
from mosad._model.linear import TOLERANCE, Linear, Row, Values
from mosad._model.plain import from_plain, to_plain
from mosad._model.space import Space

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

Rule: TypeAlias = "str | LinearConstraint | NonlinearConstraint | Callable[[Any], Any]"
Require: TypeAlias = "Rule | Sequence[Rule]"

#: An equality that is not linear holds within this share of its value.
_EQUAL = 1e-6
_MOST_NODES = 100_000


@dataclass(eq=False)
class Rules:
    """Linear rows, other conditions in words, and functions whose values must all be at most 0.

    Attributes:
        n_functions: How many the problem has. A stored run lacks the functions themselves.
    """

    space: Space
    rows: list[Row]
    functions: Sequence[Callable[[Any], Any]] = ()
    n_functions: int = 0
    vectorized: bool = False
    conditions: Sequence[Node] = ()

    @property
    def are_linear(self) -> bool:
        """Whether the rows are all that new designs are held to."""
        return not (self.functions or self.conditions)

    @functools.cached_property
    def linear(self) -> Linear:
        """The rows as a matrix."""
        return Linear(self.rows, Values(self.space))

    @property
    def lacks_functions(self) -> bool:
        """Whether these are stored rules, which new designs cannot be held to."""
        return len(self.functions) < self.n_functions

    def hold(self, genes: np.ndarray) -> np.ndarray:
        """Which rows of genes meet every rule. Functions see only those that meet the rest."""
        held = self.linear.hold(genes)
        if not self.are_linear and held.any():
            held[held] = (self.function_values(genes[held]) <= 0).all(axis=1)
        return held

    def why_broken(self, genes: np.ndarray) -> str:
        """For one design that breaks a rule: which, and by how much."""
        excess = self.linear.excess(self.linear.values.of(genes[None]))[0]
        if excess.any():
            return f"it breaks the rule {self.rows[excess.argmax()].label} by {excess.max():.6g}"
        for condition in self.conditions:
            if self.excess(condition, genes[None])[0, 0] > 0:
                return f"it breaks the rule {label_of(condition.text)}"
        return f"a function of require gives {self.function_values(genes[None]).max():.6g} for it"

    def function_values(self, genes: np.ndarray) -> np.ndarray:
        """A row for each design. A value that is None or NaN is infinite, and so broken."""
        parts = [self.excess(condition, genes) for condition in self.conditions]
        table = np.hstack(parts + [self._table(function, genes) for function in self.functions])
        return np.where(np.isnan(table), np.inf, np.maximum(table, -1e300))

    def describe(self) -> dict[str, Any]:
        """All but the functions, as JSON."""
        rows = [to_plain(list(row)) for row in self.rows]
        conditions = {"conditions": to_plain(list(self.conditions))} if self.conditions else {}
        return {"rows": rows, "functions": self.n_functions, **conditions}

    @classmethod
    def from_description(cls, description: Mapping[str, Any], space: Space) -> Rules:
        """The inverse of `describe`."""
        rows = [Row(*from_plain(row)) for row in description["rows"]]
        conditions = list(map(_as_node, from_plain(description.get("conditions", []))))
        return cls(space, rows, n_functions=description["functions"], conditions=conditions)

    def excess(self, condition: Node, genes: np.ndarray) -> np.ndarray:
        """By how much each design breaks it. It does not apply if it needs an inactive variable."""
        active, names = self.space.active(genes), condition.names()
        excess = -margins(condition, self.space.columns(genes, names, active), len(genes))
        for name in active.keys() & names:
            excess[np.isnan(excess) & ~active[name]] = 0.0
        return excess[:, None]

    def _table(self, function: Callable[[Any], Any], genes: np.ndarray) -> np.ndarray:
        designs = genes.copy() if self.space.is_box else list(map(self.space.decode, genes))
        if not self.vectorized:
            return _as_table([_call(function, design) for design in designs])
        # With as many designs as values, an answer in columns would pass for rows.
        for extra in (0, 1):
            table = _numbers(_call(function, designs))
            if table.ndim not in (1, 2) or len(table) != len(genes) + extra:
                raise InputError(
                    f"require: for {len(designs)} designs, a function returned shape "
                    f"{table.shape}. The problem is vectorized, so return a row for each design."
                )
            if extra or table.shape[1:] != (len(table),) or len(table) == 1:
                break
            more = np.vstack([genes, genes[:1]])
            designs = more if self.space.is_box else list(map(self.space.decode, more))
        return table[: len(genes)].reshape(len(genes), -1)


def allowed(space: Space, rules: Rules | None, genes: Any) -> np.ndarray:
    """Which rows of genes, perhaps from elsewhere, lie in the space and meet the rules."""
    rows = np.reshape(genes, (-1, space.n_genes))
    inside = space.inside(rows)
    if rules is not None and inside.any():
        inside[inside] = rules.hold(rows[inside])
    return inside


def read_rules(
    require: Any, space: Space, formulas: Formulas | None = None, *, vectorized: bool
) -> Rules | None:
    """The checked rules. Linear ones that no design meets are refused."""
    many = isinstance(require, list | tuple)
    given = list(require) if many else [require]
    rules = Rules(space, [], vectorized=vectorized)
    functions = []
    for place, rule in enumerate(given):
        name = f"require[{place}]" if many else "require"
        if isinstance(rule, str):
            _add_text(rules, rule, formulas)
        elif all(hasattr(rule, part) for part in ("A", "lb", "ub")):
            rules.rows += _matrix_rows(rule, space, name)
        elif all(hasattr(rule, part) for part in ("fun", "lb", "ub")):
            functions.append(_Between(rule.fun, rule.lb, rule.ub))
        elif callable(rule):
            functions.append(rule)
        else:
            raise InputError(
                f"{name} is {reprlib.repr(rule)}. Give text such as 'a + b <= 1', a "
                "scipy.optimize.LinearConstraint, a function of the design, or a list of those."
            )
    rules.functions, rules.n_functions = functions, len(functions)
    if rules.rows:
        refuse_conflicts(rules.linear)
    return rules if rules.rows or not rules.are_linear else None


def label_of(text: str) -> str:
    """A rule's text for messages: in quotes, on one line, and without its middle if it is long."""
    label = repr(" ".join(text.split()))
    return label if len(label) <= 120 else f"{label[:60]} ... {label[-40:]}"


def row_of(label: str, terms: Mapping[int, float], said: Comparison, reach: float) -> Row:
    """A comparison as a row. A strict one is drawn in by more than the tolerance.

    Args:
        reach: The largest that the terms can be together.
    """
    gap = said.strict * max(4 * TOLERANCE * min(reach, 1.0), 1e-11 * reach)
    return Row(label, list(terms), list(terms.values()), said.low + gap, said.high - gap)


def _add_text(rules: Rules, text: str, formulas: Formulas | None) -> None:
    """Each linear clause becomes a row. The others are followed like a function's values."""
    space, label = rules.space, label_of(text)
    exact = {name: formulas.trees[name] for name in formulas.exact} if formulas else {}
    known: Vocabulary = dataclasses.replace(space.vocabulary, names=[*space.variables, *exact])
    try:
        for clause in _written_out(parse_condition(text, known), exact).clauses():
            try:
                rules.rows.append(_row(label, as_comparison(clause), space))
            except NotLinear:
                if clause.kind == "compare" and clause.value == ("==", 0.0, known.tolerance):
                    clause = clause._replace(value=("==", 0.0, _EQUAL))
                rules.conditions = [*rules.conditions, clause]
    except InputError as error:
        raise InputError(f"require: {label}: {error}") from None


def _written_out(tree: Node, formulas: Mapping[str, Node]) -> Node:
    """The tree with each formula's name replaced by the formula."""
    sizes: dict[str, int] = {}
    for name, each in [*formulas.items(), ("", tree)]:
        sizes[name] = sum(sizes.get(n.value, 1) if n.kind == "name" else 1 for n in each.walk())
    if formulas and sizes[""] > _MOST_NODES:
        raise InputError(f"with its formulas written out, it has over {_MOST_NODES:,} terms.")

    def written(node: Node) -> Node:
        if node.kind == "name" and node.value in formulas:
            return written(formulas[node.value])
        return node._replace(parts=tuple(map(written, node.parts)))

    try:
        return written(tree)
    except RecursionError:
        raise InputError("its formulas are nested too deeply. Use fewer steps.") from None


def _row(label: str, said: Comparison, space: Space) -> Row:
    reach = 0.0
    for name, coefficient in said.coefficients.items():
        if name in space.conditions or not (ends := space.variables[name]._bounds):
            raise NotLinear(f"{name!r} is not always a number.")
        reach += abs(coefficient) * max(map(abs, ends))
    terms = {space.genes[name].start: value for name, value in said.coefficients.items()}
    return row_of(label, terms, said, reach)


def _as_node(stored: tuple[Any, ...]) -> Node:
    kind, parts, value, text = stored
    return Node(kind, tuple(map(_as_node, parts)), value, text)


def _matrix_rows(rule: Any, space: Space, name: str) -> Iterable[Row]:
    from scipy.sparse import csr_array

    matrix = csr_array(rule.A, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if matrix.ndim != 2 or matrix.shape[1] != space.n_genes:
        raise InputError(
            f"{name}: the matrix has shape {matrix.shape}. It needs {space.n_genes} columns: one "
            "for each column of X, which is one for each variable or item."
        )
    for variable in space.conditions:
        if np.isin(matrix.indices, np.r_[space.genes[variable]]).any():
            raise InputError(
                f"{name}: it uses {variable!r}, which has a condition. Give it as text."
            )
    lows, highs = (np.broadcast_to(ends, matrix.shape[:1]) for ends in (rule.lb, rule.ub))
    if not np.isfinite(matrix.data).all() or np.isnan([lows, highs]).any():
        raise InputError(f"{name}: it holds a number that is not finite. Check the matrix.")
    if np.isin(space.kinds[matrix.indices], ["choice", "permutation"]).any():
        raise InputError(
            f"{name}: it uses a column of a Choice or a Permutation, which holds only a position. "
            "Give that rule as text, or as a function of the design."
        )
    for i, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        label, entries = f"row {i} of {name}", slice(*matrix.indptr[i : i + 2])
        genes, coefficients = matrix.indices[entries].tolist(), matrix.data[entries].tolist()
        if low > high or math.inf in (low, -high) or not (genes or low <= 0 <= high):
            raise InputError(f"No design meets {label}, whose limits are {low:g} and {high:g}.")
        if genes and (low > -math.inf or high < math.inf):
            yield Row(label, genes, coefficients, float(low), float(high))


@dataclass(frozen=True)
class _Between:
    """SciPy's `NonlinearConstraint` as a function. An equality holds to the tolerance."""

    function: Callable[[Any], Any]
    low: Any
    high: Any

    def __call__(self, design: Any) -> np.ndarray:
        values = _numbers(self.function(design))
        excess = np.maximum(np.subtract(self.low, values), np.subtract(values, self.high))
        return np.asarray(excess - 0.9 * TOLERANCE * np.equal(self.low, self.high))


def _call(function: Callable[[Any], Any], design: Any) -> Any:
    try:
        answer = function(design)
    except Exception as error:
        shown = repr(design.tolist() if isinstance(design, np.ndarray) else design)[:600]
        failure = EvaluationError(
            f"A function of require raised {type(error).__name__}: {error}\nThe design was "
            f"{shown}. It must take any design within the bounds. For a bad one, return None."
        )
        failure.design = design
        raise failure from error
    # The function may fill one array for every design.
    return answer.copy() if type(answer) in (np.ndarray, list) else answer


def _as_table(answers: list[Any]) -> np.ndarray:
    """A row for each answer. A short one, such as an empty list of clashes, is padded as met."""
    if len({getattr(answer, "shape", None) or type(answer) for answer in answers}) == 1:
        is_plain = isinstance(answers[0], float | np.ndarray | np.number) or type(answers[0]) is int
        if is_plain:
            return _numbers(np.array(answers)).reshape(len(answers), -1)
    rows = [_numbers(answer).ravel() for answer in answers]
    table = np.zeros((len(rows), max(1, *map(len, rows))))
    for padded, row in zip(table, rows, strict=True):
        padded[: len(row)] = row
    return table


def _numbers(answer: Any) -> np.ndarray:
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if any(type(part) is bool or getattr(part, "dtype", None) == np.bool_ for part in parts):
        raise InputError(
            "require: a function returned True or False. Return by how much the rule is broken, "
            "with 0 or less where it holds: for a <= b, return a - b. The search follows that."
        )
    try:
        if isinstance(answer, str | bytes) or np.iscomplexobj(answer):
            raise TypeError
        return np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"require: a function returned {reprlib.repr(answer)}. Return a number or a flat "
            "sequence of numbers, each at most 0 where the rule holds."
        ) from None
