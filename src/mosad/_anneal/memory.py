"""The memory of the designs proposed so far: 64-bit keys in a hash table with linear probing."""

from __future__ import annotations

import numpy as np

from mosad._anneal.perturbation import ADAPTIVE
from mosad._anneal.rng import scramble
from mosad._jit import Integers, Matrix, inlined, kernel, lanes, prefetch, subroutine
from mosad._state import REAL, State, fill, open_state

#: With so many designs in it, the memory is emptied and starts again.
MOST_DESIGNS = 1_000_000
#: A discrete space up to this size is remembered whole, so that a run can exhaust it.
MOST_EXHAUSTIBLE = 16_000_000

_STRIDE, _MIXER = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xD6E8FEB86659FD93)
_HALF, _TOP_BIT = np.uint64(32), np.uint64(1 << 63)


@inlined
def _bits(value: float) -> np.uint64:
    return np.float64(value + 0.0).view(np.uint64)  # Adding zero turns -0.0 into 0.0.


@subroutine
def _round_log_genes(s: State, genes: np.ndarray) -> None:
    """Round as `Real` does, to 13 digits, so that equal values of a log scale have equal genes."""
    for k in s.log_genes:
        value = np.exp(genes[k])
        exponent = np.floor(np.log10(value))
        mantissa = np.rint(value / 10.0**exponent * 1e12) / 1e12
        if mantissa >= 10.0:
            mantissa, exponent = 1.0, exponent + 1.0
        genes[k] = min(max(np.log(mantissa * 10.0**exponent), s.lower[k]), s.upper[k])


@inlined
def round_log_integers(s: State, genes: np.ndarray) -> None:
    """Make each the logarithm of a whole number."""
    for k in s.log_integers:
        genes[k] = min(max(np.log(np.rint(np.exp(genes[k]))), s.lower[k]), s.upper[k])


@inlined
def _key(s: State, genes: np.ndarray) -> np.uint64:
    """A hash of the design, never 0. Checkpoints hold these, so it must not change."""
    key = np.uint64(s.n)
    if s.mixed or not s.free.size:
        for k in range(s.n):
            varies = s.kind[k] == REAL and s.lower[k] < s.upper[k]
            word = _bits(genes[k]) if varies else np.uint64(np.int64(genes[k]))
            key = scramble(key + word + np.uint64(1))
        return key | _TOP_BIT
    for k in range(0, s.n, lanes.DOUBLES):  # The terms are independent, unlike those above.
        words = (
            lanes.recast(lanes.load(genes, k, s.n) + 0.0) + lanes.counting(np.uint64(k)) * _STRIDE
        )
        words = (words ^ (words >> _HALF)) * _MIXER
        key += lanes.total(lanes.where(lanes.within(genes, k, s.n), words ^ (words >> _HALF), 0))
    return scramble(key) | _TOP_BIT


@inlined
def _place_of(s: State, key: np.uint64) -> int:
    """Where the key is in the table, or else the free place where it would go."""
    seen, mask = s.seen, s.seen.size - 1
    place = np.int64(key) & mask
    while seen[place] != 0 and seen[place] != key:
        place = (place + 1) & mask
    return int(place)


@inlined
def key_if_new(s: State, genes: np.ndarray) -> np.uint64:
    """The design's key, or 0 if it has been seen. Genes on log scales are rounded first."""
    if s.log_genes.size:
        _round_log_genes(s, genes)
    round_log_integers(s, genes)
    key = _key(s, genes)
    return key if s.seen[_place_of(s, key)] == 0 else np.uint64(0)


@inlined
def expect(s: State, genes: np.ndarray) -> None:
    """Have the design's place in the table fetched, which takes longer than making a design."""
    prefetch(s.seen, np.int64(_key(s, genes)) & (s.seen.size - 1))


@subroutine
def remember(s: State, genes: np.ndarray) -> bool:
    """Note a design as seen, and say whether it is new. `reserve` must have made room."""
    key = key_if_new(s, genes)
    if key == 0:
        return False
    s.seen[_place_of(s, key)] = key
    s.n_seen += 1
    return True


@inlined
def _may_forget(s: State) -> bool:
    # The results of the paper's presets must not change, but for runs that began with known ones.
    may_change = s.perturbation == ADAPTIVE or s.n_given > s.starts.shape[0]
    return may_change and s.n_designs > MOST_EXHAUSTIBLE


@inlined
def forget_if_full(s: State) -> None:
    """Call this before each batch. It goes by the count alone, and so is alike in every driver."""
    if s.n_seen >= MOST_DESIGNS and _may_forget(s):
        fill(s.seen, s.seen.size, 0)
        s.n_seen = 0


def reserve(s: State, count: int) -> None:
    """Grow the table, so that it is at most half full after `count` more designs and one batch."""
    needed = min(s.n_seen + count, s.n_designs)
    if needed > MOST_DESIGNS and _may_forget.py_func(s):  # type: ignore[attr-defined]
        needed = max(MOST_DESIGNS, s.n_seen)
    _resize(s, int(needed) + s.size)


def remember_rows(s: State, rows: np.ndarray) -> None:
    """Note designs from elsewhere. Those outside the space must not count towards exhausting it."""
    whole = (s.kind == REAL) | (rows == np.floor(rows))
    inside = ((s.lower <= rows) & (rows <= s.upper) & whole).all(axis=1)
    _resize(s, s.n_seen + len(rows))
    _remember_rows(s.header, np.ascontiguousarray(rows[inside]))


@kernel
def _remember_rows(header: Integers, rows: Matrix) -> None:
    for i in range(len(rows)):
        remember(open_state(header), rows[i])


def _resize(s: State, count: int) -> None:
    if 2 * count <= s.seen.size:
        return
    size, keys = 1 << (2 * count - 1).bit_length(), s.seen[s.seen != 0]
    homes = (keys % np.uint64(size)).astype(np.int64)
    order, steps = np.argsort(homes), np.arange(len(keys))
    # In the order of their homes, each key goes to its home or just after the key before it.
    places = np.maximum.accumulate(homes[order] - steps) + steps
    s.seen = np.broadcast_to(np.uint64(0), size)
    s.seen[places[places < size]] = keys[order[places < size]]
    for key in keys[order[places >= size]]:  # These wrap around to the first free places.
        s.seen[s.seen.argmin()] = key
