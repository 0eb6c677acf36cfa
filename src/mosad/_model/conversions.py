"""The objects that a function may return, such as tensors and masked arrays, as plain values."""

from __future__ import annotations

import contextlib
import copy
import reprlib
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.plain import from_plain, to_plain

_SCALARS = (float, int, np.floating, np.integer)


def as_floats(answer: Any, who: str) -> list[float]:
    """A number or a flat sequence of them, as floats. None becomes NaN."""
    try:
        if type(answer) is tuple or type(answer) is list:
            numbers = []
            for value in answer:
                if not isinstance(value, _SCALARS):
                    break
                numbers.append(float(value) + 0.0)
            else:
                return numbers
            array = _real_array(list(map(_item, answer)))
        elif type(answer) is np.ndarray and answer.ndim == 1 and answer.dtype == float:
            return answer.tolist()
        else:
            array = _real_array(answer)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{who} returned {reprlib.repr(answer)}, which is not made of real numbers. "
            "Return one float for each value."
        ) from None
    if array.ndim > 1 and array.size != max(array.shape):
        raise InputError(
            f"{who} returned shape {array.shape} for one design. Return a flat sequence; "
            "if it takes many designs at once, pass vectorized=True."
        )
    return array.ravel().tolist()


def refuse_truth_values(constraints: Any, numbers: list[float]) -> None:
    """True would count as 1, and so as violated: the opposite of what was meant."""
    if 0.0 in numbers or 1.0 in numbers:
        given = constraints if isinstance(constraints, list | tuple) else [constraints]
        if any(np.asarray(detached(value)).dtype == bool for value in given):
            raise InputError(
                "The constraint function returned True or False. Return by how much the limit is "
                "exceeded, feasible at 0 and below: for x[0] >= 0.5, return 0.5 - x[0]."
            )


def kept_copy(output: Any) -> Any:
    """An output to keep. It is copied, since a function may fill one array for every design."""
    if type(output) is float:
        return output
    output = detached(output)
    try:
        return copy.deepcopy(output) if isinstance(output, list | dict | np.ndarray) else output
    except Exception:  # It holds a handle or the like, or is nested too deeply.
        return from_plain(to_plain(output))


def detached(value: Any) -> Any:
    """A tensor, with or without gradients and on any device, as an array or a number."""
    if hasattr(value, "detach") and hasattr(value, "requires_grad"):
        return np.array(value.detach().tolist())[()]
    return value


def _real_array(answer: Any) -> np.ndarray:
    answer = detached(answer)
    if isinstance(answer, np.ma.MaskedArray):
        answer = np.ma.filled(answer.astype(float), np.nan)
    array = np.asarray(answer)
    if array.dtype.kind == "O":  # pandas has a missing value of its own.
        array = np.where(np.vectorize(repr, otypes=[object])(array) == "<NA>", np.nan, array)
    if array.dtype.kind not in "fiubO":
        raise ValueError("not real numbers")
    return array.astype(float)


def _item(value: Any) -> Any:
    """One of a sequence's values, as a float if it holds a single number."""
    value = detached(value)
    if not isinstance(value, np.ndarray | np.generic):
        with contextlib.suppress(TypeError):
            return float(value + 0.0)
    array = _real_array(value)
    return array.item() if array.size == 1 else array
