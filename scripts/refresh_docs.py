"""Renew the manual's output and pictures: python scripts/refresh_docs.py [PAGE ...]

Each page's examples run in an empty folder, as in the tests. The pictures are taken from the
reports and figures that those examples write, which needs Chromium on the PATH.
"""

from __future__ import annotations

import io
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_WIDTH, _ABOVE, _BELOW = 1100, 4, 10


@dataclass(frozen=True)
class Picture:
    """A figure that an example saves, or the part of a report from one element down to another."""

    source: str
    top: str = "header"
    bottom: str = "#scatter-card"


PICTURES = {
    "guide.md": {
        "bracket-front": Picture("bracket.png"),
        "bracket-report": Picture("bracket.html"),
        "bracket-why": Picture("bracket.html", "#why", "#why"),
    },
    "tutorial-simulator.md": {"report": Picture("runs/sink/report.html", "nav")},
    "tutorial-variant.md": {
        "variant": Picture("studies/mine/figures/ZDT1-2obj-4000-convergence.png")
    },
    "tutorial-spreadsheet.md": {"lab-report": Picture("results.html")},
}


def refresh(page: Path, browser: Browser) -> None:
    """Rewrite one page and its pictures."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))
        command = [sys.executable, ROOT / "scripts" / "run_page.py", page, page]
        subprocess.run(command, cwd=folder, env={**os.environ, "PATH": path}, check=True)
        for name, picture in PICTURES.get(page.name, {}).items():
            source = Path(folder, picture.source)
            is_figure = source.suffix == ".png"
            data = source.read_bytes() if is_figure else _screenshot(browser, source, picture)
            # A palette makes the file about a third as large.
            image = Image.open(io.BytesIO(data)).convert("RGB")
            small = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            small.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


def _screenshot(browser: Browser, report: Path, picture: Picture) -> bytes:
    tab = browser.new_page(viewport={"width": _WIDTH, "height": 3000}, offline=True)
    tab.goto(report.as_uri())
    tab.wait_for_timeout(500)  # The page draws its plots over several frames.
    first, last = (tab.locator(part).bounding_box() for part in (picture.top, picture.bottom))
    top = 0 if picture.top == "header" else first["y"] - _ABOVE
    height = last["y"] + last["height"] + _BELOW - top
    return tab.screenshot(clip={"x": 0, "y": top, "width": _WIDTH, "height": height})


def main() -> None:
    """Refresh the pages that are named, or all that show output."""
    pages = [Path(name).resolve() for name in sys.argv[1:]] or [
        page
        for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
        if "\n<!-- output" in page.read_text(encoding="utf-8")
    ]
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    chromium = next(found, None) or sys.exit("The pictures need chromium on the PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        for page in pages:
            refresh(page, browser)
            print(f"Refreshed {page.name}")


if __name__ == "__main__":
    main()
