"""The examples of the README, the docs and examples/ run, and the pages' links lead somewhere.

scripts/run_page.py says how a page is run. `make docs-refresh` renews the output that pages show.
"""

import dataclasses
import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import run_python
from run_page import outdated

import mosad

# Users get these from a function, whose example shows them.
WITHOUT_EXAMPLES = ("Benchmark", "Hypervolume", "Outcome")
ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def has_examples(page):
    return re.search("```(python|console)", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run_and_give_the_output_shown(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    # As in an activated environment, `python` is this one.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, ROOT / "scripts" / "run_page.py", page, tmp_path / "fresh.md"]
    subprocess.run(command, cwd=tmp_path, env={**os.environ, "PATH": path}, timeout=300, check=True)
    shown, fresh = (each.read_text(encoding="utf-8") for each in (page, tmp_path / "fresh.md"))
    for old, new in outdated(shown, fresh):
        assert old == new, "The output has changed. Run `make docs-refresh`, and reread the page."


@pytest.mark.parametrize(
    ("remark", "fresh", "is_current"),
    [
        ("output", "Row 9 took 12 s: mass  1.33124 kg of steel", True),
        ("output", "Row 9 took 0.3 s: mass 1.34 kg of steel", False),
        ("output", "Row 9 took 0.3 s: mass 1.33123 kg of oak", False),
        ("output, varies", "Row 12 took 0.3 s: mass 2.5 kg of oak", True),
        ("output, varies", "Nothing is within the limits.", False),
    ],
)
def test_only_times_and_last_digits_may_differ(remark, fresh, is_current):
    page = f"<!-- {remark} -->\n```text\n{{}}\n```\n"
    shown = page.format("Row 9 took 0.3 s: mass 1.33123 kg of steel")
    assert bool(outdated(shown, page.format(fresh))) != is_current


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(script, tmp_path):
    code = "import runpy; runpy.run_path(sys.argv[1], run_name='__main__')"
    assert "is spent" in run_python(code, script, cwd=tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([^)#:]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", PAGES[0].read_text(encoding="utf-8"))
    assert {page.name for page in PAGES[1:]} == set(linked)


def test_the_reference_lists_every_name_keyword_and_setting():
    listed = set(
        re.findall(r"`(\w+)", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8"))
    )
    keywords = set(inspect.signature(mosad.optimize).parameters) - {"unknown"}
    settings = {f.name for f in dataclasses.fields(mosad.Settings) if not f.name.startswith("_")}
    assert {*mosad.__all__, *keywords, *settings} - listed == {"__version__"}


def public_objects():
    from mosad.integrations import optuna, pymoo

    modules = [mosad, mosad.indicators, mosad.problems, mosad.study, optuna, pymoo]
    found = [getattr(module, name) for module in modules for name in module.__all__]
    found.append(mosad.parts.anneal)
    return [each for each in found if inspect.isfunction(each) or inspect.isclass(each)]


@pytest.mark.parametrize("public", public_objects(), ids=lambda each: each.__name__)
def test_a_docstrings_examples_run(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(public, globs={"mosad": mosad}):
        runner.run(test)
    assert not runner.failures
    assert runner.tries or public.__name__ in WITHOUT_EXAMPLES or issubclass(public, Exception)
