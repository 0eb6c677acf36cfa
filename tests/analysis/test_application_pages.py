"""The pages of tours, portfolios, knapsacks and studies, in headless Chromium."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import mosad
from mosad.study._reporting.report import Report


def corners(polygon):
    return np.array([pair.split(",") for pair in polygon.get_attribute("points").split()], float)


def length(points):
    return np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum()


def test_a_stored_tour_is_drawn_to_scale_from_places_or_from_costs(show, tmp_path):
    first, second = np.random.default_rng(1).random((2, 9, 2))
    names = [f"<town {i}>" for i in range(9)]
    costs = np.linalg.norm(second[:, None] - second, axis=2)
    sources = {
        "km": pd.DataFrame({"name": names, "x": first[:, 0], "y": first[:, 1]}),
        "toll": pd.DataFrame(costs, names, names).iloc[::-1, ::-1],
    }
    mosad.tsp(sources, budget=5000, seed=1, out=tmp_path / "run")
    result = mosad.load(tmp_path / "run")
    page, lengths = show(result), []
    for row in (0, len(result.F) - 1):
        page.click(f"tr[data-row='{row}']")
        lengths.append([length(corners(each)) for each in page.locator("#maps polygon").all()])
    assert np.divide(*lengths) == pytest.approx(result.F[0] / result.F[-1], rel=1e-3)
    expect(page.locator("#maps .plot").last).to_contain_text("estimated from the costs")
    expect(page.locator("#design")).to_contain_text("<town 4>")


def test_a_portfolio_has_risk_across_and_weights_in_per_cent(show):
    mean = pd.Series([0.03, 0.06, 0.12, -0.5], ["bond", "mix", "share", "dud"])
    covariance = np.diag([0.001, 0.01, 0.04, 0.01])
    covariance[0, 3] = covariance[3, 0] = 0.003
    result = mosad.portfolio(
        mean=mean, covariance=covariance, max_weight=0.8, budget=50_000, seed=1
    )
    page, pick = show(result), result.pick()
    expect(page.locator("#scatter .name").first).to_contain_text("risk (%)")
    expect(page.locator("#design")).to_contain_text(f"share (%){100 * pick['share']:.2f}")
    expect(page.locator("#capped")).to_contain_text("bond (80%), share (80%)")
    expect(page.locator("#never-held")).to_contain_text("dud")
    share = corners(page.locator("#allocation polygon").first)
    heights = share[-1, 1] - share[: len(share) // 2, 1]
    weights = result.to_frame().sort_values("risk").share.to_numpy()
    assert heights[::2] / heights.max() == pytest.approx(weights / weights.max())
    page.get_by_label("risk to").fill("5")
    wanted = result.pick(where="risk <= 0.05").index
    expect(page.locator("#design-title")).to_have_text(f"Suggested: row {wanted}")


def test_a_knapsack_shows_its_items_and_its_capacities(show):
    items = {
        "name": ["tent", "road map", "cup", "anvil"],
        "use": [9, 4, 1, 1],
        "joy": [2, 7, 1, 1],
        "kg": [3, 3, 1, 9],
        "litres": [1, 1, 1, 1],
    }
    limits = {"kg": 4, "litres": 9}
    page = show(
        mosad.knapsack(items, profits=["use", "joy"], capacities=limits, budget=999, seed=1)
    )
    expect(page.locator("#items-always")).to_contain_text("cup")
    expect(page.locator("#items-never")).to_contain_text("anvil")
    expect(page.locator("#items .halo")).to_have_text(["road map", "tent"])
    expect(page.locator("#constraints-card h3")).to_have_text(["kg ≤ 4 binds", "litres ≤ 9"])
    page.locator("#items").click(position={"x": 1100, "y": 10})
    expect(page.locator("#design")).to_contain_text("kg4 of 4litres2 of 9itemstent, cup")


def test_a_study_has_one_page_with_its_fronts_on_one_scale(show, tmp_path, monkeypatch):
    drawn, figures = [], Report.figures

    def only_the_fronts(report):
        drawn.append(next(figures(report)))
        return drawn

    monkeypatch.setattr(Report, "figures", only_the_fronts)
    algorithms = {"auto": "auto", "<i>slow</i>": mosad.Settings.preset("auto", population=200)}
    outcome = mosad.study.compare(
        "ZDT1", algorithms, budget=400, runs=2, out=tmp_path / "study", workers=1
    )
    page = show(outcome.folder / "report.html")
    expect(page.locator("th").nth(3)).to_have_text("<i>slow</i>")
    best = outcome.runs.groupby("algorithm").igd.mean().min()
    expect(page.locator("table").nth(1).locator(".best")).to_contain_text(f"{best:.4g}")
    assert page.locator("img").evaluate_all("s => s.map(e => e.naturalWidth > 0)") == [True]
    left, right = drawn[0][2].axes
    assert left.get_ylim() == right.get_ylim() and left.get_xlim() == right.get_xlim()
    assert right.lines[1].get_ydata().max() < left.get_ylim()[1]
