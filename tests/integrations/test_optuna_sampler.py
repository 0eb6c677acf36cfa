"""The sampler under Optuna's own tests, and in the situations that studies get into."""

import pickle
import threading

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.testing import pytest_samplers

import mosad
from mosad.integrations._distributions import position_of, value_at
from mosad.integrations.optuna import MOSADSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
COMPLETE = optuna.trial.TrialState.COMPLETE


class TestOptunasOwn(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: MOSADSampler(budget=50, seed=1)


def new_study(budget=400, seed=1, directions=("minimize", "minimize"), **more):
    return optuna.create_study(directions=directions, sampler=MOSADSampler(budget, seed), **more)


def bowl(trial):
    """The values add up to 1 on the front, and to about 2.5 at random."""
    x = trial.suggest_float("x", 0, 1)
    waste = sum((trial.suggest_float(f"y{i}", -1, 1) - 0.3) ** 2 for i in range(2))
    return x + waste, 1 - x + waste


def late_waste(study, last=60):
    """The median excess of the last trials over the front."""
    return np.median([sum(t.values) - 1 for t in study.trials[-last:] if t.state == COMPLETE])


def test_it_converges_and_a_seed_repeats():
    studies = [new_study(seed=seed) for seed in (1, 1, 2)]
    for study in studies:
        study.optimize(bowl, n_trials=400)
        assert late_waste(study) < 0.2
    first, again, other = ([t.params for t in study.trials] for study in studies)
    assert first == again != other


def test_directions_and_every_kind_of_parameter():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        waste = abs(np.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4) / 3
        waste += abs(np.log10(trial.suggest_int("units", 1, 1000, log=True)) - 1) / 3
        waste += abs(trial.suggest_int("layers", 2, 10, step=2) - 4) / 4
        waste += abs(trial.suggest_float("drop", 0, 1, step=0.25) - 0.75)
        waste += trial.suggest_categorical("kind", ["a", None, 3]) is not None
        return x + waste, x - waste

    study = new_study(600, directions=["minimize", "maximize"])
    study.optimize(objective, n_trials=600)
    best = min(study.trials, key=lambda t: t.values[0] - t.values[1]).params
    assert (best["layers"], best["drop"], best["kind"]) == (4, 0.75, None)
    assert 3e-5 < best["rate"] < 3e-4 and 5 <= best["units"] <= 20


def test_conditional_parameters_and_dependent_ranges_are_searched():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if trial.suggest_categorical("model", ["poor", "good"]) == "poor":
            waste = 0.5 + trial.suggest_float("p", 0, 1)
        else:
            waste = trial.suggest_float("g", 0, 1) + trial.suggest_float("h", x, x + 1) - x
        return x + waste, 1 - x + waste

    study = new_study(600)
    study.optimize(objective, n_trials=600)
    assert late_waste(study) < 0.4


def test_failed_pruned_and_infinite_trials():
    def objective(trial):
        values = bowl(trial)
        if trial.number < 30 or trial.number % 7 == 0:
            raise RuntimeError
        if trial.params["y0"] < -0.5:
            raise optuna.TrialPruned
        return (np.inf, 0) if trial.params["y1"] < -0.5 else values

    study = new_study(500)
    study.optimize(objective, n_trials=500, catch=RuntimeError)
    assert late_waste(study) < 0.3


def test_trials_told_late_out_of_order_or_never():
    study, running, chance = new_study(800), [], np.random.default_rng(1)
    bowl(study.ask())  # Never told.
    for _ in range(800):
        trial = study.ask()
        running.append((trial, bowl(trial)))
        if len(running) > 40:  # More than a batch.
            study.tell(*running.pop(chance.integers(len(running))))
    assert late_waste(study, last=120) < 0.5


def test_threads():
    together = threading.Barrier(4, timeout=60)

    def objective(trial):
        values = bowl(trial)
        together.wait()
        return values

    study = new_study()
    study.optimize(objective, n_trials=400, n_jobs=4)
    assert all(t.state == COMPLETE for t in study.trials) and late_waste(study) < 0.6


def test_an_enqueued_trial_guides_the_search():
    def needle(trial):
        x = trial.suggest_float("x", 0, 1)
        code = [trial.suggest_categorical(f"c{i}", range(30)) for i in range(3)]
        return x + (code != [7, 8, 9]), 1 - x + (code != [7, 8, 9])

    study = new_study(320)
    study.optimize(needle, n_trials=30)
    study.enqueue_trial({"c0": 7, "c1": 8, "c2": 9})
    study.optimize(needle, n_trials=270)
    assert sum(sum(t.values) < 1.5 for t in study.trials) > 20


@pytest.mark.parametrize("budget", [1, 50])
def test_more_trials_than_the_budget(budget):
    sampler = MOSADSampler(budget, seed=1, surrogate=False)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    study.optimize(bowl, n_trials=400)
    assert late_waste(study) < 0.3


def test_a_small_budget_uses_surrogates():
    study = new_study(30)
    study.optimize(bowl, n_trials=40)
    assert late_waste(study, last=15) < 0.1


def test_a_small_space_is_covered_and_then_repeated():
    study = new_study(100)
    study.optimize(lambda t: (t.suggest_int("a", 0, 4), t.suggest_int("b", 0, 5)), n_trials=50)
    assert len({tuple(t.values) for t in study.trials[:30]}) == 30 and len(study.trials) == 50


def test_a_reopened_study_goes_on_from_its_trials(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)  # The journal syncs after every entry.
    earlier = new_study()
    earlier.optimize(bowl, n_trials=350)
    log = optuna.storages.journal.JournalFileBackend(str(tmp_path / "study.log"))
    storage = optuna.storages.JournalStorage(log)
    new_study(storage=storage, study_name="s").add_trials(earlier.trials)
    study = optuna.load_study(study_name="s", storage=storage, sampler=MOSADSampler(400, 1))
    study.optimize(bowl, n_trials=30)
    assert late_waste(study, last=30) < 0.3
    assert not any(t.params in [e.params for e in earlier.trials[:20]] for t in study.trials[350:])


def test_a_pickled_study_goes_on():
    study = new_study()
    study.optimize(bowl, n_trials=350)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(bowl, n_trials=30)
    assert late_waste(study, last=30) < 0.3


def test_constraints_steer_the_search():
    def objective(trial):
        values = bowl(trial)
        trial.set_constraint("high", 0.8 - trial.params["y0"])
        return values

    study = new_study(500)
    study.optimize(objective, n_trials=500)
    assert 0.75 < np.median([t.params["y0"] for t in study.trials[-60:]]) < 0.95


@pytest.mark.parametrize(
    ("distribution", "values"),
    [
        (IntDistribution(1, 100, log=True), range(1, 101)),
        (IntDistribution(-4, 8, step=3), [-4, -1, 8]),
        (IntDistribution(0, 2**62), [0, 2**62]),
        (FloatDistribution(1e-3, 10, log=True), [1e-3, 0.5, 10]),
        (FloatDistribution(0, 0.3, step=0.1), [0, 0.1, 0.3]),
        (CategoricalDistribution([5, 7]), [5, 7]),
    ],
)
def test_values_survive_the_passage_to_genes(distribution, values):
    back = [value_at(distribution, position_of(distribution, value)) for value in values]
    assert back == pytest.approx(list(values))


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(mosad.InputError, match="budget"):
        MOSADSampler(budget=0)
    with pytest.raises(mosad.InputError, match="Did you mean 'auto'"):
        MOSADSampler(algorithm="atuo")


@pytest.mark.parametrize("seed", range(4))
def test_parallel_trials_in_a_small_space_may_repeat_one_another(seed):
    study, running = new_study(seed=seed), []
    for _ in range(80):
        trial = study.ask()
        a, b = trial.suggest_int("a", 0, 4), trial.suggest_int("b", 0, 4)
        running.append((trial, (a + b, 4 - a + b)))
        if len(running) > 8:
            study.tell(*running.pop(0))
    assert len({tuple(t.params.values()) for t in study.trials}) == 25


def test_steps_come_as_typed_and_log_integers_do_not_repeat():
    def objective(trial):
        rate = trial.suggest_float("rate", 0, 0.7, step=0.1)
        units = trial.suggest_int("units", 1, 512, log=True)
        return units + rate, units - rate

    study = new_study()
    study.optimize(objective, n_trials=80)
    tried = [tuple(trial.params.values()) for trial in study.trials]
    assert all(rate == round(rate, 1) for rate, _ in tried)
    assert len(set(tried)) == 80
