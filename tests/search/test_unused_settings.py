"""No setting is ignored in silence."""

import dataclasses

import numpy as np
import pytest

import mosad

CHANGES = {
    "scale_factor": 0.9,
    "crossover_rate": 0.3,
    "crossover_probability": 0.5,
    "crossover_index": 3.0,
    "mutation_probability": 0.9,
    "mutation_index": 3.0,
    "mutation": "printed",
    "repair": "redraw",
    "neighbours": 4,
    "local_mating": 0.3,
    "augmentation": 0.2,
}
SWITCHES = [name for name, value in mosad.Settings()._stated().items() if value is False]
PROBLEM = mosad.problems.get("ZDT1", n_var=4)


def run(settings):
    return mosad.optimize(PROBLEM, algorithm=settings, budget=2500, seed=1, surrogate=False)


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize("preset", ["de", "cgo", "auto"])
@pytest.mark.parametrize("name", [*CHANGES, *SWITCHES])
def test_a_setting_changes_the_result_or_is_said_not_to(preset, name):
    usual = mosad.Settings.preset(preset)
    changed = run(dataclasses.replace(usual, **{name: CHANGES.get(name, not getattr(usual, name))}))
    is_said = any(note.startswith(f"{name}=") for note in changed.notes)
    is_same = np.array_equal(changed.population.X, run(usual).population.X)
    if (preset, name) != ("auto", "warp_scales"):  # It is at work, and finds nothing to warp.
        assert is_said == is_same


def test_the_warning_names_what_the_setting_needs():
    with pytest.warns(
        UserWarning, match="fill_gaps=True has no effect. It needs normalise=True, and"
    ):
        run(mosad.Settings.preset("de", fill_gaps=True))


def test_what_another_change_turns_off_is_said_too():
    with pytest.warns(UserWarning, match="has no effect"):
        result = run(mosad.Settings.preset("auto", offers=0))
    assert "leading_chains=True has no effect. It needs offers above 0." in result.notes
    assert not run("auto").notes
