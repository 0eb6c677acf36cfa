"""`mosad compile`."""

from __future__ import annotations

import importlib
import time
from pathlib import Path

import typer

from mosad._errors import StorageError


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("compile")(compile_all)


def compile_all() -> None:
    """Compile all of mosad now, so that no run has to: for images and read-only installs."""
    from mosad._jit import UNITS, cache, prepare, silently

    began = time.perf_counter()
    for module in modules_with_kernels():
        importlib.import_module(module)
    units = [unit for name, unit in UNITS.items() if name.startswith("mosad.")]
    if all(unit.is_ready() for unit in units):
        print("All of mosad is compiled already.")
        return
    remedy = "Set NUMBA_CACHE_DIR to a folder that can be written, and has room."
    if (folder := cache.writable_folder()) is None:
        raise StorageError(f"There is no folder in which to keep compiled code. {remedy}")
    print(f"Compiling into {folder} ...", flush=True)
    with silently():
        prepare(units)
    if not all(unit.is_cached() for unit in units):
        raise StorageError(f"Some compiled code could not be written to {folder}. {remedy}")
    print(f"Compiled all of mosad in {time.perf_counter() - began:.0f} s.")


def modules_with_kernels() -> list[str]:
    """The names of the modules that define a kernel or a part."""
    package = Path(__file__).parents[2]
    return [
        ".".join(path.relative_to(package.parent).with_suffix("").parts)
        for path in sorted(package.rglob("*.py"))
        if any(f"\n@{name}" in path.read_text(encoding="utf-8") for name in ("kernel", "part"))
    ]
