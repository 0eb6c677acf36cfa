"""Run the examples of one page of the manual: python scripts/run_page.py PAGE COPY

They run in the working directory, and COPY gets the page with the output that they give now. Python
blocks share one namespace. In console blocks, the lines that begin with `$ mosad` or
`$ python examples/` are run. A comment above a block changes what is done with it:

    <!-- not run: WHY -->   The block is skipped.
    <!-- file: NAME -->     The block is written to that file.
    <!-- from: NAME -->     The block is quoted from that file, and must still be in it.
    <!-- shows: NAME -->    The block shows a file that the examples wrote.
    <!-- output -->         A console block shows what its commands print. A text block shows what
                            the Python block before it prints.

The last two may end in `, varies`, where another processor may give other results.
"""

from __future__ import annotations

import contextlib
import difflib
import io
import math
import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

BLOCK = re.compile(r"(?:<!-- (.*?) -->\n+)?^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)
_NUMBER = re.compile(r"-?\d+(?:,\d{3}\b)*(?:\.\d+)?(?:e[-+]?\d+)?")
_TIME = re.compile(r"\b[\d.,]+ (?:ms|s|min)\b")


def run_page(page: Path) -> str:
    """The page, with the output that its examples give now."""
    module = sys.modules["__main__"] = types.ModuleType("__main__")
    printed = ""

    def run_block(block: re.Match[str]) -> str:
        nonlocal printed
        remark, language, text = block.groups(default="")
        kind, _, name = remark.removesuffix(", varies").partition(": ")
        if kind == "from" and text not in Path(name).read_text(encoding="utf-8"):
            raise ValueError(f"{page.name} quotes text that {name} no longer holds:\n{text}")
        if kind == "file":
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        elif kind == "shows":
            text = Path(name).read_text(encoding="utf-8-sig")
        elif language == "python" and kind != "not run":
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(compile(text, page, "exec"), vars(module))
            printed = stream.getvalue()
        elif language == "console" and kind != "not run":
            session = "".join(f"$ {line}\n{_run_command(line)}" for line in _COMMAND.findall(text))
            text = session if kind == "output" else text
        elif kind == "output":
            text = printed
        return f"{block.string[block.start() : block.start(3)]}{text}```"

    return BLOCK.sub(run_block, page.read_text(encoding="utf-8"))


def _run_command(line: str) -> str:
    from mosad._cli import main

    program, *arguments = shlex.split(line.replace("\\\n", ""), comments=True)
    if line.startswith("python examples/"):
        return subprocess.check_output([sys.executable, *arguments], text=True)
    if program != "mosad":
        return ""
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        try:
            main(arguments)
        except SystemExit as ended:
            if ended.code:
                raise RuntimeError(f"`{line}` exited with {ended.code}") from None
    return stream.getvalue().replace(f"{Path.cwd()}/", "")


def outdated(shown: str, fresh: str) -> list[tuple[str, str]]:
    """The blocks that differ between two versions of a page, in more than times and last digits."""
    blocks = zip(BLOCK.findall(shown), BLOCK.findall(fresh), strict=True)
    return [
        (old, new)
        for (remark, _, old), (_, _, new) in blocks
        if not _agree(old, new, varies=remark.endswith(", varies"))
    ]


def _agree(old: str, new: str, *, varies: bool) -> bool:
    texts = [_TIME.sub("a time", text).replace("\\", "/") for text in (old, new)]
    words = [_NUMBER.sub(" 0 ", text).split() for text in texts]
    if varies:  # Other results bring other numbers, and perhaps another choice or sentence.
        return difflib.SequenceMatcher(None, *words, autojunk=False).ratio() >= 0.75
    numbers = [[float(n.replace(",", "")) for n in _NUMBER.findall(text)] for text in texts]
    return words[0] == words[1] and all(
        math.isclose(a, b, rel_tol=1e-3, abs_tol=1e-9) for a, b in zip(*numbers, strict=True)
    )


if __name__ == "__main__":
    source, copy = map(Path, sys.argv[1:])
    copy.write_text(run_page(source), encoding="utf-8", newline="\n")
