"""Designs that fill the space, for the start and for when nothing better is known."""

from __future__ import annotations

import numpy as np

from mosad._proposers.models.encoding import Encoding, farthest_first, squared_distances

_TRIES = 20
#: How far rounding may move each of the models' inputs.
_ROUNDING = 0.005


class Taken:
    """The designs that have been evaluated or handed out, and so may not be proposed again."""

    def __init__(self, genes: np.ndarray) -> None:
        self.genes = genes
        self._keys = set(_keys(genes))

    def __contains__(self, row: np.ndarray) -> bool:
        return _keys(row[None])[0] in self._keys

    def add(self, row: np.ndarray) -> None:
        self.genes = np.vstack([self.genes, row])
        self._keys.update(_keys(row[None]))

    def new_among(self, rows: np.ndarray) -> np.ndarray:
        """Indices of the rows that are not taken, with repeats left out."""
        distinct = {key: i for i, key in enumerate(_keys(rows))}
        return np.array([i for key, i in distinct.items() if key not in self._keys], dtype=int)


def latin_hypercube(encoding: Encoding, count: int, rng: np.random.Generator) -> np.ndarray:
    """Of several Latin hypercubes, the one whose two nearest designs are farthest apart."""

    def draw() -> np.ndarray:
        strata = rng.random((count, len(encoding.low))).argsort(axis=0)
        return encoding.from_unit((strata + rng.random(strata.shape)) / count)

    def least_gap(genes: np.ndarray) -> float:
        inputs = encoding.inputs(genes)
        return squared_distances(inputs, inputs)[np.triu_indices(count, 1)].min(initial=np.inf)

    return max((draw() for _ in range(_TRIES)), key=least_gap) if count <= 200 else draw()


def within_rules(
    encoding: Encoding, plan: np.ndarray, taken: Taken, rng: np.random.Generator
) -> np.ndarray:
    """Designs that meet the rules, as many as planned or, where the plan breaks one, more."""
    if encoding.repairer is None or encoding.allows(plan).all():
        return plan
    more = encoding.from_unit(rng.random((min(3 * len(plan), 200), plan.shape[1])))
    known = taken.genes[encoding.space.inside(taken.genes)][-50:]
    encoding.repairer.begin_batch()
    return encoding.repairer.spread(np.vstack([plan, more]), known, rng)


def fill_space(
    encoding: Encoding, plan: np.ndarray, taken: Taken, count: int, rng: np.random.Generator
) -> None:
    """Add `count` designs to `taken`, far from the others: from `plan`, then random ones.

    There are fewer only if the space has no more.
    """
    if count <= 0:
        return
    total = len(taken.genes) + count
    others = encoding.inputs(taken.genes[-2000:])
    # A planned design may have been rounded before it was evaluated.
    gaps = squared_distances(encoding.inputs(plan), others).min(axis=1, initial=np.inf)
    pool = plan[gaps > _ROUNDING**2 * encoding.n_free]
    pool = pool[taken.new_among(pool)]
    while (wanted := total - len(taken.genes)) > 0:
        if not len(pool):
            pool = _new_designs(encoding, taken, wanted, rng)
        if not len(pool):
            return
        for i in farthest_first(encoding.inputs(pool), others, wanted):
            taken.add(pool[i])
        pool, others = pool[:0], encoding.inputs(taken.genes[-2000:])


def _new_designs(
    encoding: Encoding, taken: Taken, count: int, rng: np.random.Generator
) -> np.ndarray:
    """A few times `count` designs to choose from. With many more, corners would always win."""
    space = encoding.space
    if space.is_discrete and space.count <= 4 * (len(taken.genes) + count):
        pool = rng.permutation(space.all_designs())
        pool = pool[encoding.allows(pool)]
    else:
        for size in (4 * count + 20, 40 * count + 2000):  # On a log scale, draws often repeat.
            pool = encoding.from_unit(rng.random((size, space.n_genes)))
            pool = within_rules(encoding, pool, taken, rng)
            if len(taken.new_among(pool)):
                break
            if encoding.repairer is not None and encoding.repairer.all_designs is not None:
                pool = encoding.repairer.all_designs
                break
    return pool[taken.new_among(pool)][: 4 * count + 4]


def _keys(rows: np.ndarray) -> list[bytes]:
    normal = np.ascontiguousarray(rows + 0.0)  # The sum turns -0.0 into 0.0.
    return normal.view(f"V{normal.itemsize * rows.shape[1]}").ravel().tolist()
