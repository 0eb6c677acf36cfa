"""The cache of compiled kernels, and the checking of indices."""

import ast
import importlib
import inspect
import os
import subprocess
import sys
import time
from pathlib import Path

import numba
import pytest
from helpers import run_python
from slow.support import command

import mosad
from mosad._cli.commands.compile import modules_with_kernels
from mosad._jit import UNITS, cache, compiling, notice

PACKAGE = Path(mosad.__file__).parent

KERNELS = """
import numpy as np
from mosad._jit import *

class Box(Shared):
    table = field(np.float64, 2)

open_box = compiled_view(Box, never_negative=True)

@inlined
def read(box, i, j):
    return box.table[i, j]

@part()
def copy_and_read(box: Box, i: int, j: int, room: int) -> float:
    copy_row(box.table[0], box.table[1][:room])
    return read(box, i, j)

@kernel
def look(header, i, j, room):
    return copy_and_read(open_box(header), i, j, room)

for name in "abcdef":
    exec(f"def {name}(x: float) -> float: return x + {ord(name)}")
    globals()[name] = kernel(globals()[name])
six = [unit_of(each) for each in (a, b, c, d, e, f)]

box = Box()
box.table = [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]]
"""


def run_with_kernels(folder, code, **variables):
    path = folder / "kernels.py"
    if not path.exists():
        path.write_text(KERNELS, encoding="utf-8")
    script = f"import sys; sys.path.insert(0, {str(folder)!r})\nfrom kernels import *\n{code}"
    env = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), **variables}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_bounds_checking_catches_a_bad_index_and_never_uses_the_unchecked_cache(tmp_path):
    code = """
for place in [(1, 1, 2), (0, 2, 2), (1, 1, 1), (1, -1, 2)]:
    try:
        print(look(box.header, *place))
    except IndexError:
        print("caught")
"""
    # The faults stay inside the table's memory, so the unchecked run is harmless.
    assert run_with_kernels(tmp_path, code, NUMBA_BOUNDSCHECK="0") == ["2.0", "1.0", "2.0", "2.0"]
    assert run_with_kernels(tmp_path, code, NUMBA_BOUNDSCHECK="1") == ["2.0"] + ["caught"] * 3


@pytest.mark.parametrize("python", ["sys.executable", "'/no/such/python'", "broken"])
def test_compiling_is_shared_with_another_process_or_else_done_here(tmp_path, python):
    code = f"""
import time
from mosad._jit import ahead
broken = sys.executable
if {python == "broken"}:
    ahead._START = "print('free', flush=True); input()"
sys.executable, ahead.usable_cores = {python}, lambda: 2

def wait_until_the_other_has_taken_one(waiting, take=ahead._take):
    while ahead.threading.active_count() > 1 and len(waiting) == 6:
        if ahead.threading.current_thread().daemon:
            break
        time.sleep(0.01)
    return take(waiting)

ahead._take = wait_until_the_other_has_taken_one
with silently():
    prepare(six)
print(sum(len(unit.dispatcher.stats.cache_hits) > 0 for unit in six), a(1.0), f(1.0))
"""
    from_the_other, *values = run_with_kernels(tmp_path, code)
    assert values == ["98.0", "103.0"]
    assert (int(from_the_other) > 0) == (python == "sys.executable")


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1")
def test_a_bad_index_deep_in_the_compiled_loop_is_caught(monkeypatch):
    from mosad._anneal import setup

    def with_short_scratch(s, make=setup._make_scratch):
        make(s)
        s.own_codes = s.own_codes[:1]

    monkeypatch.setattr(setup, "_make_scratch", with_short_scratch)
    with pytest.raises(IndexError):
        mosad.optimize("DTLZ2", budget=60_000, seed=1)


def half(x: float) -> float:
    return x / 2


def double(x):
    return 2 * x


def is_loaded_from_the_cache():
    compiled = compiling.new_dispatcher(double, from_python=True)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:-9] + bytes(9)])
def test_a_damaged_cache_file_is_compiled_again(tmp_path, monkeypatch, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert not is_loaded_from_the_cache()
    (path,) = tmp_path.rglob("*.code")
    path.write_bytes(damage(path.read_bytes()))
    assert [is_loaded_from_the_cache() for _ in range(2)] == [False, True]


def test_a_cache_that_cannot_be_written_is_still_read(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(cache, "_IN_PACKAGE", tmp_path)
    with monkeypatch.context() as read_only:
        read_only.setattr(cache, "_is_writable", lambda _: False)
        assert [is_loaded_from_the_cache() for _ in range(2)] == [False, False]
    assert not is_loaded_from_the_cache()
    monkeypatch.setattr(cache, "_is_writable", lambda _: False)
    assert is_loaded_from_the_cache()


def test_a_long_wait_is_explained_once_and_a_short_one_never(monkeypatch, capsys):
    def said_during(seconds):
        with notice.compiling():
            time.sleep(seconds)
        return capsys.readouterr().err

    monkeypatch.setattr(notice._Wait, "explained", False)
    monkeypatch.setattr(notice, "_PATIENCE_SECONDS", 1e6)
    assert not said_during(0.01)
    monkeypatch.setattr(notice, "_PATIENCE_SECONDS", 0.0)
    with notice.silently():
        assert not said_during(0.05)
    assert said_during(0.3).startswith("mosad is compiling")
    assert not said_during(0.05)


def test_a_run_loads_only_the_parts_that_it_needs_and_all_before_it_calls_them():
    code = """
import mosad
from mosad._anneal import annealer
from mosad._jit import UNITS

def loaded():
    return {u.dispatcher.__name__ for u in UNITS.values() if u.when and "address" in vars(u)}

def load_code(*arguments, load=annealer.load_code):
    assert loaded() == foreseen, loaded() - foreseen
    load(*arguments)
    foreseen.update(loaded())

foreseen, annealer.load_code = set(), load_code
for name, algorithm in [("ZDT1", "de"), ("DTLZ2", "auto"), ("OSY", "auto"), ("ZDT1", "de")]:
    mosad.optimize(name, algorithm=algorithm, budget=5000)
    print(*loaded())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    paper, auto, constrained, _ = (set(line.split()) for line in done.stdout.splitlines())
    assert {"offer", "rescale", "move_weights"} <= auto - paper
    assert "project" in constrained - auto
    assert not {"repair_discrete", "gather_weights", "perturb_cgo"} & constrained


def test_kernels_are_called_with_the_types_that_mosad_compile_goes_by():
    for module in modules_with_kernels():
        importlib.import_module(module)
    for m in (2, 4):
        mosad.optimize(mosad.problems.get("DTLZ2", n_obj=m), budget=3000, points=8, seed=1)
    for unit in UNITS.values():  # With those that earlier tests have used.
        assert set(unit.dispatcher.signatures) <= {unit.signature.args}, unit.name


def test_the_digest_follows_imports_into_subfolders_and_other_packages(tmp_path, monkeypatch):
    files = {
        "a/deep/top.py": "from mosad.a.deep import (\n    CONSTANT,\n    sibling,\n)\n",
        "a/deep/__init__.py": "CONSTANT = 1\n",
        "a/deep/sibling.py": "from mosad.b.far import f\n",
        "b/far.py": "from mosad.a.deep.top import circle\n",
        "b/unrelated.py": "",
    }
    for name, text in files.items():
        (tmp_path / "mosad" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "mosad" / name).write_text(text, encoding="utf-8")
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    monkeypatch.setattr(cache, "_read_module", cache._read_module.__wrapped__)
    digest = cache.sources
    for name, text in files.items():
        before = digest("mosad.a.deep.top")
        (tmp_path / "mosad" / name).write_text(text + "# edited\n", encoding="utf-8")
        assert (digest("mosad.a.deep.top") == before) == ("unrelated" in name)


def imports(path):
    return [
        node
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
    ]


def test_every_import_that_a_kernel_could_draw_on_is_one_that_the_digest_follows():
    assert len(modules_with_kernels()) > 10
    sources = {name for module in modules_with_kernels() for name in cache.sources(module)}
    assert {"mosad._front.archive", "mosad._jit.internals.arrays", "mosad._jit.shared"} <= sources
    for name in sources:
        for node in ast.parse(inspect.getsource(importlib.import_module(name))).body:
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("mosad") for alias in node.names), name
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, name
                assert node.module in sources or not node.module.startswith("mosad"), name


def test_one_folder_alone_uses_the_private_parts_of_numba():
    public = {"numba", "numba.extending", "numba.core.errors"}
    users = set()
    for path in PACKAGE.rglob("*.py"):
        if "numba" in path.read_text(encoding="utf-8"):
            for node in imports(path):
                names = [getattr(node, "module", None) or alias.name for alias in node.names]
                if any(n.startswith(("numba", "llvmlite")) and n not in public for n in names):
                    users.add(path.parent.relative_to(PACKAGE).as_posix())
    assert users == {"_jit/internals"}


def test_mosad_compile_fills_the_cache_or_says_that_it_cannot(tmp_path, monkeypatch, capsys):
    def run_command():
        unit = compiling.Unit(compiling.new_dispatcher(half, from_python=True))
        monkeypatch.setattr("mosad._jit.UNITS", {"mosad.half": unit})
        return command("compile"), "".join(capsys.readouterr())

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    with monkeypatch.context() as read_only:
        read_only.setattr(cache, "_is_writable", lambda _: False)
        code, said = run_command()
        assert code == 1 and "Set NUMBA_CACHE_DIR" in said
    assert run_command()[0] == 0
    assert len(list(tmp_path.rglob("*half*.code"))) == 1
    assert run_command() == (0, "All of mosad is compiled already.\n")


@pytest.mark.parametrize(
    ("damage", "chosen"),
    [
        ("", "dispatchers"),
        ("del numba.core.untyped_passes.GenericRewrites", "stock"),
        ("numba.core.typed_passes.type_inference_stage = None", "stock"),
    ],
)
def test_an_untested_numba_is_checked_and_used_as_it_comes_if_need_be(tmp_path, damage, chosen):
    code = f"""
import os
os.environ["NUMBA_CACHE_DIR"] = os.getcwd()
import numba, numba.core.compiler
numba.version_info = (0, 99, 0)
{damage}
from mosad._jit.internals import backend
print(backend.translate.__module__, backend.new_dispatcher.__module__)
"""
    assert run_python(code, cwd=tmp_path).split()[-1].endswith(chosen)
