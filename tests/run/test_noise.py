import json
from collections import Counter

import numpy as np
import pytest
from helpers import BOX, assert_same, bowls, dominated, parse_csv

import mosad
from mosad.indicators import igd


def noisy_bowls(deviation=0.05):
    rng = np.random.default_rng(0)
    return lambda x: np.add(bowls(x), rng.normal(0, deviation, 2))


def errors_of(result):
    return np.array([bowls(x) for x in result.X]) - result.F


def test_the_front_is_near_the_true_one_and_its_values_are_not_too_good():
    problem, rng = mosad.problems.get("DTLZ2", n_obj=3, n_var=10), np.random.default_rng(1)
    result = mosad.optimize(
        lambda X: problem.evaluate(X) + rng.normal(0, 0.1, (len(X), 3)),
        problem.bounds,
        vectorized=True,
        noisy=True,
        budget=10_000,
        seed=1,
    )
    true = problem.evaluate(result.X)
    assert result.n_evals == 10_000 and not dominated(result.F).any()
    assert igd(true, problem.pareto_front()) < 0.14
    assert (true - result.F).mean() < 0.03
    assert ((true - result.F) / result.standard_errors).std() == pytest.approx(1, abs=0.25)


def test_each_value_is_the_mean_of_its_designs_last_samples():
    f, samples = noisy_bowls(), {}

    def recorded(x):
        samples.setdefault(tuple(x), []).append(f(x))
        return samples[tuple(x)][-1] * [1, -1]

    problem = mosad.Problem(recorded, BOX, objectives={"cost": "min", "gain": "max"})
    result = mosad.optimize(problem, noisy=True, budget=1000, seed=1)
    assert len(result.F) > 5 and result.n_samples.min() >= 8
    for x, values, count, errors in zip(
        result.X, result.F, result.n_samples, result.standard_errors, strict=True
    ):
        own = np.array(samples[tuple(x)])
        np.testing.assert_allclose(values * [1, -1], own[-count:].mean(axis=0))
        np.testing.assert_allclose(errors, own.std(axis=0, ddof=1) / np.sqrt(count))


@pytest.mark.parametrize(
    "options", [{"budget": 60}, {"budget": 1200, "algorithm": "de"}, {"budget": 600, "workers": 2}]
)
def test_it_works_with_surrogates_the_papers_presets_and_workers(options):
    result = mosad.optimize(noisy_bowls(), BOX, noisy=True, seed=1, **options)
    assert result.n_evals == options["budget"]
    assert len(result.F) >= 3 and result.n_samples.min() >= 4
    assert abs(errors_of(result)).max() < 0.1
    assert np.median(abs(result.X[:, 1])) < 0.3


def test_the_folder_has_the_errors_and_remembers_the_noise(tmp_path):
    first = mosad.optimize(noisy_bowls(), BOX, noisy=True, budget=500, seed=1, out=tmp_path)
    heading, *rows = parse_csv((tmp_path / "front.csv").read_text())
    assert heading[-3:] == ["f1_standard_error", "f2_standard_error", "n_samples"]
    np.testing.assert_allclose(np.array(rows, dtype=float)[:, -3:-1], first.standard_errors)
    assert json.loads((tmp_path / "run.json").read_text())["noisy"]
    assert "f2_standard_error" in first.report(tmp_path).read_text(encoding="utf-8")
    np.testing.assert_array_equal(mosad.load(tmp_path).n_samples, first.n_samples)
    longer = mosad.resume(tmp_path, noisy_bowls(), budget=1500)
    assert len(longer.F) > len(first.F) and longer.n_samples.min() >= 8


def test_a_checkpoint_goes_on_exactly_and_an_early_result_warns_of_luck(tmp_path):
    def finished(save_every):
        optimizer, f = mosad.Optimizer(bounds=BOX, noisy=True, budget=480, seed=1), noisy_bowls()
        while not optimizer.done:
            optimizer.tell(batch := optimizer.ask(), [f(x) for x in batch.designs])
            if optimizer.n_evals % save_every == 0:
                is_early = optimizer.n_evals < 360  # The last quarter goes to the finalists.
                assert not is_early or "too good" in optimizer.result().notes[-1]
                optimizer.save(tmp_path / "search.npz")
                optimizer = mosad.Optimizer.load(tmp_path / "search.npz")
        return optimizer.result()

    assert_same(finished(64), finished(10**6))


def test_repeated_rows_of_earlier_results_are_all_samples():
    sheet = {"x1": [0.5] * 3, "x2": [0.0] * 3, "f1": [0.1, 0.2, 0.6], "f2": [0.3] * 3}
    result = mosad.Optimizer(bounds=BOX, evaluated=sheet, noisy=True, budget=500).result()
    np.testing.assert_allclose(result.F, [[0.3, 0.3]])
    assert result.n_samples.tolist() == [3]


@pytest.mark.parametrize("surrogate", [False, True])
def test_a_small_space_is_repeated_and_failures_are_passed_over(surrogate):
    rng, calls = np.random.default_rng(0), Counter()

    def f(design):
        calls[k := design["k"]] += 1
        return (np.nan, 0) if rng.random() < 0.1 else rng.normal([k, abs(k - 2)], 0.1)

    problem = mosad.Problem(f, variables={"k": mosad.Integer(0, 4)})
    result = mosad.optimize(problem, noisy=True, budget=80, seed=1, surrogate=surrogate)
    assert calls.total() == 80
    assert result.X.ravel().tolist() == [0, 1, 2]


def test_a_noisy_constraint_is_met_by_its_true_value():
    rng = np.random.default_rng(1)
    result = mosad.optimize(
        noisy_bowls(0.01),
        BOX,
        constraints=lambda x: [0.3 - x[1] + rng.normal(0, 0.05)],
        noisy=True,
        budget=2000,
        seed=1,
    )
    assert result.feasible and np.quantile(result.X[:, 1], 0.2) > 0.29


def test_noisy_is_true_or_false():
    assert mosad.optimize(bowls, BOX, budget=20, surrogate=False).standard_errors is None
    with pytest.raises(mosad.InputError, match="noisy must be True or False"):
        mosad.optimize(bowls, BOX, noisy=0.1)
