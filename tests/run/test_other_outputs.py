"""Whatever a function returns besides its objectives, the run can be saved and loaded."""

import collections
import json
import threading
from fractions import Fraction

import numpy as np
import pytest

import mosad
from mosad._model.plain import from_plain, to_plain


class Frozen(collections.UserDict):
    def __hash__(self):
        return 1


class Unprintable:
    def __repr__(self):
        raise RuntimeError("closed")


def nested(depth, wrap):
    value = 0
    for _ in range(depth):
        value = wrap(value)
    return value


def objects(*items):
    return np.fromiter(items, dtype=object)


def cyclic():
    value = [1]
    value += [value, {"again": value}]
    return value


EXACT = {
    "huge": -(10**5000),
    "huge inside": [{10**5000: (10**5000,)}],
    "surrogate": "\udc80 and \ud800",
    "keys": {None: 1, (1, (2,)): 2, 1.5: 3, float("inf"): 4, "\udc80": 5, True: 6},
    "tags": {"float": "nan", "dict": [], "object": 1},
    "deep": nested(90, lambda value: {"in": value}),
}
ODD = {
    "ragged": objects(np.zeros(2), np.zeros(3)),
    "ragged matrices": objects(np.zeros((2, 2)), np.zeros((2, 3))),
    "mixed": objects(1, "a", None),
    "number and text": objects(1, "a"),
    "records": np.array([(1, "a")], dtype=[("n", int), ("s", "U1")]),
    "scalar": np.array("text"),
    "dates": np.array(["2020-01-01"], dtype="datetime64[D]"),
    "masked": np.ma.array([1.0, 2.0], mask=[0, 1]),
    "long": np.longdouble(1),
    "odd keys": [{Frozen(a=1): 1, (Frozen(),): 2, b"x": 3, frozenset([1]): 4}],
    "cyclic": cyclic(),
    "too deep": nested(3000, lambda value: [value]),
    "handle": [threading.Lock()],
    "unprintable": Unprintable(),
    "fraction": Fraction(10**5000, 3),
    "\ud800": 1,
}


def stored(value):
    return from_plain(json.loads(json.dumps(to_plain(value), allow_nan=False)))


def test_arrays_of_objects_keep_their_items():
    assert [item.tolist() for item in stored(ODD["ragged"])] == [[0, 0], [0, 0, 0]]
    assert [item.shape for item in stored(ODD["ragged matrices"])] == [(2, 2), (2, 3)]
    assert stored(ODD["number and text"]).tolist() == [1, "a"]
    assert stored(ODD["records"]).tolist() == [[1, "a"]]
    assert stored(np.array(["a", "b"])).dtype.kind == "U"
    assert stored(cyclic()) == [1, "...", {"again": "..."}]


def test_what_format_1_stored_can_be_read():
    ragged = from_plain({"array": [{"array": [0.0]}, {"array": [1.0, 2.0]}]})
    assert [item.tolist() for item in ragged] == [[0.0], [1.0, 2.0]]
    assert from_plain({"dict": [[{"dict": [["a", 1]]}, 2]]}) == {"{'a': 1}": 2}
    assert from_plain(nested(150, lambda value: [value])) == nested(150, lambda value: [value])
    assert isinstance(from_plain(nested(450, lambda value: {"tuple": [value]})), tuple)


@pytest.mark.filterwarnings("ignore:The checkpoint")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_with_every_odd_output_is_saved_loaded_and_shown(tmp_path, workers):
    def f(design):
        from run.test_other_outputs import EXACT, ODD

        return {"f": design["a"], "g": 1 - design["a"], **EXACT, **ODD}

    variables = {"a": mosad.Real(0, 1)}
    problem = mosad.Problem(f, variables=variables, objectives=["f", "g"], constraints=lambda _: -1)
    result = mosad.optimize(problem, budget=8, seed=1, out=tmp_path, workers=workers)
    assert str(result) and str(result.pick())
    assert result.report(tmp_path).is_file()
    assert len(result.to_frame()) == 8
    for name in ("", "result.npz", "checkpoint.npz", "checkpoint.previous.npz"):
        if name:  # In the end, the journal alone is left.
            (tmp_path / name).unlink(missing_ok=True)
        loaded = mosad.load(tmp_path)
        assert loaded.n_evals == 8
        assert loaded.extras[0].keys() == EXACT.keys() | ODD.keys()
        assert all(loaded.extras[0][key] == value for key, value in EXACT.items())
