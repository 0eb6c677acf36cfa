import mosad

BASE = mosad.problems.get("BNH")
SETTINGS = mosad.Settings.preset("de", chain_length=2)


def shifted(x):
    return BASE.evaluate(x) + 1


def search(problem, budget, seed):
    return mosad.optimize(problem, algorithm=SETTINGS, budget=budget, seed=seed)


problem = mosad.Problem(shifted, bounds=[(0, 3), (0, 3)])
