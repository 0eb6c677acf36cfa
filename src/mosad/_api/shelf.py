"""`suggest --candidates`: the designs that can be run at all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mosad._earlier.designs import explain_outsiders, read_designs
from mosad._earlier.sources import Source
from mosad._errors import InputError
from mosad._model.spec import ProblemSpec
from mosad._proposers.models.encoding import Encoding

MOST_CANDIDATES = 250_000
#: Where some variables are not on the shelf, about so many combinations with them are compared.
_COMBINATIONS = 20_000


@dataclass(frozen=True)
class Shelf:
    """The candidates that the problem allows.

    Attributes:
        rows: For each row of `genes`, its place in the source's table.
        columns: The place there of each variable that the shelf settles.
    """

    source: Source
    genes: np.ndarray
    rows: np.ndarray
    columns: dict[str, int]


def read_shelf(spec: ProblemSpec, source: Source, seed: int) -> Shelf:
    """A variable that it has no column for is free, and is drawn many times for each candidate."""
    space, count = spec.space, len(source.table)
    if count > MOST_CANDIDATES:
        raise InputError(
            f"{source.name} has {count:,} candidates, and the limit is {MOST_CANDIDATES:,}. "
            "Give a sample of them."
        )
    designs = read_designs(spec, source, are_whole=False)
    if not designs.columns:
        raise source.lacks(next(iter(space.variables)), "It needs one for some variable.")
    for row in designs.faults:
        designs.leave_out(source, row)
    rows = np.setdiff1d(np.arange(count), list(designs.faults))
    free = [n for n, v in space.variables.items() if n not in designs.columns and v._count() > 1]
    if free:
        source.table.notes.append(f"{source.name} leaves {', '.join(free)} to be chosen freely.")
        rows = np.repeat(rows, max(_COMBINATIONS // max(count, 1), 1))
    genes = designs.genes[rows]
    if free:
        drawn = Encoding(space).from_unit(np.random.default_rng(seed).random(genes.shape))
        for name in free:
            genes[:, space.genes[name]] = drawn[:, space.genes[name]]
    genes = space.at_rest(genes)
    is_allowed = spec.allows(genes)
    designs.genes[rows] = genes
    explain_outsiders(
        spec, source, designs, np.setdiff1d(rows, rows[is_allowed]), "it was left out"
    )
    if not is_allowed.any():
        raise InputError(
            "\n".join([f"{source.name} has no candidate that the problem allows.", *source.notes])
        )
    return Shelf(source, genes[is_allowed], rows[is_allowed], designs.columns)
