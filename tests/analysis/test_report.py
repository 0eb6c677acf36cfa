"""The report, used as a person would use it, in headless Chromium."""

import shutil

import numpy as np
import pytest
from helpers import parse_csv
from playwright.sync_api import expect, sync_playwright

import mosad

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not found:
        pytest.skip("the report's tests need chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report. Any error in the page, or any request, fails the test."""
    page = browser.new_page(viewport={"width": 1300, "height": 1000}, offline=True)
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda r: r.url.endswith("/report.html") or faults.append(r.url))

    def open_report(result):
        page.goto(result.report(tmp_path).as_uri())
        return page

    yield open_report
    page.close()
    assert not faults


def drag(page, locator, start, end):
    """Between two places, given as shares of the element's width and height."""
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    for (x, y), button in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=2)
        button()


def expect_rows(page, rows):
    expect(page.locator("tbody td:first-child")).to_have_text([str(row) for row in rows])


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return download.value.path().read_text(encoding="utf-8-sig")


def has_ink(canvas):
    return canvas.evaluate(
        "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
    )


def test_brushes_and_typed_limits_filter_the_table(show, bracket):
    page = show(bracket)
    drag(page, page.locator("#scatter"), (0.1, 0.09), (0.7, 0.6))
    expect_rows(page, [1, 2, 3])
    drag(page, page.locator(".grip").nth(1), (0.5, 0.01), (0.5, 0.3))
    expect_rows(page, [2, 3])
    page.get_by_label("heat from").fill("7.5")
    expect_rows(page, [3])
    expect(page.locator("#count")).to_have_text("1 of 5 selected")
    page.locator(".grip").first.click()
    expect_rows(page, [3, 4])
    page.get_by_label("heat to").fill("0")
    expect(page.locator("#page")).to_contain_text("No design")
    page.click("#clear")
    expect_rows(page, range(5))
    expect(page.get_by_label("heat from")).to_have_value("")


def test_sorting_and_downloading_the_selection(show, bracket, tmp_path):
    page = show(bracket)
    page.get_by_label("total mass to").fill("6")
    for _ in range(2):
        page.get_by_role("button", name="heat").click()
    expect_rows(page, [3, 2, 0, 1])
    header, *rows = parse_csv(downloaded(page))
    assert header == list(bracket.to_frame())
    assert [[float(cell) for cell in row[:2]] for row in rows] == bracket.F[[3, 2, 0, 1]].tolist()
    assert [row[header.index("alloy")] for row in rows] == ["cast iron", "steel", "al", "al"]


def test_the_suggestion_is_marked_and_any_design_can_be_seen(show, bracket):
    page = show(bracket)
    expect(page.locator("tr.suggested")).to_have_attribute("data-row", str(bracket.pick().index))
    expect(page.locator("#design-reason")).to_contain_text("knee")
    page.click("tr[data-row='3']")
    expect(page.locator("#design")).to_contain_text("cast iron")
    page.locator("#scatter .suggested").click()
    expect(page.locator("#design-title")).to_have_text("Suggested: row 2")


def test_names_stay_text_in_the_page_and_in_a_spreadsheet(show, front_of):
    tag = "</script><script>console.log(1)</script><!--"
    labels = ["=1+1", '<img src=x>, "é"']
    page = show(front_of([[0, 1], [1, 0]], {tag: "min", "=1+1": "min"}, tag, label=labels))
    expect(page.locator("h1")).to_have_text(tag)
    expect(page.locator("dt").first).to_contain_text(tag)
    expect(page.locator("td:last-child")).to_have_text(labels)
    text = downloaded(page)
    assert text.count(",'=1+1") == 2
    assert [row[-1] for row in parse_csv(text)] == ["label", *labels]


@pytest.mark.parametrize("m", [2, 3, 10])
def test_every_view_is_drawn(show, m):
    result = mosad.optimize(mosad.problems.get("DTLZ2", m), budget=5000, seed=1)
    page = show(result)
    assert page.locator(".grip").count() == m
    assert has_ink(page.locator("#scatter canvas")) and has_ink(
        page.locator("#parallel canvas").last
    )
    expect(page.locator("#charts h2")).to_have_text(
        ["Convergence", "Temperature", "Acceptance rate"]
    )
    page.click("#next")
    expect_rows(page, range(15, 30))
    np.testing.assert_array_equal(np.array(parse_csv(downloaded(page))[1:], float)[:, :m], result.F)
    assert page.locator("#space").count() == (m == 3)
    if m == 3:
        before = page.locator("#space .suggested").get_attribute("points")
        drag(page, page.locator("#space"), (0.5, 0.5), (0.7, 0.6))
        assert page.locator("#space .suggested").get_attribute("points") != before


def test_awkward_results(show, awkward):
    for name, result in awkward.items():
        page = show(result)
        assert page.locator("tbody tr").count() == min(len(result.F), 15), name
        assert "NaN" not in "".join(
            page.locator("svg").evaluate_all("s => s.map(e => e.innerHTML)")
        )
    expect(show(awkward["empty"]).get_by_role("alert").last).to_contain_text("20 of 20 evaluations")
    expect(show(awkward["infeasible"]).get_by_role("alert")).to_contain_text("No feasible design")
    assert len(parse_csv(downloaded(show(awkward["tour"])))[1][-1].split()) == 1000


def test_a_page_that_would_be_too_large_says_what_it_left_out(show, awkward, monkeypatch):
    monkeypatch.setattr("mosad._analysis.report.html.MOST_DATA", 1)
    page = show(awkward["wide"])
    expect(page.locator(".note")).to_contain_text("first 2 of 502 columns")
