import json

import pytest

import mosad
from mosad._cli import main


@pytest.fixture
def score(command, tmp_path, monkeypatch):
    """Writes the files that are given by keyword, and gives the command's JSON."""
    monkeypatch.chdir(tmp_path)

    def run(arguments, **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        status, output, errors = command("score", *arguments.split(), "--json")
        return json.loads(output) | {"notes": errors} if status == 0 else errors

    return run


def column(told, key):
    return [row[key] for row in told["scores"]]


def test_files_share_a_reference_point_and_a_reference_front(score):
    told = score("a b", a="0 10\n10 0\n11 11\n", b="f1,f2,x1\n4,7,0.5\n20,-10,0.5\n")
    assert told["reference_point"] == [22, 12] and told["reference_front_size"] == 4
    assert column(told, "hypervolume") == [22 * 2 + 12 * 10, 18 * 5 + 2 * 17]
    assert column(told, "points") == [3, 2] and column(told, "non_dominated") == [2, 2]
    assert column(told, "igd")[0] == pytest.approx((5 + 200**0.5) / 4)
    assert column(told, "igd_plus")[0] == pytest.approx((3 + 10) / 4)


def test_one_file_has_no_igd_until_it_has_a_front(score, command):
    assert "igd" not in score("a", a="0 1\n1 0\n")["scores"][0]
    assert "For IGD, give --front" in command("score", "a")[1]
    told = score("a --front b --reference 2", b="0 0.5\n")
    assert column(told, "igd") == [0.5] and column(told, "hypervolume") == [3]


def test_a_benchmarks_front_gives_the_igd_of_the_run(score, command):
    ran = json.loads(
        command(*["run", "DTLZ2", "--budget", 900, "--out", "r", "--json", "--no-report"])[1]
    )
    assert column(score("r --front DTLZ2"), "igd") == [pytest.approx(ran["igd"])]


def test_a_run_names_the_objectives_and_their_directions_for_all(score, bracket):
    bracket.save("run")
    told = score(
        "turned run/front.csv bare --reference 12,0",
        turned="size,Stiffness,total mass\n7,100,2\n",
        bare="2 100\n",
    )
    assert told["objectives"] == {"total mass": "min", "stiffness": "max"}
    assert column(told, "hypervolume") == [1000, 10 + 60 + 3 * 90 + 5 * 95 + 110, 1000]


def test_negated_files_are_noticed_and_can_be_turned(score, bracket):
    bracket.save("run")
    assert "--negated other" in score("run other", other="2 -100\n")["notes"]
    told = score("run other --negated other --reference 12,0")
    assert column(told, "hypervolume")[1] == 1000 and "negated" not in told["notes"]


@pytest.mark.parametrize("flags", ["--maximise gain", "--maximize 2"])
def test_chosen_columns_maximised(score, flags):
    told = score(
        f"a --objectives cost,gain {flags} --reference 4,0", a="gain,x,cost\n5,9,1\n4,9,2\n"
    )
    assert column(told, "hypervolume") == [15] and column(told, "non_dominated") == [1]


def test_normalised_scores_do_not_depend_on_units(score):
    small = score("a b --normalise", a="0 4\n4 0\n", b="1 1\n")
    large = score("a b --normalise", a="0 4000\n4 0\n", b="1 1000\n")
    assert small["scores"] == large["scores"]
    assert column(small, "hypervolume")[1] == pytest.approx(0.85**2)


def test_names_that_a_spreadsheet_would_run_are_found_again(score, front_of):
    front_of([[0, 0], [1, 1]], {"=1+1": "min", "-gain": "max"}).save("run")
    assert column(score("run --reference 2,-1"), "hypervolume") == [3]


def test_a_third_objective_is_never_dropped_in_silence(score):
    assert "seems to have 3" in score("a b", a="f1,f2\n1,2\n", b="f1,f2,f3\n1,2,3\n")
    assert column(score("a b --objectives f1,f2 --reference 3"), "hypervolume") == [2, 2]


def test_an_infeasible_run_is_pointed_out(score, awkward):
    awkward["infeasible"].save("run")
    assert "no feasible design" in score("run")["notes"]


def test_an_estimate_says_that_it_is_one(command, tmp_path):
    mosad.optimize(mosad.problems.get("DTLZ2", 10), budget=3000, seed=1, out=tmp_path)
    assert "(estimate)" in command("score", tmp_path)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a three", "seems to have 3 objectives"),
        ("one", "seems to have 1 objective,"),
        ("missing.csv", "missing.csv"),
        ("a --front missing.csv", "missing.csv"),
        ("a --front ZDT11", "Did you mean"),
        ("a --reference 1,2,3", "has 3 values"),
        ("a --reference far", "takes numbers"),
        ("a --maximise gian", "Did you mean 'gain'"),
        ("a --objectives cost,gian", "Did you mean 'gain'"),
        ("a --negated one", "not among the files"),
        ("a bad", "nan"),
    ],
)
def test_refusals(score, arguments, message):
    files = {"a": "cost,gain\n1,2\n", "three": "1 2 3\n", "one": "1\n2\n", "bad": "1 2\n3 nan\n"}
    assert message in score(arguments, **files)


@pytest.mark.parametrize(
    ("header", "senses"), [("return,risk,A", ["max", "min"]), ("value,fun,items", ["max", "max"])]
)
def test_a_copy_of_an_applications_front_keeps_its_directions(tmp_path, capsys, header, senses):
    (tmp_path / "copy.csv").write_text(f"{header}\n1,2,1\n2,3,1\n")
    with pytest.raises(SystemExit):
        main(["score", str(tmp_path / "copy.csv"), "--json", "--reference", "9,0"])
    out, err = capsys.readouterr()
    assert list(json.loads(out)["objectives"].values()) == senses
    assert "no point is better than the reference point" in err


@pytest.mark.parametrize("chosen", ["3,4", "f3,f4"])
def test_columns_chosen_by_position_are_those_scored(score, chosen):
    told = score(
        f"a --objectives {chosen} --reference 10,10", a=".1 .9 2 8\n.5 .5 4 5\n.9 .2 7 3\n"
    )
    assert column(told, "hypervolume") == [40]
    assert "objectives: column 3, column 4; left out: column 1, column 2" in told["notes"]


def test_an_objective_that_counts_is_kept_in_a_runs_front_and_its_copy(score, front_of, tmp_path):
    front_of([[n, 10 - n] for n in range(1, 8)], {"vans": "min", "km": "min"}).save("run")
    copy = "vans,km,x\n" + "".join(f"{n},{10 - n},{n % 3}\n" for n in range(1, 8))
    told = score("run copy --reference 10", copy=copy)
    assert column(told, "hypervolume") == [42, 42]
    assert column(score("copy --objectives 2 --reference 10"), "hypervolume") == [42]
