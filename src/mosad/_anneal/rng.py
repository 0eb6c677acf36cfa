"""Random numbers from SplitMix64 (Steele, Lea and Flood, 2014), whose state is one word."""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._jit import inlined, lanes
from mosad._state import State

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_11, _27, _30, _31 = (np.uint64(bits) for bits in (11, 27, 30, 31))


@inlined
def scramble(word: Any) -> Any:
    """A bijection on 64-bit words under which similar ones land far apart."""
    word = (word ^ (word >> _30)) * _FIRST
    word = (word ^ (word >> _27)) * _SECOND
    return word ^ (word >> _31)


@inlined
def draws_ahead(word: Any, place: int) -> Any:
    """Lanes of what `uniform` would give from this later call on, if `State.random` were `word`."""
    words = word + np.uint64(place + 1) * _GOLDEN + lanes.counting(np.uint64(0)) * _GOLDEN
    return lanes.as_float(scramble(words) >> _11) * 2.0**-53


@inlined
def skip(s: State, count: int) -> None:
    """Pass over draws that were taken with `draws_ahead`, or are not needed."""
    s.random += np.uint64(count) * _GOLDEN


@inlined
def uniform(s: State) -> Any:
    """U(0, 1), which can be 0 but not 1."""
    s.random += _GOLDEN
    return np.int64(scramble(s.random) >> _11) * 2.0**-53


@inlined
def below(s: State, count: int) -> int:
    """One of 0, 1, ..., count - 1."""
    return int(uniform(s) * count)
