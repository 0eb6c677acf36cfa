"""MkDocs hooks for the pages that docs/ lacks: the home page, the reference and the examples."""

from __future__ import annotations

import contextlib
import importlib
import inspect
import io
import re
from pathlib import Path
from typing import Any

import typer
from mkdocs.structure.files import File, Files, InclusionLevel

from mosad._cli.app import build_app

ROOT = Path(__file__).resolve().parents[1]
_MODULES = (
    "",
    ".parts",
    ".problems",
    ".indicators",
    ".study",
    ".integrations.pymoo",
    ".integrations.optuna",
)
_FIRST = ("optimize", "Problem", "Result")
_LINK_TO_FILE = re.compile(r"\]\(\.\./((?:examples|scripts)/[^)]+)\)")
_LANGUAGES = {".py": "python", ".toml": "toml"}


def on_files(files: Files, config: Any) -> Files:
    """Add the generated pages, and a page for each file of the repository that the manual links."""
    pages = {"index.md": _home(), "python.md": _python(), "commands.md": _commands()}
    texts = [page.content_string for page in files.documentation_pages()]
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for name in sorted(set(_LINK_TO_FILE.findall("".join(texts)))):
        text, language = (ROOT / name).read_text("utf-8"), _LANGUAGES.get(Path(name).suffix, "text")
        content = f"---\nsearch:\n  exclude: true\n---\n# {name}\n\n````{language}\n{text}````\n"
        unlisted = InclusionLevel.NOT_IN_NAV
        files.append(File.generated(config, f"{name}.md", content=content, inclusion=unlisted))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Links that leave docs/ work on GitHub as they are. Here they lead to the generated pages."""
    return _LINK_TO_FILE.sub(r"](\1.md)", markdown).replace("](../README.md", "](index.md")


def _home() -> str:
    return (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")


def _python() -> str:
    lines = [
        "# Python reference",
        "This page is made from the docstrings. [Interface](reference.md) is a shorter overview.",
    ]
    for module in (importlib.import_module(f"mosad{name}") for name in _MODULES):
        lines.append(f"## {module.__name__}")
        first = [name for name in _FIRST if name in module.__all__]
        for name in dict.fromkeys([*first, *module.__all__]):
            public = getattr(module, name)
            if inspect.isfunction(public) or inspect.isclass(public):
                lines.append(f"::: {module.__name__}.{name}")
    return "\n\n".join(lines)


def _commands() -> str:
    lines = ["# Command reference", "This page shows the `--help` of each command."]
    command: Any = typer.main.get_command(build_app())
    for name in command.commands:
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            command.main([name, "--help"], "mosad", standalone_mode=False, terminal_width=80)
        lines += [f"## mosad {name}", f"```text\n{stream.getvalue()}```"]
    return "\n\n".join(lines)
