"""The forms that an answer may take, and that each part of it reaches its own design."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import assert_same

import mosad

BOX = [(0, 1)] * 2
RUN = {"budget": 400, "seed": 1, "surrogate": False}
NAMED = {"objectives": ["a", "b"], "vectorized": True}


def pair(x):
    return x[0], 1 - x[0] + x[1]


def columns(X):
    return dict(zip("ab", pair(X.T), strict=True))


@pytest.fixture(scope="module")
def expected():
    return mosad.optimize(pair, BOX, **RUN)


@pytest.fixture(params=[0, 1, 2, 4], ids=lambda n: f"{n} threads")
def where(request):
    if not request.param:
        yield {}
        return
    with ThreadPoolExecutor(request.param) as executor:
        yield {"executor": executor}


class Tensor:
    """As PyTorch's: with gradients, it refuses to become an array."""

    def __init__(self, values, requires_grad=True):
        self._values, self.requires_grad = np.asarray(values), requires_grad

    def detach(self):
        return Tensor(self._values, False)

    def tolist(self):
        return self._values.tolist()

    def __array__(self, *_, **__):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "wrap",
    [
        lambda a, b: (np.array([a]), float(b)),
        lambda a, b: [np.array([[a]]), np.array(b)],
        lambda a, b: (pd.Series([a]), [b]),
        lambda a, b: (Tensor(a), Tensor([b])),
        lambda a, b: Tensor([a, b]),
        lambda a, b: {"b": Tensor(b), "a": a},
        lambda a, b: pl.DataFrame({"b": [b], "a": [a]}),
    ],
)
def test_forms_of_one_designs_answer(expected, wrap):
    problem = mosad.Problem(lambda x: wrap(*pair(x)), BOX, objectives=["a", "b"])
    np.testing.assert_array_equal(mosad.optimize(problem, **RUN).F, expected.F)


def test_a_longer_array_beside_a_float_is_refused():
    with pytest.raises(mosad.InputError, match="one float for each value"):
        mosad.optimize(lambda x: (x, 1.0), BOX, **RUN)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "function",
    [
        lambda X: Tensor(np.transpose(pair(X.T))),
        lambda X: {name: Tensor(column[:, None]) for name, column in columns(X).items()},
        lambda X: pl.DataFrame(columns(X)).select("b", "a"),
        lambda X: pl.LazyFrame(columns(X)),
        lambda X: pl.DataFrame(np.transpose(pair(X.T)), orient="row"),
        lambda X: {name: pl.Series(column) for name, column in columns(X).items()},
    ],
)
def test_forms_of_a_vectorised_answer(expected, function):
    result = mosad.optimize(mosad.Problem(function, BOX, **NAMED), **RUN)
    np.testing.assert_array_equal(result.F, expected.F)


def test_a_null_in_a_polars_table_is_a_failure():
    def f(X):
        return pl.DataFrame(columns(X)).with_columns(b=pl.when(pl.col("a") < 0.5).then("b"))

    result = mosad.optimize(mosad.Problem(f, BOX, **NAMED), **RUN)
    assert result.n_failed > 0
    assert result.X[:, 0].max() < 0.5


def with_variables(X):
    return {"x1": X[:, 0], "x2": X[:, 1], **columns(X)}


@pytest.mark.parametrize(
    "function",
    [
        lambda X: pd.DataFrame(with_variables(X)).sort_values("b"),
        lambda X: pl.LazyFrame(with_variables(X)).sort("b"),
        lambda X: pl.DataFrame(with_variables(X)).sort("b").to_dicts(),
        lambda X: with_variables(X[::-1]),
        lambda X: pd.DataFrame(with_variables(X.round(2)) | columns(X)),
        lambda X: with_variables(1000 * X + 5) | columns(X),
    ],
)
def test_rows_reach_their_own_designs(function):
    options = {"constraints": lambda X: 0.2 - X[:, :1], **NAMED}
    result = mosad.optimize(mosad.Problem(function, BOX, **options), **RUN)
    in_order = mosad.optimize(mosad.Problem(columns, BOX, **options), **RUN)
    np.testing.assert_array_equal(result.X, in_order.X)
    np.testing.assert_array_equal(result.F, in_order.F)


def test_a_sorted_table_from_workers(expected, where):
    problem = mosad.Problem(lambda X: pl.DataFrame(with_variables(X)).sort("b"), BOX, **NAMED)
    np.testing.assert_array_equal(mosad.optimize(problem, **RUN, **where).X, expected.X)


def test_a_table_of_other_designs_is_refused():
    problem = mosad.Problem(lambda X: pd.DataFrame(with_variables(X / 2)), BOX, **NAMED)
    with pytest.raises(mosad.InputError, match="none of the designs"):
        mosad.optimize(problem, **RUN)


def spread(X, width):
    return X[:, :1] * np.linspace(-1, 1, width) + X[:, 1:] - 0.5


def square_problem(part, width, wrap, calls):
    def varied(X):
        calls.extend(map(tuple, X))
        return wrap(spread(X, width))

    if part == "objectives":
        return mosad.Problem(varied, BOX, vectorized=True)
    return mosad.Problem(lambda X: spread(X, 2), BOX, constraints=varied, vectorized=True)


# A batch has 8 designs, which threads share as 4 or 2, and which are split as 5 and 3.
SQUARES = pytest.mark.parametrize("width", [2, 3, 4, 5, 8])
PARTS = pytest.mark.parametrize("part", ["objectives", "constraints"])


@PARTS
@SQUARES
@pytest.mark.parametrize("wrap", [np.transpose, lambda F: F.T.tolist()])
def test_a_transposed_answer_is_refused_before_any_of_it_counts(part, width, wrap, where):
    with pytest.raises(mosad.InputError, match="one row a design") as caught:
        mosad.optimize(square_problem(part, width, wrap, []), budget=400, seed=1, **where)
    assert caught.value.result.n_evals == 0


@PARTS
@SQUARES
@pytest.mark.parametrize("wrap", [np.array, list])
def test_rows_work_in_a_square_batch_and_cost_nothing_more(part, width, wrap, where):
    calls, options = [], {"budget": 24, "seed": 1, "surrogate": False}
    result = mosad.optimize(square_problem(part, width, wrap, calls), **options, **where)
    assert len(calls) == len(set(calls)) == result.n_evals == 24
    found = result.F if part == "objectives" else result.G
    np.testing.assert_array_equal(found, spread(result.X, width))


def test_a_square_answer_is_settled_even_if_the_rest_of_the_batch_fails(where):
    def f(X):
        return None if X[:, 0].max() > 0.9 else spread(X, 5)

    options = {"budget": 8, "seed": 1, "surrogate": False}
    options["start"] = [[x, 0.0] for x in (0.1, 0.2, 0.3, 0.4, 0.5, 0.95, 0.96, 0.97)]
    result = mosad.optimize(f, BOX, vectorized=True, **options, **where)
    assert (result.n_evals, result.n_failed) == (8, 3)
    assert_same(result, mosad.optimize(lambda x: f(x[None]), BOX, **options))


def test_tell_warns_of_a_square_of_arrays_and_reads_it_as_rows():
    for wrap, n_warnings in [(np.array, 1), (list, 1), (np.ndarray.tolist, 0)]:
        optimizer = mosad.Optimizer(bounds=BOX, **RUN)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for _ in range(2):
                batch = optimizer.ask(2)
                optimizer.tell(batch, wrap(spread(batch.X, 2)))
        assert len(caught) == n_warnings
        np.testing.assert_array_equal(optimizer.result().F, spread(optimizer.result().X, 2))
