"""What the panels draw, which solvers they colour, and which sweeps get a heat map."""

import itertools
import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from records import offline, online, record, stored, study

from sfm_bench.analysis.sweeps import find_grids
from sfm_bench.errors import InputError
from sfm_bench.report.descriptions import descriptions
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots import figures, panels
from sfm_bench.report.plots.axes import name_ticks
from sfm_bench.report.plots.solver_styles import highlighted, line_styles
from sfm_bench.report.plots.style import GREY, theme
from sfm_bench.report.sections.explorer import add_explorer
from sfm_bench.report.sections.sweeps import add_sweeps
from sfm_bench.report.study import Study

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def drawn(panel):
    ax = Figure().subplots()
    panel.draw(ax)
    return ax


def test_a_profile_ends_at_the_share_that_was_solved_and_each_solver_has_its_own_style():
    steps = pd.DataFrame({"solver_label": list("aab"), "x": [2, 50, 9], "share": [0.25, 0.5, 1]})
    styles = line_styles("abc")
    lines = {line.get_color(): line for line in drawn(panels.steps_panel("", steps, styles)).lines}
    wanted = {"a": [0, 0.25, 0.25, 0.5], "b": [0, 0, 1, 1], "c": [0] * 4}
    for solver, style in styles.items():
        x, y = lines[style["color"]].get_data()
        assert list(y[x.searchsorted([1.9, 2.1, 9.1, 51]) - 1]) == pytest.approx(wanted[solver])
        assert lines[style["color"]].get_marker() == style["marker"]


def test_curves_keep_their_zeros_and_only_a_coloured_one_has_a_band():
    medians = {"z": [8, 0.0], "a": [math.inf, 3], "never": [math.inf] * 2, "m": [5, 4]}
    rows = [(s, x, 0, y, 9) for s in medians for x, y in zip((1, 10), medians[s], strict=True)]
    curves = pd.DataFrame(rows, columns=["solver_label", "x", "low", "median", "high"])
    styles = line_styles(medians) | {"a": GREY, "never": GREY}
    ax = Figure().subplots()
    panels.draw_bands(ax, curves, styles)
    found = {line.get_color(): list(line.get_ydata()) for line in ax.lines}
    wanted = {"z": [8, 0], "a": [3], "m": [5, 4]}
    assert found == {styles[s]["color"]: pytest.approx(ys) for s, ys in wanted.items()}
    assert len(ax.collections) == 2


def test_a_strip_has_each_seed_in_its_solvers_row():
    estimates = pd.DataFrame({"solver_label": list("bac"), "q": [20, 300, math.inf]})
    seeds = pd.DataFrame({"solver_label": list("aabbc"), "q": [200, 400, 20, math.inf, math.inf]})
    estimates = estimates.assign(low=10, high=math.inf)
    ax = drawn(panels.strip_panel("", estimates, seeds, line_styles("abc"), {"c": "missed"}))
    rows = {
        place: text.get_text()
        for place, text in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True)
    }
    dots = [(rows[y], round(x)) for points in ax.collections for x, y in points.get_offsets()]
    assert sorted(dots) == [("a", 200), ("a", 400), ("b", 20)]
    assert [(rows[text.get_position()[1]], text.get_text()) for text in ax.texts] == [
        ("c", "missed")
    ]


@pytest.mark.parametrize(("higher", "lightest"), [(False, 0), (True, 1)])
def test_the_best_cell_of_a_heat_map_is_the_lightest(higher, lightest):
    table = pd.DataFrame([[1, 90], [math.inf, math.nan]], list("ab"), list("cd"))
    ax = drawn(
        panels.heat_panel("cost", table.rename_axis(index="y", columns="x"), 2, higher=higher)
    )
    assert [text.get_text() for text in ax.texts] == ["1", "90", "∞"]
    assert ax.collections[0].get_facecolors()[:2].sum(axis=1).argmax() == lightest


def test_six_solvers_are_highlighted():
    ranked = [*"abcdefgh", "subgradient", "local_search", "zo_forward"]
    names = dict(zip(ranked, ranked, strict=True))
    assert set(highlighted(ranked, names, ())) == {*"abcd", "local_search", "zo_forward"}
    assert set(highlighted(ranked, names, "f")) == {*"aefg", "local_search", "zo_forward"}
    assert set(highlighted(ranked, names, ranked)) == {*"abcd", "local_search", "zo_forward"}
    assert highlighted(ranked[:7], names, ()) == ranked[:7]


def test_a_users_solver_with_a_built_ins_name_is_coloured_and_not_described_as_ours():
    ours = "cutting_plane min_norm_point frank_wolfe cma_es noisy_sgd super_greedy zo_central"
    records = [offline(name, 0, 20 + k) for k, name in enumerate([*ours.split(), "zo_backward"])]
    mine = offline("spsa", 0, 900, config={"solver": {"_target_": "mine.spsa"}})
    results = stored([*records, mine])
    found = Study(results, labels={"cma_es": "CMA"})
    styles, lines = found.styles_of(found.runs), descriptions(found.runs, "solver")
    assert [s for s in styles if styles[s] == GREY] == ["min_norm_point", "frank_wolfe", "CMA"]
    assert found.styles_of(found.runs, leader="CMA")["CMA"] != GREY
    assert lines["spsa"] == "Your own solver: mine.spsa" and lines["CMA"].startswith("CMA-ES")
    built_in = study(
        [offline("spsa", 0, 9, config={"solver": {"_target_": "sfm_bench.solvers.spsa.spsa"}})]
    )
    assert "Spall" in descriptions(built_in.runs, "solver")["spsa"]
    assert built_in.styles["spsa"] != styles["spsa"]

    chosen = Study(results, labels={"cma_es": "CMA"}, highlight=["cma_es"]).styles_of(found.runs)
    assert list(figures.legend_entries(chosen.items())) == ["CMA", "the other solvers"]
    with pytest.raises(InputError, match="did you mean spsa"):
        Study(results, highlight=["spssa"])


def test_a_plot_is_at_least_twice_as_tall_as_its_legend():
    legend = line_styles(f"a solver with a long label, number {k}" for k in range(10))
    with theme():
        figure = figures._figure([figures.Panel("", None, lambda ax: None, legend=legend)], 3.15, 1)
        axes, key = (part.get_window_extent() for part in (figure.axes[0], figure.legends[0]))
    assert axes.height >= 2 * key.height > 2 * figure.dpi and key.y1 < axes.y0


@pytest.mark.parametrize(("width", "columns"), [(3.15, 1), (6.45, 2), (6.45, 3)])
def test_long_names_and_crowded_ticks_stay_apart_and_inside_the_figure(width, columns):
    def draw(ax):
        ax.set(xlim=(0, 7), ylim=(-123456, 0))
        name_ticks(ax.xaxis, range(8), [f"{k}abcdef" for k in range(8)])

    name = "zo_forward (step=0.001, mu=1e-05, reuse=true) " * 2
    legend = line_styles([name, "W" * 60, *"abcdefg"])
    panel = figures.Panel("", None, draw, name, name, name, legend)
    with theme():
        figure = figures._figure([panel] * (2 * columns - 1), width, columns)
        figure.draw_without_rendering()
        boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
        ticks = [text.get_window_extent() for text in figure.axes[0].get_xticklabels()]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert len(ticks) >= 2
    for group in (boxes, ticks):
        assert not any(a.overlaps(b) for a, b in itertools.combinations(group, 2))


def swept(command, problems=(("cut", "grid"), ("cut", "random"), ("iwata", "none"))):
    """The cost is 10 × step × mu queries, and ten times that on iwata."""
    return [
        offline(
            "zo",
            0,
            10 * step * mu * (10 if name == "iwata" else 1),
            10**6,
            problem=name,
            config={"problem": {"kind": kind}, "solver": {"step": step, "mu": mu}},
            command=command,
        )
        for (name, kind), step, mu in itertools.product(problems, (1, 10), (1, 100))
    ]


def test_no_map_has_a_key_that_only_tells_a_suites_problems_apart():
    def keys(*runs):
        return {key for grid in find_grids(*runs) for key in grid.keys}

    runs = study(swept("sfm-bench run experiment=mine solver.step=1,10 solver.mu=1,100")).runs
    cuts = runs[runs["problem"] == "cut"]
    assert keys(runs) == keys(cuts, runs) == {"solver.step", "solver.mu"}
    assert "problem.kind" in keys(cuts)
    assert "problem.kind" in keys(runs.assign(command="sfm-bench run -m '+problem.kind=a,b'"))


def test_a_sweep_over_several_problems_gets_a_map_of_the_score(tmp_path, monkeypatch):
    maps = {}
    monkeypatch.setattr(figures, "_figure", lambda *_: None)
    monkeypatch.setattr(Page, "figure", lambda _, name, *rest: maps.update({name: rest[-1]}))
    streams = [
        online(
            "on",
            0,
            lambda k, f=a * b * size: f * k,
            problem=f"s{size}",
            config={"solver": {"a": a, "b": b}},
            coin_regret=1000.0 * size,
            informed_regret=0.0,
            most_values=1,
        )
        for size, a, b in itertools.product((1, 7), (1, 2), (1, 3))
    ]
    elsewhere = offline("other", 0, 10, problem="not swept")
    add_sweeps(Page(tmp_path, ""), study([*swept(""), elsewhere, *streams]))
    assert len(maps) == 2 + 5 and all(name.startswith("sweep score") for name in list(maps)[:2])
    scores = maps["sweep score solver.mu solver.step zo"].astype(float)
    chains = scores["solver.mu"] * scores["solver.step"]
    assert list(scores["score"]) == pytest.approx(list(1 - np.log10(chains) / 4 - 1 / 12))
    a, b, score = maps["sweep score solver.a solver.b on"].to_numpy(float).T
    assert score == pytest.approx(-np.log10(a * b / 10) / 2, abs=1e-6)


def test_the_explorer_opens_on_the_problem_that_separates_the_solvers(tmp_path):
    hits = {"a": (None, None), "b": (20, 900), "c": (20, 22)}
    page = Page(tmp_path, "")
    runs = [
        offline(s, 0, hit, problem=p) for p in hits for s, hit in zip("xy", hits[p], strict=True)
    ]
    add_explorer(page, study(runs))
    data = json.loads(re.search(r'explorer-data">([^<]*)', page.write().read_text("utf-8"))[1])
    assert data["opening"] == "b"


def test_the_explorer_has_the_share_of_runs_that_met_each_target(monkeypatch, tmp_path):
    def run(problem, seed, loose, tight):
        hits = [{"target": t, "queries": q} for t, q in ((0.1, loose), (0.01, tight)) if q]
        trace = [{"queries": q, "gap": 1.0, "value": 1.0} for q in (10, 1000)]
        return record("s", seed, trace, problem=problem, hits=hits, config={"targets": [0.1, 0.01]})

    kept = {}
    monkeypatch.setattr(Page, "explorer", lambda _, data: kept.update(data))
    runs = [run("p", 0, 20, 500), run("p", 1, 100, None), run("q", 0, 30, 30)]
    add_explorer(Page(tmp_path, ""), study(runs))

    def shares(problem, axis, costs):
        view, found = kept["problems"][problem]["views"][axis], {}
        for target, [(_, _, packed)] in view["targets"]:
            values = pd.Series(packed.split(","), view["grid"]).replace("", None).ffill()
            found[target] = list(values[costs].astype(float))
        return found

    assert shares(0, "queries", [15, 20, 1000]) == {"0.1": [0, 0.5, 1], "0.01": [0, 0, 0.5]}
    assert shares(2, "queries / n", [2, 3, 50]) == {"0.1": [0.25, 0.75, 1], "0.01": [0, 0.5, 0.75]}


def test_a_page_alone_links_to_no_file_that_it_lacks_and_its_readme_omits_what_is_folded(tmp_path):
    for page_only in (False, True):
        page = Page(tmp_path, "title", page_only=page_only)
        figures.add_single(page, "f", figures.Panel("", pd.DataFrame(), lambda ax: None), "")
        page.table("t", pd.DataFrame({"verdict": ["a|b"]}), "", colours={"verdict": ["red"]})
        page.section("folded", folded=True)
        page.code("secret")
        text = page.write(readme=True).read_text("utf-8")
    files = {path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("*/*")}
    assert set(re.findall(r'(?:src|href)="(?!#|data:)([^"]*)"', text)) == files == {"figures/f.svg"}
    assert '<td><span class="badge red">a|b</span></td>' in text
    readme = (tmp_path / "README.md").read_text("utf-8")
    assert "(figures/f.svg)" in readme and r"| a\|b |" in readme and "folded" not in readme
