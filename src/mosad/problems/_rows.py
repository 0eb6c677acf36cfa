"""Calling a benchmark's kernel for every row of a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._jit import Matrix, call_at, kernel, unit_of


def evaluate_rows(function: Any, designs: np.ndarray, outputs: np.ndarray) -> None:
    """`function(x, out)` for each pair of rows."""
    if len(designs) == 1:
        function(designs[0], outputs[0])
    else:
        _each_row(unit_of(function).address, designs, outputs)


@kernel
def _each_row(function: int, designs: Matrix, outputs: Matrix) -> None:
    for i in range(designs.shape[0]):
        call_at(function, designs[i], outputs[i])
