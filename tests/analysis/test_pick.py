import json

import numpy as np
import pytest

import mosad

ANGLES = np.linspace(0, np.pi / 2, 21)
CONCAVE = np.column_stack([np.sin(ANGLES), np.cos(ANGLES)])


def test_the_knee_with_all_that_belongs_to_it(bracket):
    pick = bracket.pick()
    assert (pick.index, pick.design, pick["alloy"]) == (2, {"i": 2}, "steel")
    assert pick.objectives == {"total mass": 3, "stiffness": 90}
    assert "knee" in str(pick) and "steel" in repr(pick)
    with pytest.raises(KeyError, match="Did you mean 'alloy'"):
        pick["aloy"]


def test_items_with_spaces_are_told_apart(front_of):
    result = front_of([[0, 1], [1, 0]], kit=[["sleeping bag", "mat"], ["tent", "mat"]])
    assert "sleeping bag, mat" in str(result.pick(weights=[1, 0]))
    assert "tent mat" in str(result.pick(weights=[0, 1]))


def test_the_knee_is_the_bulge_and_not_the_middle_whatever_the_units(front_of):
    rows = np.array([[0, 1], [0.05, 0.55], [0.4, 0.4], [1, 0]])
    assert front_of(rows).pick().index == 1
    assert front_of(rows * [1e-6, 1e9] - 3).pick().index == 1


def test_a_front_without_a_knee_gives_its_middle(front_of):
    pick = front_of(CONCAVE).pick()
    assert pick.index == 10 and "no knee" in pick.reason
    assert front_of([[i, 10 - i] for i in range(11)]).pick().index == 5
    corners = [*np.eye(3), [0.58, 0.58, 0.58], [0.7, 0.7, 0]]
    assert front_of(corners).pick().design == {"i": 3}


def test_weights_move_along_a_concave_front(front_of):
    result = front_of(CONCAVE)
    rows = [result.pick(weights=w).index for w in ([1, 0], [3, 1], [1, 1], [1, 3], {"f2": 1})]
    assert rows == [0, 4, 10, 16, 20]


def test_maximised_objectives_and_hoped_for_values(bracket):
    assert bracket.pick(weights={"stiffness": 1}).index == 4
    assert bracket.pick(prefer=[2.1, 55]).index == 1
    assert bracket.pick(prefer={"stiffness": 96}).index == 3
    assert bracket.pick(prefer=np.array([0, 200])).index == 2
    assert bracket.pick(prefer=[None, 200], where="total mass < 11").index == 3


@pytest.mark.parametrize(
    ("where", "index"),
    [
        ("total mass <= 3", 2),
        ("total mass<3", 1),
        ("3 > `total mass`", 1),
        ("3 < total mass ≤ 6", 3),
        ("stiffness >= 9.5e1 AND i != 3", 4),
        (["alloy == al", "heat >= 0"], 0),
        ("alloy = cast iron, painted == true", 3),
        ("alloy != 'steel' & parts has web and i > 1", 3),
        ({"total mass": ">= 4, <= 7"}, 3),
        ([], 2),
    ],
)
def test_limits(bracket, where, index):
    assert bracket.pick(where=where).index == index


def test_names_that_look_like_syntax(front_of):
    senses = {"<a> and b, c": "min", "2 (kg)": "min"}
    result = front_of([[0, 2], [1, 1], [2, 0]], senses, a=["x and y", "x", "y"])
    assert result.pick(where="<a> and b, c > 1 and 2 (kg) < 1").index == 2
    assert result.pick(where="a == 'x and y'").index == 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"where": "total mass < 1"}, "No design .* total mass runs from 1 to 11"),
        ({"where": "alloy == tin"}, "takes only al, steel, cast iron"),
        ({"where": "i < 1, stiffness > 50"}, "at once .1 meet i < 1; 4 meet stiffness > 50"),
        ({"where": "totl mass < 3"}, "Did you mean 'total mass'"),
        ({"where": "total mass"}, "is not a limit"),
        ({"where": "total mass =< 3"}, "is not a limit"),
        ({"where": ""}, "is not a limit"),
        ({"where": "total mass < 1 +"}, "is not a limit"),
        ({"where": "print(1) < 3"}, "'print' is no function"),
        ({"where": "alloy < 3"}, "holds no numbers"),
        ({"where": "heat has 3"}, "not a list"),
        ({"where": len}, "must be text"),
        ({"weights": [1]}, "a value for each of total mass, stiffness"),
        ({"weights": [1, -1]}, "at least 0"),
        ({"weights": [0, 0]}, "not all 0"),
        ({"weights": {"stifness": 1}}, "Did you mean 'stiffness'"),
        ({"prefer": [np.nan, 1]}, "finite"),
        ({"prefer": {}}, "no value"),
        ({"beat": [1, 1], "prefer": [1, 1]}, "not both"),
        ({"archive": "yes"}, "True or False"),
        ({"prefer": [1, 1], "weights": [1, 1]}, "not both"),
    ],
)
def test_refusals(bracket, keywords, message):
    with pytest.raises(mosad.InputError, match=message):
        bracket.pick(**keywords)


def test_beating_the_hopes_is_rewarded(bracket, front_of):
    nearest = bracket.pick(prefer=[6.5, 60])
    assert nearest.index == 3 and "met or beaten by 3 designs" in str(nearest)
    assert "--beat" in nearest.notes[0]
    assert bracket.pick(beat=[6.5, 60]).index == 2
    assert "widest margin" in bracket.pick(beat=[6.5, 60]).reason
    assert "misses" in bracket.pick(beat=[1, 100]).reason
    assert bracket.pick(prefer=[1, 100]).notes == ()
    assert bracket.pick(beat={"stiffness": 20}, where="total mass < 7").index == 3
    assert front_of([[0, 1, 5], [0.4, 0.4, 5], [1, 0, 5]]).pick(beat=[0.9, 0.9, 5]).index == 1


@pytest.fixture(scope="module")
def thinned():
    """Three returned designs, and an archive of 101 on a straight front."""
    problem = mosad.Problem(
        lambda d: {"cost": 10 + d["i"], "range": d["i"]},
        variables={"i": mosad.Integer(0, 100)},
        objectives={"cost": "min", "range": "max"},
        units={"cost": "EUR"},
    )
    return mosad.optimize(problem, budget=101, seed=1, points=3, surrogate=False)


def test_picking_from_the_archive(thinned):
    assert len(thinned.F) == 3 and len(thinned.archive.to_frame()) == 101
    cheapest = {"weights": {"cost": 1}, "where": "range >= 20"}
    pick = thinned.pick(**cheapest, archive=True)
    assert (pick.index, pick.design, pick["cost"], pick.notes) == (None, {"i": 20}, 30, ())
    assert str(pick).startswith("From the archive") and "30 EUR" in str(pick)
    assert thinned.pick(weights={"range": 1}, archive=True).index == 2

    plain = thinned.pick(**cheapest)
    assert plain.index == 1 and "better answer, with cost 30 EUR, range 20" in str(plain)
    assert thinned.pick(weights={"cost": 1}).notes == ()


def test_the_archive_is_the_fallback(thinned):
    pick = thinned.pick(where="7 <= range <= 9")
    assert (pick.index, pick["range"]) == (None, 9) and "None of the 3 returned" in str(pick)
    with pytest.raises(mosad.InputError, match=r"No design .* range runs from 0 to 100.* All 101"):
        thinned.pick(where="range > 100")


def test_the_commands_archive_and_hopes(thinned, command, tmp_path):
    thinned.save(tmp_path)
    chosen = json.loads(command("pick", tmp_path, "--json", "--archive", "--beat", "50,20")[1])
    assert (chosen["index"], chosen["design"], chosen["notes"]) == (None, {"i": 30}, [])


def test_awkward_fronts(awkward):
    with pytest.raises(mosad.InputError, match="nothing to pick"):
        awkward["empty"].pick()
    assert awkward["one point"].pick().reason == "the only design"
    assert awkward["constant"].pick(weights=[0, 1, 9]).index == 1
    assert "breaks the constraints" in str(awkward["infeasible"].pick())
    assert len(str(awkward["wide"].pick())) < 2000 > len(str(awkward["tour"].pick()))


def test_the_command(bracket, command, tmp_path):
    bracket.save(tmp_path)

    def index(*flags):
        return json.loads(command("pick", tmp_path, "--json", *flags)[1])["index"]

    assert command("pick", tmp_path) == (0, f"{bracket.pick()}\n", "")
    assert index("--weights", "0,1") == index("--weights", "total mass=0,stiffness=1") == 4
    assert index("--prefer", "total mass=2", "--prefer", "stiffness=50") == 1
    assert index("--where", "alloy == al", "--where", "stiffness < 50") == 0
    for flags in (["--where", "i > 9"], ["--weights", "heavy"], ["--prefer", "1,stiffness=2"]):
        status, output, errors = command("pick", tmp_path, *flags)
        assert (status, output) == (2, "") and errors.startswith("Error: ")
