"""The report, used as a person would use it, in headless Chromium."""

import re

import numpy as np
import pytest
from helpers import parse_csv
from playwright.sync_api import expect

import mosad


@pytest.fixture(scope="module")
def plates_page(plates, tmp_path_factory):
    return plates.report(tmp_path_factory.mktemp("page"))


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


def test_the_suggestion_follows_the_limits_as_pick_does(show, plates, plates_page):
    page = show(plates_page)
    for limit in (20, 3):
        page.get_by_label("mass to").fill(str(limit))
        wanted = plates.pick(where=f"mass <= {limit}").index
        expect(page.locator("#design-title")).to_have_text(f"Suggested: row {wanted}")
    assert wanted != plates.pick().index
    expect(page.locator("#design-reason")).to_contain_text("within your limits")

    low, high = (plates.F[5, 0] + share * np.diff(plates.F[5:7, 0])[0] for share in (0.01, 0.99))
    page.get_by_label("mass from").fill(str(low))
    page.get_by_label("mass to").fill(str(high))
    expect(page.locator("#design-reason")).to_contain_text("The rest of the archive has")
    expect(page.locator("#scatter .suggested")).to_have_count(0)
    page.check("#show-archive")
    wanted = plates.pick(where=f"{low} <= mass <= {high}")
    expect(page.locator("#design-title")).to_contain_text(f"{wanted.evaluation} (from the archive)")


def test_categories_have_their_own_colours_and_a_filter(show, plates, plates_page):
    page = show(plates_page)
    swatches = page.locator("#categories .swatch")
    assert len(set(swatches.evaluate_all("s => s.map(e => e.style.background)"))) == 3
    oaks = np.flatnonzero(plates.to_frame().material == "oak")
    expect(page.locator("#categories")).to_contain_text(f"oak ({len(oaks)})")
    page.get_by_label("steel").uncheck()
    expect(page.locator("#count")).to_have_text(f"{len(oaks)} of 30 selected")
    expect_rows(page, oaks[:15])
    page.click("#clear")
    expect(page.get_by_label("steel")).to_be_checked()


def test_constraints_and_other_designs_are_drawn(show, plates_page):
    page = show(plates_page)
    expect(page.locator("#scatter .limit")).to_have_count(0)
    page.select_option("#across", label="paint")
    page.select_option("#up", label="time")
    expect(page.locator("#scatter .limit")).to_have_count(1)
    page.select_option("#up", label="depth")
    pictures = [page.locator("#scatter canvas").evaluate("c => c.toDataURL()")]
    for kind in ("dominated", "infeasible", "failed"):
        page.check(f"#show-{kind}")
        pictures.append(page.locator("#scatter canvas").evaluate("c => c.toDataURL()"))
    assert len(set(pictures)) == 4
    expect(page.locator("#groups-note")).to_contain_text("out of 6,000 evaluations")
    page.evaluate("show(groups.at(-1).rows[0])")
    expect(page.locator("#design-reason")).to_contain_text("the paint <b>ran</b>")
    assert len(parse_csv(downloaded(page))) == 31


def test_the_front_is_explained(show, plates_page):
    page = show(plates_page)

    def finding(name):
        return page.locator(".finding", has=page.locator("h3", has_text=name))

    expect(finding("glue")).to_contain_text("upper bound of 2")
    expect(finding("angle").locator(".tag")).to_have_text(["same"])
    expect(finding("material")).to_contain_text("None of these designs has lead")
    expect(finding("time ≤ 3 min").locator(".tag")).to_have_text(["binds"])
    expect(finding("stress ≤ 2000 MPa")).to_contain_text("No design reaches it")
    text = page.inner_text("body")
    assert "time (min)" in text and "mass (kg)" in text and "mass (min)" not in text
    stiffness = page.locator(".driver").last
    expect(stiffness.locator(".share").first).to_contain_text(re.compile("depth.*raises", re.S))
    expect(stiffness.locator(".hint")).to_contain_text(re.compile("leaves .* for .*paint"))


def test_axes_and_numbers(show, front_of):
    page = show(front_of([[10.0**k, 9 - k] for k in range(-4, 5)]))
    expect(page.locator("#across-log")).to_be_checked()
    expect(page.locator("#up-log")).not_to_be_checked()
    page.uncheck("#across-log")
    expect(page.locator("#scatter")).not_to_contain_text("log scale")
    rows, loads = [[3.74941e-33, 1], [0.4, 0.4], [0.6, 0.3], [1, 6e-17]], np.full((4, 2), 1 / 3)
    text = show(front_of(rows, loads=loads)).inner_text("body")
    assert not re.search(r"e-\d", text) and "0.3333, 0.3333" in text


def test_a_tiny_run_has_no_charts_and_a_noisy_one_shows_its_errors(show, front_of):
    page = show(front_of([[0, 1], [1, 0]]))
    expect(page.locator(".plot:visible")).to_have_count(0)
    expect_rows(page, [0, 1])
    rng = np.random.default_rng(1)
    noisy = mosad.optimize(
        lambda x: (x[0], 1 - x[0] + rng.normal(0, 0.05)), [(0, 1)], budget=500, seed=1, noisy=True
    )
    expect(show(noisy).locator("#design")).to_contain_text("±")
    expect(page.locator(".whisker")).to_have_count(len(noisy.F))


def test_dark_mode_and_a_narrow_screen_hide_nothing(show, awkward):
    page = show(awkward["wide"])
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(18, 22, 28)")
    page.set_viewport_size({"width": 380, "height": 800})
    expect(page.locator("#table-card .scroll-mark")).to_be_visible()
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    page.get_by_role("button", name="Show all 502 values").click()
    expect(page.locator("dt")).to_have_count(502)


def test_names_stay_text_in_the_page_and_in_a_spreadsheet(show, front_of):
    tag = "</script><script>console.log(1)</script><!--"
    labels = ["=1+1", '<img src=x>, "é"']
    page = show(front_of([[0, 1], [1, 0]], {tag: "min", "=1+1": "min"}, tag, label=labels))
    expect(page.locator("h1")).to_have_text(tag)
    expect(page.locator("dt").first).to_contain_text(tag)
    expect(page.locator("#table td:last-child")).to_have_text(labels)
    text = downloaded(page)
    assert text.count(",'=1+1") == 2
    assert [row[-1] for row in parse_csv(text)] == ["label", *labels]


@pytest.mark.parametrize("m", [2, 3, 10])
def test_every_view_is_drawn(show, m):
    result = mosad.optimize(mosad.problems.get("DTLZ2", m), budget=5000, seed=1, surrogate=False)
    page = show(result)
    assert page.locator(".grip").count() == m
    assert has_ink(page.locator("#scatter canvas")) and has_ink(
        page.locator("#parallel canvas").last
    )
    expect(page.locator("#drivers-card")).to_contain_text("designs that it has not seen")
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
        assert page.locator("#table tbody tr").count() == min(len(result.F), 15), name
        assert "NaN" not in "".join(
            page.locator("svg").evaluate_all("s => s.map(e => e.innerHTML)")
        )
    expect(show(awkward["empty"]).get_by_role("alert").last).to_contain_text("20 of 20 evaluations")
    expect(show(awkward["infeasible"]).get_by_role("alert")).to_contain_text("No feasible design")
    assert len(parse_csv(downloaded(show(awkward["tour"])))[1][-1].split()) == 1000


def test_a_page_that_would_be_too_large_says_what_it_left_out(show, awkward, monkeypatch):
    monkeypatch.setattr("mosad._analysis.report.html.MOST_DATA", 1)
    page = show(awkward["wide"])
    expect(page.locator(".note").last).to_contain_text("first 2 of 502 columns")
