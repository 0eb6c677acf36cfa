"""Digests of the user's code, by which a later run can tell that it has changed.

Lists, dicts, arrays and objects' attributes do not count, since they are as often caches and logs.
"""

from __future__ import annotations

import contextlib
import dis
import functools
import hashlib
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from mosad._evaluation.jobs import Supervised
from mosad._evaluation.programs.program import Program
from mosad._model.from_pymoo import PymooFunction
from mosad._model.spec import ProblemSpec

#: The folders whose code is not the user's own.
LIBRARIES = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]),
)
#: A larger file counts by its size alone.
_LARGEST_READ = 2**24
_DEEPEST = 40


def code_digests(spec: ProblemSpec) -> dict[str, str]:
    """A digest for each part that evaluates the designs, by what a message calls it."""
    function = spec.function
    if isinstance(function, Program):
        return _program_digests(function)
    if function is None or spec.kernel is not None or spec.moves is not None:
        return {}
    text = "".join(_pieces((function, spec.constraint_function), {}, 0)).encode(errors="replace")
    # Another Python compiles the same function differently.
    return {"the function": f"{sys.implementation.cache_tag}:{_digest(text)}"}


def changed_parts(before: Mapping[str, str] | None, now: Mapping[str, str]) -> list[str]:
    """The parts that both have, that can be compared, and that differ."""
    old = {part: digest.rpartition(":") for part, digest in (before or {}).items() if part in now}
    return [
        part
        for part, (version, colon, digest) in old.items()
        if now[part].startswith(version + colon) and not now[part].endswith(digest)
    ]


def is_library(module_name: str | None) -> bool:
    """Whether a module is installed, as opposed to being the user's own."""
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    if file is None or module_name == "__main__":
        return module_name in sys.stdlib_module_names
    return file.startswith(LIBRARIES)


def globals_used(function: types.FunctionType, but: Iterable[str] = ()) -> list[Any]:
    """The values of the global names in its code, also within the user's own modules."""
    names = sorted(
        {name for code in _codes(function.__code__) for name in code.co_names} - set(but)
    )
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    opened = set()
    for module in used:  # It grows, for a name such as package.module.function.
        own = isinstance(module, types.ModuleType) and not is_library(module.__name__)
        if own and module not in opened:
            opened.add(module)
            used += [vars(module)[name] for name in names if name in vars(module)]
    return used


def closure_of(function: types.FunctionType) -> dict[str, Any]:
    """The values that it has from enclosing functions. One that has none yet is None."""
    values = dict.fromkeys(function.__code__.co_freevars)
    for name, cell in zip(values, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            values[name] = cell.cell_contents
    return values


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _codes(inner)


def _pieces(thing: Any, seen: dict[int, Any], depth: int) -> Iterator[str]:
    if isinstance(thing, str | bytes | int | float | complex | None):
        yield repr(thing)
    elif isinstance(thing, frozenset):
        yield from sorted(repr(each) for each in thing if isinstance(each, str | int | float))
    elif id(thing) not in seen and depth < _DEEPEST:
        if not isinstance(thing, tuple):  # Whether equal tuples are one object is left to chance.
            seen[id(thing)] = thing
        for part in _parts(thing):
            yield from _pieces(part, seen, depth + 1)


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, tuple):
        return list(thing)
    if isinstance(thing, types.CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, types.FunctionType):
        if is_library(thing.__module__):
            return [thing.__qualname__, getattr(thing, "__wrapped__", None)]
        # A variable that the function assigns to is its state, such as a count of its calls.
        steps = (step for code in _codes(thing.__code__) for step in dis.get_instructions(code))
        counters = {s.argval for s in steps if s.opname in ("STORE_GLOBAL", "STORE_DEREF")}
        enclosed = [value for name, value in closure_of(thing).items() if name not in counters]
        defaults = [thing.__defaults__, *(thing.__kwdefaults__ or {}).items()]
        return [thing.__code__, *defaults, *enclosed, *globals_used(thing, counters)]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, *thing.keywords.items()]
    if isinstance(thing, Supervised | PymooFunction):
        return [thing.function if isinstance(thing, Supervised) else thing.problem]
    if isinstance(thing, type):
        methods = [each for each in vars(thing).values() if isinstance(each, types.FunctionType)]
        return [] if is_library(thing.__module__) else [*thing.__bases__, *methods]
    if callable(thing) and is_library(type(thing).__module__):  # It is compiled, or cached.
        inner = [name for name in ("py_func", "__wrapped__") if hasattr(thing, name)]
        return [getattr(thing, inner[0])] if inner else []
    return [type(thing)]


def _program_digests(program: Program) -> dict[str, str]:
    here, words = program.command.here, program.command.words
    digests = {"the command": _digest(repr(words).encode(errors="replace"))}
    for name, template in program.templates.items():
        digests[f"the template for {name}"] = _digest(template.text.encode(errors="replace"))
    named = [Path(word) for word in words if not Path(word).is_absolute()]
    for name in (*named, *program.copies):
        with contextlib.suppress(OSError, ValueError):
            inner = sorted((here / name).rglob("*")) if name in program.copies else []
            files = [f for f in (here / name, *inner) if f.is_file() and f.suffix != ".pyc"]
            if files:
                digests[name.as_posix()] = _digest("".join(map(_of_file, files)).encode())
    return digests


def _of_file(file: Path) -> str:
    size = file.stat().st_size
    return str(size) if size > _LARGEST_READ else _digest(file.read_bytes().replace(b"\r\n", b"\n"))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
