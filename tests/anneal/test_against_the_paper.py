import functools

import numpy as np
import pytest
from helpers import SplitMix

import mosad
from mosad import parts
from mosad._anneal.weights import spread_weights

PRESETS = ["de", "cgo", "de-published", "cgo-published"]


def transcribed(f, bounds, m, settings, budget, seed):
    """The plain listing's population, and its evaluations, with the compiled random numbers."""
    rng, calls = SplitMix(seed), []

    def repair(x):
        if settings.repair == "clip":
            return np.clip(x, *np.transpose(bounds[: len(x)]))
        pairs = zip(x, bounds, strict=False)
        return np.array([v if a <= v <= b else a + rng.random() * (b - a) for v, (a, b) in pairs])

    def worsened(new, old, temperature):
        return parts.boltzmann(np.maximum(new, old), old, temperature)

    perturbations = {
        "de": functools.partial(parts.de, crossover_rate=settings.crossover_rate),
        "cgo": functools.partial(
            parts.cgo, bounds=bounds, mutation_probability=1 / m, mutation=settings.mutation
        ),
    }
    P, _ = parts.anneal(
        lambda x: calls.append(x) or f(x),
        bounds,
        spread_weights(settings.population, m),
        budget,
        rng,
        perturbation=functools.partial(perturbations[settings.perturbation], repair=repair),
        acceptance=worsened if settings.acceptance == "worsened" else parts.boltzmann,
        cooling=functools.partial(parts.geometric, factor=settings.cooling),
        chain_length=settings.chain_length,
        initial_temperature=settings.initial_temperature,
    )
    return P, len(calls)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(("name", "m"), [("DTLZ2", 3), ("DTLZ1", 5), ("UF1", 2)])
def test_the_same_random_numbers_give_the_listings_population(preset, name, m):
    problem = mosad.problems.get(name, n_obj=m)
    settings = mosad.Settings.preset(preset, population=12, chain_length=5, cooling=0.8)

    def f(x):
        return problem.evaluate(np.array(x)).tolist()

    P, _ = transcribed(f, problem.bounds.tolist(), m, settings, 2003, seed=4)
    result = mosad.optimize(problem, algorithm=settings, budget=2003, seed=4)
    np.testing.assert_allclose(result.population.X, P, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("preset", ["de", "cgo"])
@pytest.mark.parametrize("acceptance", ["engrand", "worsened"])
def test_so_they_do_with_zero_and_negative_objectives_until_cold(preset, acceptance):
    def f(x):
        return [max(x[0], 0.0), x[1] ** 2 - x[0], -1 - x[2] * x[0] ** 2]

    bounds = [(-1.0, 1.0)] * 3
    settings = mosad.Settings.preset(
        preset,
        population=9,
        chain_length=4,
        cooling=0.7,
        initial_temperature=5,
        acceptance=acceptance,
    )
    P, evaluations = transcribed(f, bounds, 3, settings, 10_000, seed=2)
    result = mosad.optimize(f, bounds, algorithm=settings, seed=2)
    assert result.n_evals == evaluations < 10_000
    assert "final temperature" in result.stop_reason
    np.testing.assert_allclose(result.population.X, P, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("name", "m", "chain_length", "published"),
    [
        ("DTLZ1", 3, 20, 0.0257),
        ("DTLZ2", 3, 20, 0.0654),
        ("UF1", 2, 2, 0.125),
        ("UF4", 2, 2, 0.093),
    ],
)
def test_de_published_is_within_15_percent_of_the_papers_igd(
    data, name, m, chain_length, published
):
    front = np.loadtxt(data / "fronts" / f"{name}_{m}.txt")
    settings = mosad.Settings.preset("de-published", chain_length=chain_length)
    runs = [mosad.optimize(name, algorithm=settings, seed=seed) for seed in range(10)]
    mean = np.mean([mosad.indicators.igd(run.population.F, front) for run in runs])
    assert mean == pytest.approx(published, rel=0.15)


def test_table_1_ends_after_50_temperatures():
    history = mosad.optimize("DTLZ2", algorithm="de", seed=1).history
    np.testing.assert_allclose(history["temperature"], 0.98 ** np.arange(50))
    assert history["n_evals"][-1] == 100_000


@pytest.mark.parametrize("preset", PRESETS)
def test_lockstep_gives_whole_batches_and_as_good_a_front(preset):
    problem = mosad.problems.get("DTLZ2")
    sizes, igds = [], []
    for order in ("paper", "lockstep"):
        settings = mosad.Settings.preset(preset, order=order)
        optimizer = mosad.Optimizer(problem, algorithm=settings, seed=1)
        batch = optimizer.ask()
        optimizer.tell(batch, problem.evaluate(batch.X))
        sizes.append(len(optimizer.ask()))
        F = mosad.optimize(problem, algorithm=settings, seed=1).F
        igds.append(mosad.indicators.igd(F, problem.pareto_front()))
    assert sizes == [1, 100]
    assert igds[1] == pytest.approx(igds[0], rel=0.3)
