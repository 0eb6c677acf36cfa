"""Deciding from the report: a shortlist, the keyboard, a phone, pending rows and live runs."""

import re
import shutil
import time

import numpy as np
import pandas as pd
import pytest
from helpers import parse_csv
from playwright.sync_api import expect

import mosad
from mosad._api.running import report_writer
from mosad._search.running import driver


def test_a_shortlist_is_compared_downloaded_and_kept_in_the_address(show, bracket):
    page = show(bracket)
    page.get_by_label("Mark row 3").check()
    page.click("#mark")  # The click in the row has shown that design, so this takes it back.
    page.get_by_label("Mark row 1").check()
    page.click("#later")
    page.click("#mark")
    page.get_by_label("Mark row 4").check()
    page.get_by_label("total mass to").fill("6,5")
    page.get_by_label("cast iron").uncheck()
    page.wait_for_url(re.compile("alloy"))
    address = page.url
    page.goto("about:blank")
    page.goto(address)
    expect(page.locator("#count")).to_have_text("3 of 5 selected")
    expect(page.get_by_label("total mass to")).to_have_value("6.5")
    expect(page.locator("#steps li").first).to_have_text(
        "From A to B gains 30 in stiffness, and costs 1 in total mass. "
        "That is 0.0333 of total mass for each unit of stiffness."
    )
    expect(page.locator("#shortlist tbody tr").nth(1)).to_have_text(
        "stiffness6090+30 (50%)110+20 (22%)"
    )
    expect(page.locator("#scatter .marked")).to_have_count(3)
    with page.expect_download() as download:
        page.click("#download-shortlist")
    _, *rows = parse_csv(download.value.path().read_text(encoding="utf-8-sig"))
    assert [[float(cell) for cell in row[:2]] for row in rows] == bracket.F[[1, 2, 4]].tolist()


def test_a_line_can_be_chosen(show, bracket):
    page = show(bracket)
    page.locator("#parallel").scroll_into_view_if_needed()
    box = page.locator(".grip").first.bounding_box()
    page.mouse.click(box["x"] + 36, box["y"] + 0.02 * box["height"])
    expect(page.locator("#design-title")).to_have_text("Row 4")


def test_the_keyboard_alone_will_do(show, bracket):
    page = show(bracket)
    page.locator("#scatter").focus()
    for key in ("ArrowRight", "m"):
        page.keyboard.press(key)
    page.locator("tr[data-row='0']").focus()
    for key in ("Tab", "Enter", "Space", "ArrowDown", "Space"):
        page.keyboard.press(key)
    expect(page.locator("#shortlist thead th")).to_have_text(
        ["B: row 1×", "C: row 2×", "A: row 3×"]
    )
    expect(page.locator("tr[data-row='2']")).to_be_focused()
    # The design and the download are in view, although their card is far above.
    expect(page.locator("#design-card")).not_to_be_in_viewport()
    for part in ("#chosen", "#download"):
        expect(page.locator(part)).to_be_in_viewport()
    expect(page.locator("#chosen")).to_contain_text("total mass 3")


@pytest.mark.parametrize(
    ("typed", "limit"),
    [("1,5", "1.5"), ("1,000.5", "1000.5"), ("0,125", "0.125"), ("1,500", None), ("abc", None)],
)
def test_a_typed_limit_is_read_as_meant_or_refused(show, bracket, typed, limit):
    page = show(bracket)
    page.get_by_label("total mass to").press_sequentially(typed)
    expect(page.locator("#limits")).to_have_text(f"total mass ≤ {limit} ×" if limit else "")
    expect(page.locator("#typing-faults")).to_have_text(
        "" if limit else re.compile("sets no limit")
    )


def test_on_a_phone_a_swipe_scrolls_and_sets_no_limit(browser, bracket, tmp_path):
    page = browser.new_page(viewport={"width": 390, "height": 700}, has_touch=True, is_mobile=True)
    page.goto(bracket.report(tmp_path).as_uri())
    finger = page.context.new_cdp_session(page)

    def swipe():
        box = page.locator("#scatter").bounding_box()
        for step, kind in enumerate(["touchStart", *["touchMove"] * 6, "touchEnd"]):
            points = [{"x": 120 + 10 * step, "y": box["y"] + 250 - 25 * step}] * (step < 7)
            finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            page.wait_for_timeout(20)

    swipe()
    assert page.evaluate("scrollY") > 50 and page.evaluate("document.body.scrollWidth") <= 390
    expect(page.locator("#limits button")).to_have_count(0)
    page.check("#touch")
    swipe()
    expect(page.locator("#limits button")).to_have_count(2)
    page.close()


def test_pending_rows_are_shown_apart_with_their_ranges(show, command, tmp_path):
    x = np.linspace(0, 1, 9)
    sheet = pd.DataFrame(
        {"x": [*x, 0.3, 0.7], "a": [*x * 10, None, 7.25], "b": [*(1 - x) * 100, None, None]}
    )
    sheet.to_csv(tmp_path / "s.csv", index=False)
    (tmp_path / "p.toml").write_text(
        'variables.x = { low = 0, high = 1 }\nobjectives = { a = "min", b = "min" }'
    )
    command(
        "report",
        tmp_path / "s.csv",
        "--problem",
        tmp_path / "p.toml",
        "--out",
        tmp_path / "report.html",
    )
    page = show(tmp_path / "report.html")
    expect(page.locator("#count")).to_have_text("9 of 9 selected")
    cells = page.locator("#pending-card td").all_inner_texts()
    assert cells[:2] + cells[4:7] == ["11", "0.3", "12", "0.7", "7.25"]
    assert [float(end) for end in cells[7].split(" to ")] == pytest.approx(
        [30] * (1 + ("to" in cells[7])), abs=3
    )
    expect(page.locator("#scatter rect.pending")).to_have_count(2)


def test_a_live_page_renews_itself_and_a_dead_run_is_known(show, command, tmp_path, monkeypatch):
    def f(x):
        time.sleep(0.002)
        return x[0] + x[1], 1 - x[0] + x[1]

    def write(result):
        if result.n_evals >= 20 and not (tmp_path / "dead").exists():
            result._write_page(tmp_path / "run" / "report.html", is_quick=True)
            shutil.copytree(tmp_path / "run", tmp_path / "dead")
            assert "was still going" in mosad.load(tmp_path / "run").stop_reason

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(driver, "_REFRESH_SECONDS", 0.0)
    monkeypatch.setattr(driver, "_REFRESH_SHARE", 1.0)
    token = report_writer.set(write)
    mosad.optimize(f, [(0, 1)] * 2, budget=100, seed=1, surrogate=False, out="run")
    report_writer.reset(token)
    page = show(tmp_path / "dead" / "report.html")
    expect(page.locator("#drivers-card")).to_contain_text("mosad report run")
    page.get_by_label("f1 to").fill("0.7")
    page.wait_for_url(re.compile("limit"))
    page.evaluate("facts.live.written -= 7200")
    expect(page.locator("#live")).to_contain_text(
        re.compile("written 2 h ago.*killed.*mosad status run")
    )
    (tmp_path / "dead" / "front.csv").write_text("behind")
    assert "was cut off" in command("report", "dead")[1]
    page.evaluate("facts.live.written += 7200; lastUsed = 0")
    expect(page.locator("header")).to_contain_text("was cut off")
    expect(page.get_by_label("f1 to")).to_have_value("0.7")
    expect(page.locator("#count")).to_contain_text(
        f"of {len(pd.read_csv('dead/front.csv'))} selected"
    )


def test_advice_on_an_unfinished_front_is_softened(show):
    page = show(mosad.optimize("ZDT1", budget=500, seed=1, surrogate=False))
    expect(page.locator("header .caution").first).to_contain_text("still improving")
    expect(page.locator("#variables-card")).to_contain_text(
        re.compile("had not settled.*So far: It", re.S)
    )
    expect(page.locator("#variables-card")).not_to_contain_text("widened")


def test_objectives_that_span_all_floats(show, tmp_path):
    def f(x):
        return 1e308 * x[0], -1e308 * x[0]

    result = mosad.optimize(f, [(-1, 1)], budget=400, seed=1)
    result._write_picture(tmp_path / "front.png")
    page = show(result)
    assert len(result.F) > 20 and "NaN" not in page.locator("main").inner_html()
    page.get_by_label("f1 from").fill("0")
    expect(page.locator("#count")).to_contain_text(f"{(result.F[:, 0] >= 0).sum()} of")
