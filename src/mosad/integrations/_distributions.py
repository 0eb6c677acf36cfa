"""Optuna's distributions as genes, by way of a value's position from 0 to 1 within its range."""

from __future__ import annotations

import math
from typing import Any

from optuna.distributions import CategoricalDistribution, IntDistribution

from mosad._model.variables import Choice, Integer, Real, Variable

_MOST_LEVELS = 2**40


def variable_for(distribution: Any) -> Variable:
    """A variable whose gene is a value's index, a whole number's logarithm, or a position."""
    levels = _levels(distribution)
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(levels))
    if _is_log_integer(distribution):
        return Integer(distribution.low, distribution.high, log=True)
    return Integer(0, levels - 1) if levels else Real(0, 1)


def gene_at(distribution: Any, position: float) -> float:
    """The gene for a position."""
    if _is_log_integer(distribution):
        return math.log(value_at(distribution, position))
    levels = _levels(distribution)
    return min(int(position * levels), levels - 1) if levels else position


def position_of_gene(distribution: Any, gene: float, within: float) -> float:
    """An index stands for a stretch of positions, and `within` says how far along it."""
    if _is_log_integer(distribution):
        return position_of(distribution, round(math.exp(gene)))
    levels = _levels(distribution)
    return (gene + within) / levels if levels else gene


def value_at(distribution: Any, position: float) -> Any:
    """The value at a position, of the type that Optuna expects."""
    d = distribution
    if isinstance(d, CategoricalDistribution):
        return d.choices[int(gene_at(d, position))]
    if _levels(d):
        value = d.low + gene_at(d, position) * d.step
        if isinstance(value, float) and d.low < d.high:  # 0.3, and not 0.30000000000000004
            value = round(value, 9 - math.floor(math.log10(d.step)))
    else:
        low, high = _ends(d)
        value = low + position * (high - low)
        value = math.exp(value) if d.log else value
        if d.step:
            value = d.low + round((value - d.low) / d.step) * d.step
    value = min(max(value, d.low), d.high)
    return int(value) if isinstance(d, IntDistribution) else float(value)


def position_of(distribution: Any, value: Any) -> float:
    """The inverse of `value_at`. An enqueued value may lie outside, and counts as the bound."""
    d, number = distribution, distribution.to_internal_repr(value)
    if isinstance(d, CategoricalDistribution):
        return position_of_gene(d, number, 0.5)
    number = min(max(number, d.low), d.high)
    if _levels(d):
        return position_of_gene(d, round((number - d.low) / d.step), 0.5)
    low, high = _ends(d)
    return ((math.log(number) if d.log else number) - low) / (high - low) if high > low else 0.5


def _is_log_integer(distribution: Any) -> bool:
    is_whole = isinstance(distribution, IntDistribution)
    return bool(is_whole and distribution.log and distribution.high <= 10**12)


def _levels(distribution: Any) -> int:
    """The number of evenly spaced values, or 0 for a range that is searched as a real one."""
    if isinstance(distribution, CategoricalDistribution):
        return len(distribution.choices)
    if distribution.log or not distribution.step:
        return 0
    levels = round((distribution.high - distribution.low) / distribution.step) + 1
    return levels if levels <= _MOST_LEVELS else 0


def _ends(distribution: Any) -> tuple[float, float]:
    half = (distribution.step or 0) / 2  # So that rounding gives the two ends their full share.
    low, high = distribution.low - half, distribution.high + half
    return (math.log(low), math.log(high)) if distribution.log else (low, high)
