"""Values as the cells of a table, and the items of a listed variable as they come back from one."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from mosad._files.cells import fold
from mosad._model.expressions import truth_of
from mosad._model.plain import describe


def is_empty(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def as_cell(value: Any) -> Any:
    """A value for one cell. A list is its items with spaces between, or JSON if they have any."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list):
        return value
    words = [str(item) for item in value]
    if all(len(word.split()) == 1 for word in words):
        return " ".join(words)
    try:
        return json.dumps(value, ensure_ascii=False, default=str)
    except (TypeError, ValueError):  # JSON has no such keys as tuples.
        return describe(value)


def item_spelt(by_text: Mapping[str, Any], text: str, otherwise: Any) -> Any:
    """A spreadsheet may change an item's letter case, or respell it: 2.50, 2,5, yes for true."""
    if text in by_text:
        return by_text[text]
    alike = [item for key, item in by_text.items() if _plainly(key) == _plainly(text)]
    if not alike and (said := truth_of(_plainly(text))) is not None:
        flags = {truth_of(_plainly(key)): item for key, item in by_text.items()}
        are_flags = None not in flags and len(flags) == len(by_text)
        alike = [flags[said]] if are_flags and said in flags else []
    return alike[0] if len(alike) == 1 else otherwise


def _plainly(text: str) -> str | float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return fold(text)
