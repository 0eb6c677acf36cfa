"""Which variables drive an output: Sobol's total effects, on a model that has been checked."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from mosad._files.options import listing
from mosad._model.space import Space
from mosad._proposers.models.encoding import Encoding, farthest_first, squared_distances
from mosad._proposers.models.observations import LARGEST, is_penalty

#: A model is trusted if it predicts this share of the variation in designs that it has not seen.
LEAST_FIT = 0.8
MOST_INPUTS = 40
_MOST_ROWS, _STEPS, _SAMPLES = 130, 25, 400
# It is tested on so many regions in turn, along the variables that have at least so many values.
_FOLDS, _FEWEST_VALUES = 8, 5
# Designs that are closer than this, with each variable from -1 to 1, count as one. Otherwise a
# design would be predicted from its near twin, and any model would seem to fit.
_TWINS = 0.15
# A variable's effect cannot be told from the others' if they predict this share of its variation.
_TIED = 0.9
# A variable has a direction if so much more of its effect goes one way than the other.
_ONE_WAY = 0.85


@dataclass(frozen=True)
class Effects:
    """What a model says of one output.

    Attributes:
        n_rows: How many designs the model learnt from.
        fit: Cross-validated R^2; None if there was no model, for the reason in `obstacle`.
        shares: Each variable's part of the sum of the total effects. Empty for a poor fit.
        directions: 1 where the output rises with the variable, -1 where it falls, and else 0.
        tied: The variables that moved together in these designs. They have one share between them.
    """

    n_rows: int = 0
    fit: float | None = None
    obstacle: str = ""
    shares: dict[str, float] = field(default_factory=dict)
    directions: dict[str, int] = field(default_factory=dict)
    tied: list[str] = field(default_factory=list)


def obstacle_in(space: Space) -> str:
    """Why there can be no model of these variables, if that is so."""
    if "permutation" in space.kinds:
        return "The models cannot take a permutation."
    if space.n_genes > 10 * MOST_INPUTS or len(Encoding(space).groups) > MOST_INPUTS:
        return f"The models take at most {MOST_INPUTS} variables, with each item counted as one."
    return ""


def effects_on(space: Space, genes: np.ndarray, Y: np.ndarray) -> list[Effects]:
    """For each column of Y. The rows are successful evaluations from all over the space."""
    encoding, found = Encoding(space), []
    inputs, subsets = encoding.inputs(genes), {}
    needed = 10 + 2 * inputs.shape[1]
    for values in Y.T:
        y = (values / (np.median(np.abs(values)) or 1.0)).clip(-LARGEST, LARGEST)
        usable = np.flatnonzero(~(is_penalty(y) | is_penalty(-y)))
        if usable.tobytes() not in subsets:
            subsets[usable.tobytes()] = usable[_spread(inputs[usable], needed)]
        rows = subsets[usable.tobytes()]
        if len(rows) < needed:
            obstacle = (
                f"A model needs {needed} clearly different designs, and there are {len(rows)}."
            )
            found.append(Effects(len(rows), obstacle=obstacle))
        elif np.ptp(y[rows]) <= max(1e-12 * np.abs(y[rows]).max(), 1e-140):
            found.append(
                Effects(
                    len(rows), obstacle="The objective has one value in all the recorded designs."
                )
            )
        else:
            found.append(_modelled(encoding, genes[rows], y[rows]))
    return found


def _spread(inputs: np.ndarray, needed: int) -> np.ndarray:
    """Rows that lie far apart. With few variables, the needed number cannot lie as far apart."""
    if not len(inputs):
        return np.zeros(0, dtype=int)
    order = np.array(farthest_first(inputs, inputs[:0], _MOST_ROWS))
    squares = squared_distances(inputs[order], inputs[order])
    gaps = np.sqrt([squares[i, :i].min(initial=np.inf) for i in range(len(order))])
    return order[gaps >= min(_TWINS, 0.5 * needed ** (-1 / inputs.shape[1]))]


def _modelled(encoding: Encoding, genes: np.ndarray, y: np.ndarray) -> Effects:
    from mosad._proposers.models.process import Likelihood, Process, first_guess  # It loads SciPy.

    tries = []
    for logs in (False, True) if encoding.has_logs else (False,):
        likelihood = Likelihood(encoding.inputs(genes, logs), encoding.groups, y)
        tries.append((*likelihood.maximise(first_guess(encoding.n_free), _STEPS), likelihood, logs))
    _, theta, likelihood, logs = min(tries, key=lambda each: each[0])
    model = Process(likelihood, theta)
    fit = model.quality_across(_regions(likelihood.inputs))
    if not fit >= LEAST_FIT:
        return Effects(len(y), fit)

    # Jansen's estimator: draw one variable afresh, and see how far the output moves.
    parts = {n: part for n, part in encoding.space.genes.items() if np.ptp(genes[:, part], 0).any()}
    tied = _tied(encoding, genes, parts)
    columns = {n: list(range(part.start, part.stop)) for n, part in parts.items() if n not in tied}
    if tied:
        columns[f"{listing(tied)} together"] = [parts[name].start for name in tied]
    first, second = (_draw(encoding, genes, columns.values(), seed) for seed in (1, 2))
    base = model.predict(encoding.inputs(encoding.space.at_rest(first), logs))[0]
    totals, directions = {}, {}
    for name, own in columns.items():
        mixed = first.copy()
        mixed[:, own] = second[:, own]
        change = model.predict(encoding.inputs(encoding.space.at_rest(mixed), logs))[0] - base
        totals[name] = float(np.mean(change**2)) + 1e-300
        rise = np.sign(mixed - first)[:, own[0]] @ change / (np.abs(change).sum() + 1e-300)
        is_one_way = _is_number(encoding, own) and abs(rise) >= _ONE_WAY
        directions[name] = int(np.sign(rise)) if is_one_way else 0
    shares = {name: total / sum(totals.values()) for name, total in totals.items()}
    return Effects(len(y), fit, "", shares, directions, tied)


def _is_number(encoding: Encoding, columns: list[int]) -> bool:
    return len(columns) == 1 and bool(encoding.is_ordered[columns[0]])


def _regions(inputs: np.ndarray) -> np.ndarray:
    """Each row's fold. A search evaluates designs in clumps, so a model that is tested on one
    design at a time seems far better than it is. No fold is a whole value of a category, though,
    for nothing could predict that."""
    points = inputs[:, [len(np.unique(column)) >= _FEWEST_VALUES for column in inputs.T]]
    if not points.size:
        return np.arange(len(inputs)) % _FOLDS
    centres = points[farthest_first(points, points[:0], _FOLDS)]
    return squared_distances(points, centres).argmin(axis=1)


def _draw(
    encoding: Encoding, genes: np.ndarray, groups: Iterable[list[int]], seed: int
) -> np.ndarray:
    """Designs whose groups of genes are independent, and even over the values that were tried."""
    rng, drawn = np.random.default_rng(seed), np.tile(genes[0], (_SAMPLES, 1))
    for own in groups:
        tried, shares = np.unique(genes[:, own], axis=0), rng.permutation(_SAMPLES) / _SAMPLES
        if _is_number(encoding, own) and len(tried) > 10:
            drawn[:, own] = tried[0] + shares[:, None] * (tried[-1] - tried[0])
        else:
            drawn[:, own] = tried[(shares * len(tried)).astype(int)]
    return drawn


def _tied(encoding: Encoding, genes: np.ndarray, parts: dict[str, slice]) -> list[str]:
    """The ordered variables that a linear function of the others predicts."""
    names = [name for name, part in parts.items() if encoding.is_ordered[part.start]]
    if len(names) < 2:
        return []
    values = genes[:, [parts[name].start for name in names]]
    values = (values - values.min(axis=0)) / np.ptp(values, axis=0)
    inflation = np.linalg.inv(np.corrcoef(values.T) + 1e-6 * np.eye(len(names))).diagonal()
    tied = [name for name, each in zip(names, inflation, strict=True) if 1 - 1 / each > _TIED]
    return tied if len(tied) > 1 else []
