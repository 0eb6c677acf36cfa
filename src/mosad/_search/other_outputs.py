"""How much a search keeps of what its evaluations gave besides the objectives and constraints."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

#: The causes of so many failures are kept, up to this length.
MOST_CAUSES, LONGEST_CAUSE = 2_000, 300
#: Other outputs are kept up to so many numbers in all. Eight letters count as one.
_MOST_NUMBERS = 2**17


def within_room(
    extras: Mapping[int, dict[str, Any]], held: Collection[int]
) -> dict[int, dict[str, Any]]:
    """All the outputs of the `held` evaluations, and the plain data of the earliest others."""
    kept, room = {}, float(_MOST_NUMBERS)
    for number, outputs in extras.items():
        if number in held:
            kept[number] = outputs
        elif room > 0:
            sizes = {name: _size(value) for name, value in outputs.items()}
            if plain := {name: outputs[name] for name, size in sizes.items() if size <= room}:
                kept[number] = plain
            room -= sum(sizes[name] for name in plain)
    return kept


def _size(value: Any) -> float:
    """Infinite for an object, such as a trained model, whose size cannot be told."""
    if isinstance(value, float | int | np.generic | None):
        return 1
    if isinstance(value, str):
        return 1 + len(value) // 8
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return 10 + value.size
    is_flat = isinstance(value, list | tuple) and all(isinstance(v, float | int) for v in value)
    return 1 + len(value) if is_flat else np.inf
