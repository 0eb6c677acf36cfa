"""How quick the report is with 10,000 points, in headless Chromium: python bench/report.py

Each time runs until the page has painted its answer. The lines of the parallel coordinates fill
in over further frames, during which the page takes input; "all lines" waits for those too.
"""

from __future__ import annotations

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright
from targets import write_table

import mosad
from mosad._storage.npz import NpzFile

POINTS = 10_000
TARGETS = {"write": 2.0, "open": 2.0, "all lines": 5.0, "brush": 0.5, "sort": 0.5}  # seconds
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def large_result(m: int) -> mosad.Result:
    """A run of DTLZ2, with its front replaced by 10,000 optimal designs."""
    problem = mosad.problems.get("DTLZ2", m)
    run = mosad.optimize(problem, budget=20_000, seed=1)
    X = np.full((POINTS, problem.n_var), 0.5)
    X[:, : m - 1] = np.random.default_rng(1).random((POINTS, m - 1))
    rows = np.hstack([X, problem.evaluate(X), np.zeros((POINTS, 2))])
    stored = NpzFile("result", run._stored.metadata, {**run._stored.arrays, "front": rows})
    return mosad.Result(problem, stored, {}, None)


def seconds(page: Page, action: Callable[[], object]) -> float:
    """From the action to the next picture."""
    began = time.perf_counter()
    action()
    page.evaluate(PAINTED)
    return time.perf_counter() - began


def measure(page: Page, result: mosad.Result, file: Path) -> dict[str, float]:
    """The times of TARGETS. Those of a brush and a sort are medians of five."""
    times = {"write": seconds(page, lambda: result.report(file))}
    times["open"] = seconds(page, lambda: page.goto(file.as_uri()))
    drawn = "!document.querySelector('[aria-busy=true]')"
    times["all lines"] = times["open"] + seconds(
        page, lambda: page.wait_for_function(f"() => {drawn}")
    )
    page.locator("#parallel").scroll_into_view_if_needed()
    box = page.locator(".grip").first.bounding_box()
    assert box is not None
    x, bottom = box["x"] + box["width"] / 2, box["y"] + box["height"]
    page.mouse.move(x, bottom - 1)
    page.mouse.down()
    times["brush"] = statistics.median(
        seconds(page, lambda y=bottom - 40 * k: page.mouse.move(x, y)) for k in range(1, 6)
    )
    page.mouse.up()
    if page.inner_text("#count").startswith(("0 ", f"{POINTS:,} ")):
        sys.exit("The brush selected nothing, so its time means nothing.")
    heading = page.locator("th.objective button").first
    times["sort"] = statistics.median(
        seconds(page, lambda: heading.dispatch_event("click")) for _ in range(5)
    )
    return times


def main() -> None:
    """Print the table."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        sys.exit("This benchmark needs chromium on PATH.")
    print(f"{'objectives':<11}{'MB':>5}", *(f"{name:>10}" for name in TARGETS))
    print(f"{'target, s':<16}", *(f"{target:>10.2f}" for target in TARGETS.values()))
    rows = []
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        for m in (2, 3, 10):
            page = browser.new_page(viewport={"width": 1366, "height": 1200})
            file = Path(folder, f"{m}.html")
            times = measure(page, large_result(m), file)
            page.close()
            missed = [name for name, target in TARGETS.items() if times[name] > target]
            print(
                f"{m:<11}{file.stat().st_size / 1e6:>5.1f}",
                *(f"{times[name]:>10.2f}" for name in TARGETS),
                f" missed: {', '.join(missed)}" if missed else " met",
            )
            rows.append([m, *(f"{times[name]:.2f}" for name in ("write", "open", "brush"))])
    write_table("report", ["Objectives", "Writing, s", "Opening, s", "Setting a limit, s"], rows)


if __name__ == "__main__":
    main()
