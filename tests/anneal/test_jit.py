"""The cache of compiled kernels, and the checking of indices."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import mosad
from mosad._jit import compiling

PACKAGE = Path(mosad.__file__).parent

KERNELS = """
import numpy as np
from mosad._jit import Shared, compiled_view, copy_row, field, kernel, llvm_inlined, subroutine

class Box(Shared):
    table = field(np.float64, 2)

open_box = compiled_view(Box, never_negative=True)

@llvm_inlined
def read(box, i, j):
    return box.table[i, j]

@subroutine
def copy_and_read(box, i, j, room):
    copy_row(box.table[0], box.table[1][:room])
    return read(box, i, j)

@kernel
def look(header, i, j, room):
    return copy_and_read(open_box(header), i, j, room)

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
for place in [(1, 1, 2), (0, 2, 2), (1, 1, 1)]:
    try:
        print(look(box.header, *place))
    except IndexError:
        print("caught")
"""
    # Both faults stay inside the table's memory, so the unchecked run is harmless.
    assert run_with_kernels(tmp_path, code, NUMBA_BOUNDSCHECK="0") == ["2.0", "1.0", "2.0"]
    assert run_with_kernels(tmp_path, code, NUMBA_BOUNDSCHECK="1") == ["2.0", "caught", "caught"]


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1")
def test_a_bad_index_deep_in_the_compiled_loop_is_caught(monkeypatch):
    from mosad._anneal import setup

    def with_short_scratch(s, make=setup._make_scratch):
        make(s)
        s.closeness = s.closeness[:1] if s.m else s.closeness

    monkeypatch.setattr(setup, "_make_scratch", with_short_scratch)
    with pytest.raises(IndexError):
        mosad.optimize("DTLZ2", budget=60_000, seed=1)


def double(x):
    return 2 * x


def fresh_kernel():
    double.__qualname__ = "double"
    return compiling.kernel(double)


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_compiled_again(tmp_path, monkeypatch, suffix, share):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    fresh_kernel()(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    for hits in (0, 1):
        compiled = fresh_kernel()
        assert compiled(21) == 42
        assert sum(compiled.stats.cache_hits.values()) == hits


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
    monkeypatch.setattr(compiling, "_ROOT", tmp_path)
    digest = compiling._digest.__wrapped__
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
    texts = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    homes = [path for path, text in texts.items() if "\n@kernel\n" in text]
    assert len(homes) > 10
    sources = {}
    for path in homes:
        sources |= compiling._sources(
            ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        )
    assert {"mosad._anneal.archive", "mosad._jit.internals", "mosad._jit.shared"} <= set(sources)
    for name, text in sources.items():
        for node in ast.parse(text).body:
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("mosad") for alias in node.names), name
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, name
                assert node.module in sources or not node.module.startswith("mosad"), name


def test_one_module_alone_uses_the_private_parts_of_numba():
    public = {"numba", "numba.extending", "numba.core.errors"}
    users = set()
    for path in PACKAGE.rglob("*.py"):
        if "numba" in path.read_text(encoding="utf-8"):
            for node in imports(path):
                names = [getattr(node, "module", None) or alias.name for alias in node.names]
                if any(n.startswith(("numba", "llvmlite")) and n not in public for n in names):
                    users.add(path.relative_to(PACKAGE).as_posix())
    assert users == {"_jit/internals.py"}
