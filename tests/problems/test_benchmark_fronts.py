"""The true fronts: reached by real designs, beaten by none, and like the reference files."""

import moocore
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial import KDTree

from mosad import indicators, problems
from mosad.indicators import igd

KNOWN = [name for name in problems.names() if name != "welded-beam"]
SCALABLE = [name for name in KNOWN if "DTLZ" in name]
UF = [name for name in KNOWN if name.startswith("UF")]
WFG = [name for name in KNOWN if name.startswith("WFG")]
SIZES = [(name, None) for name in KNOWN]
SIZES += [(name, m) for name in SCALABLE + WFG[:4] for m in (2, 5, 8, 20)]


def angles(F):
    """The position variables that point the DTLZ sphere at each row."""
    across = np.sqrt(np.cumsum(F**2, axis=1))[:, :-1]
    return np.arctan2(F[:, 1:], across)[:, ::-1] * 2 / np.pi


def dtlz_designs(problem, F):
    number = int(problem.name[-1])
    X = np.full((len(F), problem.n_var), 0.0 if number >= 6 else 0.5)
    first = problem.n_obj - 1
    if number == 1:
        sums = np.cumsum(F, axis=1)
        X[:, :first] = (sums[:, :-1] / np.maximum(sums[:, 1:], 1e-300))[:, ::-1]
        # Within the first ripple, g rises steadily with the offset of one variable.
        offset = np.linspace(0, 0.003, 100_001)
        g = 100 * (1 + offset**2 - np.cos(20 * np.pi * offset))
        X[:, -1] += np.interp(2 * sums[:, -1] - 1, g, offset)
    elif number == 4:
        X[:, :first] = angles(F) ** 0.01
        g = np.maximum(np.linalg.norm(F, axis=1, keepdims=True) - 1, 0)
        X[:, first:] += np.sqrt(g / (problem.n_var - first))
    else:
        X[:, :first] = F[:, :-1] if number == 7 else angles(F)
    return X


def uf_designs(problem, F):
    n, name = problem.n_var, problem.name
    j = np.arange(1, n + 1)
    if problem.n_obj == 3:
        width = np.maximum(F[:, 0] + F[:, 1], 1e-300)
        position = np.column_stack([F[:, 0] / width, width]) if name == "UF9" else angles(F)
        X = 2 * position[:, 1:] * np.sin(2 * np.pi * position[:, :1] + j * np.pi / n)
    else:
        position = F[:, :1] ** (5 if name == "UF7" else 1)
        phase = 6 * np.pi * position + j * np.pi / n
        X = np.sin(phase)
        if name == "UF2":
            height = 0.3 * position**2 * np.cos(4 * phase) + 0.6 * position
            X = height * np.where(j % 2, np.cos(phase), X)
        elif name == "UF3":
            X = position ** (0.5 + 1.5 * (j - 2) / (n - 2))
    X[:, : problem.n_obj - 1] = position
    return X


def zdt_designs(problem, F):
    X = np.zeros((len(F), problem.n_var))
    X[:, 0] = F[:, 0]
    if problem.name == "ZDT6":
        x = np.linspace(0.0815, 0, 1_000_001)
        f1 = 1 - np.exp(-4 * x) * np.sin(6 * np.pi * x) ** 6
        X[:, 0] = np.interp(F[:, 0], f1[f1.argmin() :], x[f1.argmin() :])
    return X


def random_feasible(problem, count):
    X = np.random.default_rng(0).uniform(*problem.bounds.T, (count, problem.n_var))
    return X[(problem.constraints(X) <= 0).all(axis=1)]


@pytest.mark.parametrize(("name", "n_obj"), SIZES)
def test_a_front_is_distinct_and_non_dominated(name, n_obj):
    problem = problems.get(name, n_obj)
    F = problem.pareto_front()
    assert F.shape[1] == problem.n_obj
    assert len(F) >= (21 if name == "UF5" else 500)
    assert len(np.unique(F.round(12), axis=0)) == len(F)
    assert moocore.is_nondominated(F[:: 1 + len(F) // 2_000] if n_obj == 20 else F).all()


@pytest.mark.parametrize(
    ("name", "n_obj"), [s for s in SIZES if s[0] not in ("BNH", "TNK", "OSY", *WFG)]
)
def test_a_front_is_reached_by_feasible_designs(name, n_obj):
    problem = problems.get(name, n_obj)
    F = problem.pareto_front()
    invert = dtlz_designs if name in SCALABLE else uf_designs if name in UF else zdt_designs
    X = invert(problem, F)
    low, high = problem.bounds.T
    assert ((low - 1e-12 <= X) & (high + 1e-12 >= X)).all()
    np.testing.assert_allclose(problem.evaluate(X), F, atol=1e-7)
    G = problem.constraints(X)
    assert (G <= 1e-7).all()
    if name.startswith("C3"):
        np.testing.assert_allclose(G.max(axis=1), 0, atol=1e-7)


@pytest.mark.parametrize("name", WFG)
@pytest.mark.parametrize("n_obj", [2, 3])
def test_a_wfg_front_is_what_pymoos_optimal_designs_give(name, n_obj):
    from pymoo.problems import get_problem

    problem = problems.get(name, n_obj, n_var=5 if name == "WFG1" else 6)
    positions = np.random.default_rng(0).random((40_000, 4))
    positions[20_000:] = np.repeat(positions[20_000:, ::2], 2, axis=1)  # These reach the edges.
    if name in ("WFG6", "WFG9"):  # There, so do those that differ most.
        positions[30_000:, ::2] = 1 - positions[30_000:, ::2] ** 4
    if name == "WFG1":  # Its optimum is so sharp that it has to be hit to the last digit.
        X = np.hstack([positions**50 * [2, 4, 6, 8], np.full((40_000, 1), 3.5)])
    else:
        X = get_problem(name.lower(), 6, n_obj)._positional_to_optimal(positions)
    scales = 2 * np.arange(1, n_obj + 1)
    reached, front = problem.evaluate(X) / scales, problem.pareto_front() / scales
    assert KDTree(reached).query(front)[0].mean() < 0.03
    # No design is beyond the front, and each is on it or behind it.
    assert indicators.igd_plus(front, reached) < 0.005


@pytest.mark.parametrize("name", ["BNH", "TNK", "OSY"])
def test_a_local_solver_reaches_a_constrained_front_and_cannot_pass_it(name):
    problem = problems.get(name)
    F, starts = problem.pareto_front(), random_feasible(problem, 20_000)
    span = np.ptp(F, axis=0)
    for target in F[5::90]:

        def excess(X, target=target):
            return (problem.evaluate(X) - target) / span

        # The last variable bounds the excess of both objectives over the target.
        def slack(z, excess=excess):
            return np.append(z[-1] - excess(z[:-1]), -problem.constraints(z[:-1]))

        options = {
            "bounds": [*problem.bounds, (None, None)],
            "constraints": {"type": "ineq", "fun": slack},
            "tol": 1e-10,
        }
        nearest = starts[np.argsort(excess(starts).max(axis=1))[:25]]
        runs = [minimize(lambda z: z[-1], np.append(x, 1), **options) for x in nearest]
        assert abs(min(run.fun for run in runs if slack(run.x).min() > -1e-8)) < 1e-4


@pytest.mark.parametrize("name", [n for n in KNOWN if n not in UF + WFG])
def test_a_front_has_no_hole(name):
    # With one distance variable, random designs come close to the whole of the front.
    n_obj = 2 if name in SCALABLE else None
    problem = problems.get(name, n_obj, None if name in ("OSY", "C3-DTLZ4") else 2)
    F = problem.pareto_front()
    found = moocore.filter_dominated(problem.evaluate(random_feasible(problem, 30_000)))
    lead = ((F[None] - found[:, None]) / np.ptp(F, axis=0)).max(axis=2).min(axis=1)
    assert lead.max() < 0.01


def test_c2_dtlz2_keeps_its_central_cap_with_many_objectives():
    for m in range(2, 21):
        F = problems.get("C2-DTLZ2", m).pareto_front()
        assert (np.linalg.norm(F - m**-0.5, axis=1) <= 0.5).sum() >= 20


def test_c3_dtlz4_leaves_out_what_few_variables_cannot_reach():
    F = problems.get("C3-DTLZ4", 3, n_var=4).pareto_front()
    assert 1.49 < np.linalg.norm(F, axis=1).max() <= 1.5


@pytest.mark.parametrize(
    ("name", "n_obj"),
    [(f"DTLZ{i}", m) for i in range(1, 7) for m in (3, 5, 10)] + [(name, None) for name in UF],
)
def test_a_front_has_the_rows_of_the_reference_file(data, name, n_obj):
    problem = problems.get(name, n_obj)
    reference = np.loadtxt(data / "fronts" / f"{name}_{problem.n_obj}.txt")
    F = problem.pareto_front(repeats=True)
    assert KDTree(F).query(reference)[0].max() < 1e-6
    np.testing.assert_allclose(np.sort(F, axis=0), np.sort(reference, axis=0), atol=1e-6)


@pytest.mark.parametrize("n_obj", [3, 5, 10])
def test_dtlz7_gives_the_igd_of_the_reference_file(data, n_obj):
    problem = problems.get("DTLZ7", n_obj)
    X = np.random.default_rng(0).random((100, problem.n_var))
    X[:, n_obj - 1 :] *= 0.01
    F, reference = problem.evaluate(X), np.loadtxt(data / "fronts" / f"DTLZ7_{n_obj}.txt")
    assert igd(F, problem.pareto_front()) == pytest.approx(igd(F, reference), rel=0.03)


def test_only_the_degenerate_fronts_are_partial():
    partial = {size for size in SIZES if problems.get(*size).front_is_partial}
    expected = {(name, m) for name in ("DTLZ5", "DTLZ6", "WFG3") for m in (5, 8, 20)}
    assert partial == expected | {("WFG3", None)}


def test_the_welded_beam_claims_no_front():
    assert problems.get("welded-beam").pareto_front() is None
