"""The one grammar of formulas, constraints, `require`, `where` and `when`.

Text is parsed into a tree, and is never run as code.
"""

from mosad._model.expressions.evaluation import holds, margins, numbers, truth_of, why_not_finite
from mosad._model.expressions.parser import parse_condition, parse_formula
from mosad._model.expressions.tree import Holding, Node, Vocabulary, in_order_of_use

__all__ = [
    "Holding",
    "Node",
    "Vocabulary",
    "holds",
    "in_order_of_use",
    "margins",
    "numbers",
    "parse_condition",
    "parse_formula",
    "truth_of",
    "why_not_finite",
]
