import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import mosad
from mosad._cli import main

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not found:
        pytest.skip("the report's tests need chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture(scope="module")
def tab(browser):
    """One for all the tests of a module, since opening one takes longer than most of them."""
    return browser.new_page(offline=True)


@pytest.fixture
def show(tab, tmp_path):
    """Opens a result's report, or a page. Any error in the page, or any request, fails the test."""
    page, faults = tab, []
    page.set_viewport_size({"width": 1300, "height": 1000})
    page.emulate_media(color_scheme="light")
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: faults.append(message.text),
        "request": lambda r: re.search(r"^data:|/report\.html(#|$)", r.url) or faults.append(r.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def open_report(result):
        page.goto("about:blank")  # Or an address that differs only in its limits would not load.
        page.goto((result if isinstance(result, Path) else result.report(tmp_path)).as_uri())
        return page

    yield open_report
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert not faults


def plate(design):
    """Its mass follows the depth, its stiffness the depth's cube, and the paint does nothing."""
    if design["paint"] > 0.9:
        raise RuntimeError("the paint <b>ran</b>")
    density, modulus = {"oak": (0.7, 11), "steel": (7.8, 205), "lead": (11, 16)}[design["material"]]
    depth = design["depth"]
    return {
        "mass": density * depth * (1 + (design["angle"] - 30) ** 2 / 200),
        "stiffness": modulus * depth**3 * (2 - math.exp(-design["glue"])),
        "stress": 1000 / depth**2,
        "time": depth / 10,
    }


@pytest.fixture(scope="session")
def plates(tmp_path_factory):
    """A run with a folder, units, categories, failures, and one constraint that binds."""
    problem = mosad.Problem(
        plate,
        variables={
            "depth": mosad.Real(1, 40),
            "angle": mosad.Real(0, 90),
            "glue": mosad.Real(0, 2),
            "paint": mosad.Real(0, 1),
            "material": mosad.Choice(["steel", "oak", "lead"]),
        },
        objectives={"mass": "min", "stiffness": "max"},
        constraints={"stress": "<= 2000", "time": "<= 3"},
        units={"mass": "kg", "depth": "mm", "stress": "MPa", "time": "min"},
    )
    folder = tmp_path_factory.mktemp("plates")
    return mosad.optimize(problem, budget=6000, seed=1, points=30, on_error="skip", out=folder)


@pytest.fixture(scope="session")
def front_of():
    """Makes the result whose front is the given rows, with outputs by name for each."""

    def make(rows, objectives=None, name=None, **outputs):
        rows = np.asarray(rows, dtype=float)
        senses = objectives or {f"f{j + 1}": "min" for j in range(rows.shape[1])}

        def evaluate(design):
            extras = {key: column[design["i"]] for key, column in outputs.items()}
            return dict(zip(senses, rows[design["i"]], strict=True)) | extras

        variables = {"i": mosad.Integer(0, len(rows) - 1)}
        problem = mosad.Problem(evaluate, variables=variables, objectives=senses, name=name)
        return mosad.optimize(problem, budget=len(rows), seed=1, points=None)

    return make


@pytest.fixture(scope="session")
def bracket(front_of):
    """Five designs with a knee in the third row."""
    return front_of(
        [[1, 10], [2, 60], [3, 90], [6, 95], [11, 110]],
        {"total mass": "min", "stiffness": "max"},
        "bracket",
        alloy=["al", "al", "steel", "cast iron", "steel"],
        parts=[["rib"], ["rib", "web"], [], ["web"], ["web"]],
        heat=[5.0, None, 7.0, 8.0, 9.0],
        painted=[True, False, False, True, False],
    )


@pytest.fixture(scope="session")
def awkward(front_of):
    """Results that are hard to draw, by name."""
    with pytest.raises(mosad.EvaluationError) as failed:
        mosad.optimize(lambda x: None, [(0, 1)], budget=20, seed=1)
    tour = {"tour": mosad.Permutation(range(1000))}
    return {
        "empty": failed.value.result,
        "unstarted": mosad.Optimizer(mosad.problems.get("ZDT1")).result(),
        "one point": front_of([[1, 2]]),
        "constant": front_of([[0, 1, 5], [1, 0, 5]]),
        "huge and tiny": front_of([[1e-300, 1e300], [2e-300, -1e300]], odd=[np.inf, {"a": 1}]),
        "infeasible": mosad.optimize(
            lambda x: (x[0], -x[0]), [(0, 1)], constraints=lambda x: 1, budget=400, seed=1
        ),
        "wide": mosad.optimize(mosad.problems.get("ZDT1", n_var=500), budget=300, seed=1),
        "tour": mosad.optimize(
            mosad.Problem(lambda d: (d["tour"][0], -d["tour"][0]), variables=tour),
            budget=40,
            seed=1,
        ),
    }


@pytest.fixture
def command(capsys):
    """Runs the command, and gives its exit status, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return run
