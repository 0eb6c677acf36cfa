import re
import shutil
import subprocess
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mosad
from mosad.indicators import hypervolume, igd
from mosad.study._reporting.figures import boxes_figure, convergence_figure, fronts_figure
from mosad.study._reporting.markup import latex_text

AWKWARD = r"[a|b] <i>_$\x$ 5% & #{~^"


def at_height(problem, budget, seed, height):
    """Points of ZDT1 at a set distance from its front."""
    X = np.full((10, 30), height + seed * 1e-4)
    X[:, 0] = np.linspace(0, 1, 10)
    return problem.evaluate(X)


def heights(**by_label):
    return {label: {"algorithm": at_height, "height": h} for label, h in by_label.items()}


def compiles(folder):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=folder / "tables", capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-1500:]
    return b"Overfull" not in done.stdout and b"too large" not in done.stdout


def test_arrows_bold_and_ranks_point_the_right_way(compare):
    algorithms = heights(base=0.02, near=0.0, far=0.04, same=0.02)
    outcome = compare("ZDT1", algorithms, runs=7, test="signed-rank")
    for name, rows in outcome.summary.groupby("indicator"):
        assert list(rows.verdict[1:]) == ["better", "worse", "no difference"]
        assert list(rows.best) == [False, True, False, False]
        assert list(rows.p_signed_rank_adjusted[1:]) == pytest.approx([6 / 128, 6 / 128, 1])
        row = (outcome.folder / f"tables/{name}.md").read_text("utf-8").splitlines()[4]
        assert [cell.strip()[-1] for cell in row.split("|")[3:-1]] == [")", "↑", "↓", "—"]
        assert [("**" in cell) for cell in row.split("|")[3:-1]] == [False, True, False, False]
    ranks = pd.read_csv(outcome.folder / "tables/ranks.csv")
    assert list(ranks.mean_rank) == [2.5, 1, 4, 2.5] * 3


def test_the_correction_sets_the_family_of_tests(compare):
    def adjusted(correction):
        problems, algorithms = {"one": "ZDT1", "two": "ZDT1"}, heights(a=0.02, b=0, c=0.04)
        summary = compare(problems, algorithms, runs=4, correction=correction).summary
        return summary.p_rank_sum_adjusted[1], summary.verdict[1]

    assert adjusted("none") == (pytest.approx(2 / 70), "better")
    assert adjusted("holm") == (pytest.approx(4 / 70), "no difference")
    assert adjusted("holm-all") == (pytest.approx(8 / 70), "no difference")


def test_labels_stay_text_and_long_tables_fit_the_page(compare):
    problems = {f"{AWKWARD} {i}": "ZDT1" for i in range(36)}
    folder = compare(
        problems, {"=1+1": "de", AWKWARD: "cgo", "../é": "de"}, runs=1, budget=5
    ).folder
    assert set(pd.read_csv(folder / "runs.csv").algorithm) == {"'=1+1", AWKWARD, "../é"}
    page = (folder / "report.md").read_text("utf-8")
    assert "<i>" not in page and r"\[a\|b\] &lt;i&gt;" in page
    assert len(list(folder.glob("fronts/*/*.csv"))) == 108
    assert compiles(folder)


def test_figures_survive_failed_and_infeasible_runs(compare):
    def broken(problem, budget, seed):
        raise ValueError

    def hopeless(problem, budget, seed):
        problem.evaluate(np.zeros(problem.n_var))

    problem = {"problem": "C1-DTLZ1", "n_obj": 5, "label": AWKWARD}
    with pytest.warns(UserWarning, match="2 of 4 runs failed"):
        folder = compare(problem, {AWKWARD: hopeless, "b": broken}, figures=True).folder
    assert len(list(folder.glob("figures/*.png"))) == len(list(folder.glob("figures/*.pdf"))) == 3
    assert compiles(folder)


def test_figures_show_the_studys_numbers(compare):
    outcome = compare("ZDT1", ["auto"], runs=3, budget=1000)
    findings, runs = outcome._findings, outcome.runs
    case = findings.study.cases[0]
    best = pd.read_csv(outcome.folder / runs.front[runs.hv.idxmax()])
    drawn = fronts_figure(findings, [case]).axes[0].lines[1].get_xydata()
    assert np.allclose(drawn, best[["f1", "f2"]])
    last = pd.read_csv(outcome.folder / "convergence.csv").query("n_evals == 1000")
    for axes, column in zip(convergence_figure(findings, case).axes, ["igd", "hv"], strict=True):
        assert list(axes.lines[0].get_xydata()[-1]) == pytest.approx([1000, last[column].median()])
    lines = boxes_figure(findings, case).axes[1].lines
    assert any(list(line.get_xdata()) == [runs.igd.median()] * 2 for line in lines)


def test_the_paper_study_follows_the_papers_protocol(command, tmp_path):
    arguments = ("paper", "--problems", "DTLZ7,uf1", "--runs", 6, "--budget", 2300, "--workers", 1)
    code, output, _ = command(*arguments, "--algorithms", "de-published,cgo-published")
    folder = tmp_path / "studies/paper"
    assert code == 0 and "had 2,300 evaluations" in output
    runs = pd.read_csv(folder / "runs.csv", converters={"hv": float, "igd": float})
    assert list(runs.columns[:7]) == [
        "problem",
        "n_obj",
        "algorithm",
        "seed",
        "n_evals",
        "hv",
        "igd",
    ]
    assert len(runs) == 48 and (runs.n_points == 100).all()
    for name, m, chain, point in (
        ("UF1", 2, 2, [4.056791172, 3.587159682]),
        ("DTLZ7", 3, 20, [1.0, 0.999999999998507, 24.2793251715135]),
    ):
        problem = mosad.problems.get(name, m)
        settings = mosad.Settings.preset("de-published", chain_length=chain)
        F = mosad.optimize(problem, algorithm=settings, budget=2300, seed=2).population.F
        rows = runs.query("problem == @name and n_obj == @m and algorithm == 'de-published'")
        assert rows.hv.iloc[1] == hypervolume(F, point)
        assert rows.igd.iloc[1] == igd(F, problem.pareto_front(repeats=True))

    cgo, de = (group.igd for _, group in runs[runs.problem == "UF1"].groupby("algorithm"))
    table = pd.read_csv(folder / "tables/table9.csv")
    assert list(table.algorithm) == ["cgo-published", "de-published"]
    assert list(table["std"]) == pytest.approx([cgo.std(), de.std()])
    assert table.p_signed_rank[1] == pytest.approx(stats.wilcoxon(cgo, de).pvalue)
    beside = pd.read_csv(folder / "beside-the-paper.csv").query("indicator == 'igd'")
    assert list(beside.ratio[-2:]) == pytest.approx([cgo.mean() / 0.3118639, de.mean() / 0.1245048])
    assert list(beside.doubt.notna()) == list(beside.n_obj == 10)
    assert sorted(f.name for f in folder.glob("figures/*.png")) == ["figure08.png", "figure09.png"]
    assert compiles(folder)


def test_the_whole_paper_study_has_31_instances(tmp_path):
    outcome = mosad.study.paper(out=tmp_path, runs=1, budget=10, workers=1, figures=False)
    assert len(outcome.runs) == 62
    sizes = [len(pd.read_csv(tmp_path / f"tables/table{k}.csv")) for k in (6, 7, 8, 9)]
    assert sizes == [42, 20, 42, 20]
    assert (tmp_path / "beside-the-paper.md").read_text("utf-8").count("\n⚠ ") == 7


def test_estimated_hypervolumes_are_marked(compare):
    many = {"problem": "DTLZ2", "n_obj": 10, "reference_point": [4] * 10}
    outcome = compare(["DTLZ2", many], runs=1, budget=100)
    assert list(pd.read_csv(outcome.folder / "runs.csv").hv_exact) == [True, False]
    rows = (outcome.folder / "tables/hv.md").read_text("utf-8").splitlines()[4:6]
    assert ["≈" in row for row in rows] == [False, True]


@pytest.mark.parametrize("name", ["paper_results.csv", "paper_hv_reference_points.csv"])
def test_the_shipped_figures_are_the_reference_ones(data, name):
    shipped = resources.files("mosad.study._paper") / "data" / name
    assert shipped.read_text("utf-8") == (data / name).read_text("utf-8")


def test_the_map_of_the_paper_names_code_that_exists():
    root = Path(__file__).parents[2]
    page = (root / "docs/paper.md").read_text("utf-8").partition("## Where each part is")[2]
    rows = [row for row in page.splitlines() if re.search(r"\.(py|csv)`", row)]
    assert len(rows) > 15
    for row in rows:
        files = re.findall(r"`([\w/]+\.\w+)`", row)
        source = "".join((root / "src/mosad" / file).read_text("utf-8") for file in files)
        for name in re.findall(r"`(\w+)`", row):
            assert re.search(rf"(def|class) {name}\b", source), row


def test_latex_keeps_signs_that_its_default_font_lacks():
    assert latex_text("a<b>|") == r"a\textless{}b\textgreater{}\textbar{}"
