import time

import numpy as np
import pandas as pd
import pytest
from helpers import ALGORITHMS, BOX, Recorder, assert_same, bowls, bracket, bracket_problem

import mosad

DESIGN = {
    "width": 0.5,
    "gap": 0.001,
    "ribs": 2,
    "alloy": "al 7075",
    "order": list("badc"),
    "holes": [3, 8],
}


@pytest.mark.parametrize("start", [DESIGN, [DESIGN, DESIGN], pd.DataFrame([DESIGN])])
def test_a_starting_design_is_evaluated_first_and_once(start):
    f = Recorder(bracket)
    mosad.optimize(bracket_problem(f), start=start, budget=8, seed=1)
    assert f.designs[0] == DESIGN
    assert f.designs.count(DESIGN) == 1


@pytest.mark.parametrize("start", [[1, 0], (1, 0), np.array([[1, 0]]), pd.DataFrame([[1, 0]])])
def test_a_box_starts_from_vectors(start):
    assert mosad.optimize(bowls, BOX, start=start, budget=1).X.tolist() == [[1, 0]]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("as_start", [lambda r: r, mosad.Result.to_frame])
def test_a_run_from_an_earlier_result_is_no_worse(algorithm, as_start):
    earlier = mosad.optimize(bracket_problem(), budget=3000, seed=1)
    later = mosad.optimize(
        bracket_problem(), algorithm=algorithm, start=as_start(earlier), budget=300, points=None
    )
    assert mosad.indicators.igd_plus(later.F * [1, -1], earlier.F * [1, -1]) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"width": 2.5}, "width: .* from 0.1 to 2"),
        ({"ribs": 2.5}, "ribs: .* whole number"),
        ({"alloy": "stele"}, "alloy: .*Did you mean 'steel'"),
        ({"order": list("aabc")}, "order: .*every item once"),
        ({"widht": 1}, "Did you mean 'width'"),
    ],
)
def test_a_bad_start_is_refused_by_name(change, message):
    with pytest.raises(mosad.InputError, match=message):
        mosad.optimize(bracket_problem(), start=DESIGN | change)


def test_a_time_limit_stops_in_mid_batch_and_keeps_what_was_evaluated():
    f = Recorder(lambda x: time.sleep(0.02) or (x[0], -x[0]))
    result = mosad.optimize(f, BOX, budget=100_000, max_time=0.1, seed=1)
    assert "time limit" in result.stop_reason
    assert 1 <= result.n_evals == len(f.designs) == len(result.F) <= 6


@pytest.mark.parametrize("algorithm", ["auto", "de"])
@pytest.mark.parametrize("problem", [mosad.Problem(bowls, BOX), mosad.problems.get("ZDT1")])
def test_a_callback_is_called_once_a_temperature_and_may_stop_the_run(algorithm, problem):
    options, seen = {"algorithm": algorithm, "budget": 8100, "seed": 1}, []
    watched = mosad.optimize(problem, callback=lambda p: seen.append(p.result().n_evals), **options)
    assert seen == watched.history["n_evals"].tolist()[: len(seen)]
    assert len(seen) >= len(watched.history) - 1
    assert_same(watched, mosad.optimize(problem, **options))
    stopped = mosad.optimize(problem, callback=lambda p: p.n_evals >= seen[1], **options)
    assert (stopped.n_evals, stopped.stop_reason) == (seen[1], "The callback asked to stop.")


@pytest.mark.parametrize("algorithm", ["auto", "de"])
def test_on_request_a_run_stops_when_there_is_no_more_progress(algorithm):
    options = {"algorithm": algorithm, "budget": 200_000, "seed": 1, "patience": 5000}
    result = mosad.optimize(bowls, BOX, **options)
    assert "no progress" in result.stop_reason
    assert 5000 < result.n_evals < 100_000
    assert np.median(abs(result.X[:, 1])) < 0.02
    benchmark = mosad.problems.get("ZDT1", n_var=4)
    if algorithm == "auto":  # With a larger budget, a benchmark skips the check for repeats.
        options["budget"] = 50_000
    by_hand = mosad.optimize(benchmark.evaluate, benchmark.bounds, **options)
    assert "no progress" in by_hand.stop_reason
    assert_same(mosad.optimize(benchmark, **options), by_hand)


def test_ctrl_c_within_the_function_returns_the_best_so_far():
    def f(x):
        if len(recorder.designs) == 75:
            raise KeyboardInterrupt
        return bowls(x)

    recorder = Recorder(f)
    with pytest.warns(UserWarning, match="interrupted"):
        result = mosad.optimize(recorder, BOX, seed=1)
    assert result.n_evals == 74
    best = np.min([bowls(x) for x in recorder.designs[:74]], axis=0)
    np.testing.assert_array_equal(result.F.min(axis=0), best)


def test_other_outputs_stay_with_their_designs_when_a_batch_is_cut_short():
    for calls in range(20, 30):
        f = Recorder(lambda d, calls=calls: 1 / (calls - len(f.designs)) and bracket(d))  # noqa: B023
        with pytest.raises(mosad.EvaluationError) as caught:
            mosad.optimize(bracket_problem(f), budget=2000, seed=calls)
        result = caught.value.result
        assert result.extras == [{"label": bracket(d)["label"]} for d in result.designs]


def test_front_csv_and_a_pick_can_be_started_from(tmp_path):
    variables = {
        "x": mosad.Real(0, 1),
        "alloy": mosad.Choice(["6061", "7075"]),
        "mixed": mosad.Choice([1, 2.5, "auto", None, (1, 2)]),
        "ply": mosad.Choice(["+45", "-45", "None"]),
        "order": mosad.Permutation(["a b", "c", 3]),
        "holes": mosad.Subset([3, 5]),
    }
    f = Recorder(lambda d: (d["x"], -d["x"]))
    problem = mosad.Problem(f, variables=variables)
    first = mosad.optimize(problem, budget=400, points=40, seed=1, out=tmp_path)
    frame = pd.read_csv(tmp_path / "front.csv")
    assert mosad.optimize(problem, start=frame, budget=40).designs == first.designs
    assert mosad.optimize(problem, start=first.pick(), budget=1).designs == [first.pick().design]


def test_starts_beyond_the_budget_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="only the first 2"):
        mosad.optimize(bowls, BOX, start=[[0, 0], [1, 0], [1, 1]], budget=2)


def test_a_callback_sees_the_acceptance_rate_and_the_population():
    seen = []
    problem = mosad.Problem(
        lambda x: [x[0], x[0] - x[1] ** 2], BOX, objectives={"a": "min", "b": "max"}
    )
    settings = mosad.Settings.preset("de", population=10, chain_length=5)
    result = mosad.optimize(
        problem,
        algorithm=settings,
        budget=500,
        seed=1,
        callback=lambda p: seen.append((p.acceptance, p.population, p.result().population.F)),
    )
    rates = [rate for rate, _, _ in seen]
    assert len(rates) > 5 and rates == result.history["acceptance"][: len(rates)].tolist()
    for _, population, expected in seen:
        assert len(population.designs) == 10 and (expected == population.F).all()
