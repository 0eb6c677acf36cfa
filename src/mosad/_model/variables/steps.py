"""Evenly spaced values, worked out exactly, so that three steps of 0.1 are 0.3."""

from __future__ import annotations

import math
from fractions import Fraction

from mosad._errors import InputError

#: A number counts as on a step within this share of a step, or within single precision.
_NEAR, _SINGLE_PRECISION = 1e-6, 1e-7


class Steps:
    """The values `low + i * step` up to `high`, for i from 0 to `last`."""

    def __init__(self, low: float, high: float, step: float) -> None:
        if step <= 0 or (low < high and step > (high - low) * (1 + 1e-9)):
            raise InputError(
                f"step must be above 0, and at most the range from {low} to {high}, "
                f"but it is {step}."
            )
        if isinstance(step, float) and step < 1e-13 * max(abs(low), abs(high)):
            raise InputError(f"step is {step}, too fine for floats of this size. Leave it out.")
        first, size = _as_typed(low), _as_typed(step)
        self.low, self.high, self.step = low, high, step
        self.last = math.floor((_as_typed(high) - first) / size + Fraction(1, 10**9))
        self._scale = math.lcm(first.denominator, size.denominator)
        self._first, self._size = int(first * self._scale), int(size * self._scale)

    def value(self, count: float) -> float:
        """The number so many steps from `low`."""
        if count != int(count):
            return float(f"{self.low + count * self.step:.14g}")
        value = (self._first + int(count) * self._size) / self._scale
        return min(value, self.high) if count == self.last else value

    def count(self, number: float, *, strict: bool) -> float:
        """The inverse of `value`. With `strict`, any number but one of the values is refused."""
        exact = float((Fraction(number) * self._scale - self._first) / self._size)
        near = max(_NEAR, min(_SINGLE_PRECISION * abs(number) / self.step, 0.05))
        is_whole = abs(exact - round(exact)) <= near * isinstance(number, float)
        if strict and not (is_whole and 0 <= round(exact) <= self.last):
            raise InputError(
                f"the value must be from {self.low} to {self.high} in steps of {self.step}, "
                f"but it is {number!r}."
            )
        return round(exact) if is_whole else exact


def _as_typed(number: float) -> Fraction:
    """A tenth for 0.1, and a third for 1 / 3."""
    simple = Fraction(number).limit_denominator(1000)
    return simple if float(simple) == number else Fraction(repr(number))
