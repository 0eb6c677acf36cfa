"""`Repairer`: from any designs to ones nearby that meet all the rules."""

from __future__ import annotations

import functools

import numpy as np

from mosad._model.rules import Rules
from mosad._repair.batch import enforce
from mosad._repair.listing import list_designs
from mosad._repair.moves import Moves
from mosad._repair.polytope import Polytope
from mosad._repair.slopes import Slopes, violation
from mosad._repair.starting import search_for_designs, spread
from mosad._state import State

#: For a design that breaks a function's rule: the sets of slopes that are measured, the small moves
#: that are tried on it, and the times that it goes halfway back to its parent.
_SLOPE_ROUNDS, _TRIES, _RETREATS = 2, 5, 4
#: The sets of slopes for a design that has no parent.
_FIRST_SLOPE_ROUNDS = 8


class Repairer:
    """One run's access to the rules. It holds scratch space, so threads must not share one.

    What it returns depends only on its arguments, the rules and the seed.
    """

    def __init__(self, rules: Rules, seed: int) -> None:
        self.rules, self.space, self.seed = rules, rules.space, seed
        self.polytope = Polytope(rules.linear)
        self.moves = Moves(self.space, self.polytope.ranges)
        self.slopes = Slopes(rules, self.polytope)

    def enforce(self, s: State) -> None:
        """Bring the annealer's batch within the rules, and keep its designs new."""
        enforce(self, s, insists=True)

    def enforce_quickly(self, s: State) -> None:
        """The same for a search of models, in which a repeated design costs next to nothing."""
        enforce(self, s, insists=False)

    def spread(self, genes: np.ndarray, known: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Keep those of these random designs that meet the rules, and replace the others.

        Args:
            known: Designs of the space, of which any that meet the rules are of help.

        Raises:
            InputError: No design that meets the rules was found.
        """
        genes, broken = genes.copy(), ~self.rules.hold(genes)
        if broken.any():
            known = np.vstack([genes[~broken], known[self.rules.hold(known)]])
            genes[broken] = spread(self, genes[broken], known, rng)
        return self.space.at_rest(genes)

    def begin_batch(self) -> None:
        """Forget what was measured for the last one, which a resumed run would not know."""
        self.slopes.shared = None

    def repair(
        self, genes: np.ndarray, parents: np.ndarray | None, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Designs near these, and which of them meet the rules.

        Args:
            parents: For each, the design that it was made from, which meets the rules.
        """
        genes, met = self.polytope.repair(genes, parents, rng)
        if not self.rules.are_linear:
            excess = self.violations(genes, met)
            if self.slopes.are_used and (todo := met & (excess > 0)).any():
                rounds = _FIRST_SLOPE_ROUNDS if parents is None else _SLOPE_ROUNDS
                origins = None if parents is None else parents[todo]
                genes[todo], G = self.slopes.follow(genes[todo], origins, rounds, rng)
                excess[todo] = violation(G)
            if self.space.is_whole.any():
                self.descend(genes, excess, _TRIES, rng, parents)
            met = excess == 0
        for _ in range(0 if parents is None else _RETREATS):
            todo = np.flatnonzero(~met)
            if parents is None or not len(todo):
                break
            middle = self.moves.halfway(genes[todo], parents[todo], rng)
            genes[todo], is_linear = self.polytope.repair(middle, parents[todo], rng)
            met[todo] = self.violations(genes[todo], is_linear) == 0
        return self.space.at_rest(genes), met

    def wake(self, genes: np.ndarray, parents: np.ndarray, rng: np.random.Generator) -> None:
        """Draw a value for each variable that has just become active, and is still at rest.

        A discrete space is left alone: its memory would count the design at rest as evaluated.
        """
        space = self.space
        if space.conditions and not space.is_discrete:
            drawn, before = self.moves.draw(len(genes), rng), space.active(parents)
            for name, part in ((name, space.genes[name]) for name in space.conditions):
                is_new = ~before[name] & (genes[:, part] == space.resting[name]).all(axis=1)
                genes[is_new, part] = drawn[is_new, part]

    def violations(self, genes: np.ndarray, is_linear: np.ndarray) -> np.ndarray:
        """By how much each design breaks the functions' rules; infinite if it breaks the others."""
        excess = np.where(is_linear, 0.0, np.inf)
        if not self.rules.are_linear and is_linear.any():
            excess[is_linear] = violation(self.rules.function_values(genes[is_linear]))
        return excess

    def descend(
        self,
        genes: np.ndarray,
        excess: np.ndarray,
        tries: int,
        rng: np.random.Generator,
        parents: np.ndarray | None = None,
    ) -> None:
        """Take small moves that lower the violation. Both arrays are changed.

        Without parents to stay near, it also takes those that leave the violation as it is.
        """
        for _ in range(tries):
            todo = np.flatnonzero(excess > 0)
            if not len(todo):
                return
            moved = self.moves.nudged(genes[todo], rng, None if parents is None else parents[todo])
            moved, is_linear = self.polytope.repair(moved, genes[todo], rng)
            after = self.violations(moved, is_linear)
            taken = after <= excess[todo] if parents is None else after < excess[todo]
            genes[todo[taken]], excess[todo[taken]] = moved[taken], after[taken]

    def walk(self, genes: np.ndarray, steps: int, rng: np.random.Generator) -> np.ndarray:
        """A random walk from designs that meet the rules, through such designs."""
        for _ in range(steps):
            moved, is_linear = self.polytope.repair(self.moves.nudged(genes, rng), genes, rng)
            genes = np.where((self.violations(moved, is_linear) == 0)[:, None], moved, genes)
        return genes

    @functools.cached_property
    def anchors(self) -> np.ndarray:
        """A few designs that meet the rules, from a long search. There may be none."""
        return search_for_designs(self, np.random.default_rng([self.seed, 2]))

    @functools.cached_property
    def all_designs(self) -> np.ndarray | None:
        """Every design that meets the rules, in a random order; None if they are too many."""
        found = list_designs(self.rules)
        return None if found is None else np.random.default_rng(self.seed).permutation(found)
