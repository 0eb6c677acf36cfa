"""The examples of the README, the docs and examples/ run, and the pages' links lead somewhere.

On each page, Python blocks share one namespace, and `$ mosad` lines of console blocks are commands.
A block after `<!-- file: NAME -->` is written to that file. `<!-- not run: WHY -->` skips one.
"""

import dataclasses
import doctest
import inspect
import os
import re
import shlex
import shutil
import sys
import types
from pathlib import Path

import pytest
from helpers import run_python

import mosad
from mosad._cli import main

# Users get these from a function, whose example shows them.
WITHOUT_EXAMPLES = ("Benchmark", "Hypervolume", "Outcome")
ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (.*?) -->\n+)?^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)


def run_page(page):
    module = sys.modules["__main__"] = types.ModuleType("__main__")
    for remark, language, text in BLOCK.findall(Path(page).read_text(encoding="utf-8")):
        if remark.startswith("file:"):
            Path(remark[5:].strip()).parent.mkdir(parents=True, exist_ok=True)
            Path(remark[5:].strip()).write_text(text, encoding="utf-8")
        elif language == "python" and not remark.startswith("not run"):
            exec(compile(text, page, "exec"), vars(module))
        elif language == "console" and not remark.startswith("not run"):
            for line in re.findall(r"^\$ mosad (.*)", text.replace("\\\n", ""), re.MULTILINE):
                with pytest.raises(SystemExit) as exit_:
                    main(shlex.split(line, comments=True))
                assert exit_.value.code == 0, line


def has_examples(page):
    return re.search("```(python|console)", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    # As in an activated environment, `python` is this one.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    code = "import test_docs; test_docs.run_page(sys.argv[1]); print('the end')"
    output = run_python(code, page, cwd=tmp_path, env={**os.environ, "PATH": path})
    assert output.endswith("the end\n")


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


def test_the_reference_lists_every_name_keyword_and_setting():
    listed = set(
        re.findall(r"`(\w+)", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8"))
    )
    keywords = set(inspect.signature(mosad.optimize).parameters) - {"unknown"}
    settings = {field.name for field in dataclasses.fields(mosad.Settings)}
    assert {*mosad.__all__, *keywords, *settings} - listed == {"__version__"}


def public_objects():
    from mosad.integrations import optuna, pymoo

    modules = [mosad, mosad.indicators, mosad.problems, mosad.study, optuna, pymoo]
    found = [getattr(module, name) for module in modules for name in module.__all__]
    return [each for each in found if inspect.isfunction(each) or inspect.isclass(each)]


@pytest.mark.parametrize("public", public_objects(), ids=lambda each: each.__name__)
def test_a_docstrings_examples_run(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(public, globs={"mosad": mosad}):
        runner.run(test)
    assert not runner.failures
    assert runner.tries or public.__name__ in WITHOUT_EXAMPLES or issubclass(public, Exception)
