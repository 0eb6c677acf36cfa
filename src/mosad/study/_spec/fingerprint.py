"""Telling whether a problem or an algorithm is the one whose runs a folder holds."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from mosad._anneal.settings import Settings
from mosad._api.result import Result
from mosad._evaluation.digests import closure_of, globals_used, is_library
from mosad._evaluation.programs.program import Program
from mosad._model.from_pymoo import PymooFunction
from mosad._model.problem import Problem, spec_of
from mosad._model.space import Space
from mosad._model.variables import Variable
from mosad.problems import Benchmark
from mosad.study._spec.design import Algorithm, Case

#: Version 1 digested the private attributes of mosad's own objects, which change with each release.
VERSION = 2
#: Begins a fingerprint that includes such an object, and so cannot be compared with version 1's.
WITH_OWN_OBJECTS = "mosad-"
_DEEPEST = 40


def describe_case(case: Case) -> dict[str, Any]:
    """All that decides its runs, as JSON. Reference points and fronts decide only the scores."""
    problem = case.problem
    if type(problem) is Benchmark:
        return {"benchmark": problem.name, "n_var": problem.n_var, "chains": case.chain_length}
    stated, rules = spec_of(problem).describe(), spec_of(problem).rules
    return {
        "variables": fingerprint(stated["space"]),
        "objectives": stated["objectives"],
        "constraints": stated["limits"],
        "code": fingerprint(spec_of(problem).function, spec_of(problem).constraint_function),
        "on_error": case.skips_errors,
        **({"formulas": stated["formulas"]} if "formulas" in stated else {}),
        **({"rules": fingerprint(stated["rules"], list(rules.functions))} if rules else {}),
    }


def describe_algorithm(algorithm: Algorithm) -> dict[str, Any]:
    """All that decides its runs, as JSON."""
    given = algorithm.definition
    named = {"name": given} if isinstance(given, str) else {"code": fingerprint(given)}
    return {**named, "settings": fingerprint(dict(sorted(algorithm.options.items())))}


def fingerprint(*things: Any) -> str:
    """A digest of values, and of the user's code with the values that it refers to.

    It is the same in every process, and is blind to comments, line numbers and paths. Installed
    libraries count by name alone, and mosad's own objects by what they state.
    """
    digest = hashlib.sha256()
    seen: dict[int, Any] = {}
    for piece in _pieces(things, seen, 0):
        digest.update(piece if isinstance(piece, bytes) else piece.encode(errors="replace"))
        digest.update(b"\0")
    has_own = any(_statement(thing) is not None for thing in seen.values())
    return WITH_OWN_OBJECTS * has_own + digest.hexdigest()[:16]


def _pieces(thing: Any, seen: dict[int, Any], depth: int) -> Iterator[str | bytes]:
    if isinstance(thing, np.generic):
        thing = thing.item()
    if isinstance(thing, str | bytes | int | float | complex | range | PurePath | None):
        yield repr(thing)
    elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        yield from (f"{thing.shape}{thing.dtype}", thing.tobytes())
    elif isinstance(thing, set | frozenset):
        yield from sorted(repr(list(_pieces(item, dict(seen), depth + 1))) for item in thing)
    elif id(thing) not in seen and depth < _DEEPEST:
        if not isinstance(thing, tuple):  # Whether equal tuples are one object is left to chance.
            seen[id(thing)] = thing  # Held, so that no other object can take its id.
        yield "("
        for part in _parts(thing):
            yield from _pieces(part, seen, depth + 1)
        yield ")"


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, types.CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, types.FunctionType):
        return _function_parts(thing)
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, types.ModuleType):
        return [thing.__name__]
    if isinstance(thing, type):
        if is_library(thing.__module__):
            return [thing.__qualname__]
        own = {k: v for k, v in vars(thing).items() if k[0] != "_" or callable(v)}
        return [thing.__bases__, own]
    if isinstance(thing, Program):
        return _program_parts(thing)
    return _statement(thing) or _object_parts(thing)


def _statement(thing: Any) -> list[Any] | None:
    """What one of mosad's public objects states; None for anything else."""
    if type(thing) is Benchmark:
        return [thing.name, thing.n_obj, thing.n_var]
    if isinstance(thing, Problem):
        spec = spec_of(thing)
        stated = [spec.space.describe(), spec.objectives, spec.limit_texts]
        stated += [spec.formula_texts] if spec.formula_texts else []
        of_subclass = {name: value for name, value in vars(thing).items() if name != "_spec"}
        return [*stated, spec.function, spec.constraint_function, type(thing), of_subclass]
    if isinstance(thing, Variable):
        return [Space({"x": thing}).describe()]
    if isinstance(thing, Settings):
        return list(thing._nearest_preset())
    if isinstance(thing, Result):
        return [thing.F, thing.designs]
    return [thing.problem] if isinstance(thing, PymooFunction) else None


def _program_parts(program: Program) -> list[Any]:
    """The command, and the content of the files beside the problem file that it names or copies."""
    here, words = program.command.here, program.command.words
    named = [here / word for word in words if not Path(word).is_absolute()]
    copied = [file for c in program.copies for file in [here / c, *sorted((here / c).rglob("*"))]]
    digests = []
    for file in [*named, *copied]:
        with contextlib.suppress(OSError, ValueError), file.open("rb") as content:
            digests.append(hashlib.file_digest(content, "sha256").digest())
    parts: list[Any] = [words, digests, program.templates, program.output]
    parts += [program.timeout, program.retries]
    # Only what is not as usual is added, so that earlier fingerprints stay the same.
    if program.vectors or program.stdin or program.exit_codes != (0,):
        parts += [program.vectors, program.stdin, program.exit_codes]
    return parts + [(name, pattern.text) for name, pattern in program.patterns.items()]


def _object_parts(thing: Any) -> list[Any]:
    kind = type(thing)
    if is_library(kind.__module__):
        # Compiled and cached functions, properties, and data frames.
        for name in ("py_func", "__wrapped__", "fget"):
            if getattr(thing, name, None) is not None:
                return [getattr(thing, name)]
        if hasattr(thing, "to_numpy"):
            return [thing.to_numpy()]
        if isinstance(thing, np.ndarray):
            return [thing.tolist()]
        if kind.__module__ in ("decimal", "fractions", "datetime", "collections"):
            return [str(thing)]
        # Loggers, files and locks hold the state of this process, not of the problem.
        if kind.__module__.partition(".")[0] in sys.stdlib_module_names - {"types", "argparse"}:
            return [kind, getattr(thing, "__name__", None)]
    slots = [getattr(thing, name, None) for name in getattr(kind, "__slots__", ())]
    return [kind, getattr(thing, "__dict__", None), slots]


def _function_parts(function: types.FunctionType) -> list[Any]:
    cells = list(closure_of(function).values())
    if is_library(function.__module__):
        return [function.__qualname__, cells]
    used = globals_used(function)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]
