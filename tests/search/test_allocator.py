"""What a proposer can rely on, tried with the one that docs/architecture.md adds."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from helpers import BOX, Recorder, assert_same, bowls, bracket_problem

import mosad
from mosad._proposers.base import Designs, Turn
from mosad._search import search
from mosad._state import KEPT_APART

_PAGE = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
_NAMES = {"__name__": __name__}
exec(re.search(r"```python\n(.*?class Midpoints.*?)```", _PAGE, re.DOTALL)[1], _NAMES)
Midpoints = _NAMES["Midpoints"]
NO_STRATEGIES = {"leading_chains": False, "restarted_chains": False}
OPTIONS = {"budget": 2000, "seed": 1, "surrogate": False}


@pytest.fixture
def add(monkeypatch):
    """Make a method of this class a part of every search. Returns those that were made."""

    def add(kind):
        made, usual = [], search.methods_for

        def methods_for(history):
            made.append(kind())
            return [made[-1], *usual(history)]

        monkeypatch.setattr(search, "methods_for", methods_for)
        return made

    return add


def test_its_designs_are_valid_and_new(add):
    made, problem = add(Midpoints), bracket_problem()
    f = Recorder(problem.evaluate)
    mosad.optimize(bracket_problem(f), **OPTIONS)
    assert made[0].count > 50
    assert len(set(map(repr, f.designs))) == 2000
    assert all(design["ribs"] in range(1, 9) for design in f.designs)


def test_a_checkpoint_holds_its_fields_and_its_random_numbers(add, tmp_path):
    add(Midpoints)

    def finished(save_every):
        optimizer = mosad.Optimizer(bounds=BOX, **OPTIONS)
        while not optimizer.done:
            optimizer.tell(batch := optimizer.ask(), [bowls(x) for x in batch.designs])
            if optimizer.n_evals % save_every == 0:
                optimizer.save(tmp_path / "search.npz")
                optimizer = mosad.Optimizer.load(tmp_path / "search.npz")
        return optimizer.result(), optimizer._search.allocator.find(Midpoints).count

    (broken, count), (unbroken, expected) = finished(304), finished(10**6)
    assert_same(broken, unbroken)
    assert count == expected > 0


@pytest.mark.parametrize(("tolerance", "least", "most"), [(np.inf, 500, 1100), (2.0, 20, 250)])
def test_one_that_gains_nothing_rests(add, tolerance, least, most):
    @dataclass
    class Corners(Midpoints):
        def turn(self, history):
            return None if history.state.sampling else Turn(1.0, 24, tolerance)

        def propose(self, history, count, rng):
            self.count += count
            return Designs(rng.uniform(1.9, 2, (count, 2)))

    made = add(Corners)
    mosad.optimize(bowls, BOX, **OPTIONS)
    assert least < made[0].count < most


def test_one_that_raises_is_retired_and_the_run_goes_on(add):
    class Faulty(Midpoints):
        def propose(self, history, count, rng):
            raise IndexError("off by one")

    add(Faulty)
    with pytest.warns(RuntimeWarning, match="without its midpoints"):
        result = mosad.optimize(bowls, BOX, **OPTIONS)
    assert result.n_evals == 2000 and "off by one" in str(result)


def test_a_chain_that_was_crowded_out_at_first_still_starts_from_a_design(add):
    class Crowding(Midpoints):
        treatment = KEPT_APART

        def turn(self, history):
            return None if history.state.sampling or self.count else Turn(np.inf, 16)

    earlier = mosad.optimize(bowls, [(1, 2)] * 2, algorithm="de", budget=100, seed=1)
    add(Crowding)
    f, settings = Recorder(bowls), mosad.Settings.preset("auto", chain_length=9, **NO_STRATEGIES)
    mosad.optimize(f, [(1, 2)] * 2, algorithm=settings, evaluated=earlier, **OPTIONS)
    assert np.min(f.designs) >= 1
