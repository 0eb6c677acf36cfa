"""A table that has the variables' columns is matched by them, or refused."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import BOX, assert_same, bowls, bracket, bracket_problem

import mosad

PROBLEM = mosad.Problem(
    variables={"x": mosad.Real(0, 1), "y": mosad.Real(0, 1)}, objectives=["a", "b"]
)


def asked():
    optimizer = mosad.Optimizer(PROBLEM, budget=1000, seed=1)
    batch = optimizer.ask()
    sheet = pd.DataFrame(batch.designs).assign(a=lambda t: t.x, b=lambda t: 1 - t.x + t.y)
    return optimizer, batch, sheet


@pytest.mark.parametrize(
    "form",
    [
        lambda t: t,
        lambda t: t.drop(columns="y"),
        lambda t: t.set_index("x"),
        lambda t: pl.DataFrame(t.to_dict("list")),
        lambda t: t.to_dict("list"),
        lambda t: t.to_dict("records"),
    ],
)
def test_a_sorted_sheet_is_matched_by_its_variables(form):
    optimizer, batch, sheet = asked()
    optimizer.tell(batch, form(sheet.sort_values("a")))
    plain, same_batch, _ = asked()
    plain.tell(same_batch, sheet[["a", "b"]].to_numpy())
    assert_same(optimizer.result(), plain.result())


def test_a_result_goes_to_the_rounded_design_that_was_really_made():
    optimizer, batch, sheet = asked()
    sheet = sheet.round(2).assign(a=lambda t: t.x, b=lambda t: 1 - t.x + t.y)
    optimizer.tell(batch, sheet[::-1])
    front = optimizer.result().to_frame()
    assert (front["a"] == front["x"]).all()


def test_a_sheet_may_hold_some_of_the_batch():
    optimizer, batch, sheet = asked()
    optimizer.tell(batch, sheet[5:])
    assert optimizer.ask().numbers == (1, 2, 3, 4, 5)
    with pytest.raises(mosad.InputError, match="already told"):
        optimizer.tell(batch, sheet)
    optimizer.tell(batch, sheet[:5])
    assert optimizer.n_evals == len(batch)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t: t.assign(x=1 - t.x),
        lambda t: pd.concat([t[:1], t[:-1]]),
        lambda t: pd.concat([t, t[:1]]),
        lambda t: t.assign(y="wide"),
    ],
)
def test_a_sheet_of_other_designs_is_refused(spoil):
    optimizer, batch, sheet = asked()
    with pytest.raises(mosad.InputError, match="has the variables' columns"):
        optimizer.tell(batch, spoil(sheet))
    assert optimizer.n_evals == 0


def test_columns_that_do_not_tell_the_designs_apart_are_refused_out_of_order():
    optimizer = mosad.Optimizer(bracket_problem(None), budget=1000, seed=1)
    batch = optimizer.ask()
    rows = [{"alloy": d["alloy"], **(bracket(d) or {})} for d in batch.designs]
    with pytest.raises(mosad.InputError, match="do not tell which design"):
        optimizer.tell(batch, pd.DataFrame(rows).sort_values("alloy"))
    optimizer.tell(batch, pd.DataFrame(rows))
    assert optimizer.n_evals == len(batch)


def test_unnamed_variables_and_objectives_have_the_columns_of_front_csv():
    optimizer = mosad.Optimizer(bounds=BOX, budget=1000, seed=1)
    batch = optimizer.ask()
    rows = np.c_[batch.X, [bowls(x) for x in batch.X]][::-1]
    optimizer.tell(batch, pd.DataFrame(rows, columns=["x1", "x2", "f1", "f2"]))
    result = optimizer.result()
    assert result.F.tolist() == [list(bowls(x)) for x in result.X]


def test_constraints_are_pointed_to_the_problem():
    with pytest.raises(mosad.InputError, match=r"Problem\(bounds=..., constraints=...\)"):
        mosad.Optimizer(bounds=BOX, constraints=lambda x: x)


def test_unnamed_outputs_are_never_taken_by_position_or_dropped():
    optimizer = mosad.Optimizer(bounds=BOX, budget=1000, seed=1)
    batch = optimizer.ask()
    sheet = pd.DataFrame(batch.X, columns=["x1", "x2"])
    with pytest.raises(mosad.InputError, match="must be called f1"):
        optimizer.tell(batch, sheet.assign(cost=sheet.x1, mass=-sheet.x1))
    optimizer.tell(batch, sheet.assign(g1=sheet.x1, f2=-sheet.x1, f1=sheet.x1))
    result = optimizer.result()
    assert len(result.F) == (sheet.x1 <= 0).sum() < len(sheet)
    assert (result.F[:, 0] == result.X[:, 0]).all()


def test_the_constraint_function_sees_the_rounded_design():
    problem = mosad.Problem(bounds=[(0, 100)], constraints=lambda x: [x[0] - 50])
    optimizer = mosad.Optimizer(problem, budget=1000, seed=1)
    batch = optimizer.ask()
    x = batch.X[:, 0].round()
    optimizer.tell(batch, pd.DataFrame({"x1": x, "f1": x, "f2": -x}))
    result = optimizer.result()
    assert (result.G == result.X - 50).all()
