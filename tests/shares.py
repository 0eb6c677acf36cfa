"""Two rotated bowls, whose exact front is known, stated in many ways."""

import numpy as np

import mosad
from mosad.indicators import hypervolume

_T = np.linspace(0, 1, 2000)
_EXACT = hypervolume(np.c_[_T**2, (1 - _T) ** 2], [1.1, 1.1])


def rotated_bowls(n, stretch=10, seed=0):
    """A function of rows from -5 to 5. On its front, the objectives' roots add up to 1."""
    rng = np.random.default_rng([n, seed])
    ends = rng.uniform(-3, 3, (2, n))
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.geomspace(1, stretch, n)
    span = np.square((ends[0] - ends[1]) @ turn).sum()
    return lambda X: np.square((X[:, None, :n] - ends) @ turn).sum(axis=2) / span


def share_of(F):
    """The share of the exact front's hypervolume."""
    return hypervolume(F, [1.1, 1.1]) / _EXACT


def searched(f, variables, budget, *, late=0, stop=None, limit=None, **options):
    """The result of a run by ask and tell, with so many results always late."""
    if isinstance(variables, int):
        variables = {f"x{i}": mosad.Real(-5, 5) for i in range(variables)}
    problem, out = mosad.Problem(variables=variables), []
    optimizer = mosad.Optimizer(problem, budget=budget, **{"seed": 1} | options)
    rng = np.random.default_rng(0)
    while not optimizer.done and optimizer.n_evals < (stop or budget):
        if not late:
            out.append(optimizer.ask())
        while len(out) < min(late, budget - optimizer.n_evals):
            out.append(optimizer.ask(1))
        batch = out.pop(rng.integers(len(out)))
        optimizer.tell(batch, f(batch.X).tolist(), limit and limit(batch.X).tolist())
    return optimizer.result()
