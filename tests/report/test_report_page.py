import csv
import io
import math
import re
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import ROOT

from sfm_bench.errors import InputError
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import number, rounded, to_csv, to_latex
from sfm_bench.report.plots.axes import log_axis
from sfm_bench.report.plots.figures import Panel, add_figure
from sfm_bench.report.plots.solver_styles import line_styles
from sfm_bench.report.plots.style import theme


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (-0.012345, "−0.0123"),
        (999.7, "1,000"),
        (123456.7, "123,457"),
        (1.234e10, "1.23e10"),
        (1e-7, "1e-7"),
        (-math.inf, "−∞"),
        (math.nan, "–"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_an_interval_joins_its_estimate_and_an_optimum_keeps_its_digits():
    frame = pd.DataFrame(
        {"x": [2.0], "x_low": [1.0], "x_high": [math.inf], "optimum": [31.1037612]}
    )
    assert rounded(frame).to_dict("list") == {"x": ["2 [1, ∞]"], "optimum": ["31.103761"]}


def test_an_estimate_whose_interval_allows_anything_is_not_shown():
    frame = pd.DataFrame({"x": [-1.2], "x_low": [-math.inf], "x_high": [math.inf]})
    assert rounded(frame)["x"][0] == "not determined"


def test_csv_keeps_formulas_as_text_and_numbers_exact():
    names = ["=1+1", "+a", "-a", "@a", " =a", "\tb", 'c,"d"\r=e']
    frame = pd.DataFrame({"=name": names, "value": -1 / 3})
    header, *rows = csv.reader(io.StringIO(to_csv(frame), newline=""))
    assert header == ["'=name", "value"]
    assert [name for name, _ in rows] == [f"'{name}" for name in names[:-1]] + names[-1:]
    assert {float(value) for _, value in rows} == {-1 / 3}


def test_latex_escapes_names():
    lines = to_latex(pd.DataFrame({"a_b": ["[1]\\input{x} 5%\n\n& $_#"], "c": [-math.inf]}), 6)
    assert lines.splitlines()[3:6] == [
        r"a b & c \\",
        r"\midrule",
        r"{[}1{]}\textbackslash{}input\{x\} 5\% \& $\$$\_\# & $-$$\infty$ \\",
    ]


@pytest.mark.parametrize(
    "values",
    [[0, 0], [5], [0, 1e-9, 40], [-3, 0, 2e5], [-7, -2], [1e-200, 1e200], [1, math.inf, math.nan]],
)
def test_a_log_axis_shows_every_finite_value_and_two_ticks(values):
    ax = Figure().subplots()
    log_axis(ax, "y", values)
    points = [(0, value) for value in values if math.isfinite(value)]
    heights = (ax.transScale + ax.transLimits).transform(points)[:, 1]
    assert np.all((heights > 0) & (heights < 1))
    low, high = ax.get_ylim()
    assert 2 <= sum(low <= tick <= high for tick in ax.get_yticks()) <= 9


def test_tick_labels_say_their_value():
    ax = Figure().subplots()
    log_axis(ax, "x", [1, 10])
    texts = map(ax.xaxis.get_major_formatter(), [0, 0.3, -200, 1e-12, 3e4])
    assert list(texts) == ["0", "0.3", "−200", "10⁻¹²", "3×10⁴"]


def test_forty_solvers_differ_even_without_their_markers():
    styles = line_styles(map(str, range(40))).values()
    assert len({(style["color"], style["linestyle"]) for style in styles}) == 40


def test_names_reach_the_figure_and_the_page_as_text(tmp_path):
    names = ["_hidden", r"$\nocommand$ a\$b", '<g id="x"><path d="1.23456"']
    panel = Panel("", pd.DataFrame(), lambda ax: None, title="bell\x07", legend=line_styles(names))
    page = Page(tmp_path, "<script>")
    page.section("<script>")
    add_figure(page, "../../<script>", [panel], "<script>")
    page.badges([("red", "<script>", "<script>", "<script>")], {"<script>": [("<script>",) * 2]})
    page.table("<script>", pd.DataFrame({"<script>": ["<script>"]}), "<script>")
    assert "<script" not in page.write().read_text()
    drawn = ElementTree.parse(tmp_path / "figures" / "script.svg").getroot().itertext()
    assert {*names, "bell"} <= set(drawn)


def test_the_theme_ignores_and_restores_the_users_settings():
    with mpl.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        with theme():
            assert not mpl.rcParams["text.usetex"]
        assert (mpl.rcParams["text.usetex"], mpl.rcParams["svg.fonttype"]) == (True, "path")


def test_a_rebuild_removes_its_stale_files_and_no_others(tmp_path):
    def build(*names):
        page = Page(tmp_path, "title")
        for name in names:
            page.table(name, pd.DataFrame({"a": [1]}), "")
        page.write()

    build("old", "kept")
    for mine in ("notes.txt", "tables/mine.csv"):
        (tmp_path / mine).write_text("mine")
    with (tmp_path / ".sfm-bench-files").open("a") as manifest:
        manifest.write("notes.txt\ntables/../notes.txt\n")
    build("kept", "Kept")
    left = {path.name for path in (tmp_path / "tables").iterdir()}
    assert left == {"mine.csv", "kept.csv", "kept.tex", "kept-2.csv", "kept-2.tex"}
    assert (tmp_path / "notes.txt").exists()


def test_a_long_table_says_so_without_scripts_and_is_whole_in_its_file(tmp_path):
    page = Page(tmp_path, "title")
    page.table("long", pd.DataFrame({"a": range(250)}), "")
    assert "first 200 of 250 rows" in page.write().read_text()
    assert len(pd.read_csv(tmp_path / "tables" / "long.csv")) == 250


def test_only_the_reports_of_a_series_link_to_each_other(tmp_path):
    (tmp_path / ".sfm-bench-reports").write_text("a\r\nb #2 \n\n", "utf-8-sig")
    pages = {name: Page(tmp_path / name, "").write().read_text() for name in ("a", "b #2", "mine")}
    links = {name: re.findall(r'href="(?!data:)([^"]*)"', text) for name, text in pages.items()}
    assert links == {
        "a": ["../b%20%232/index.html", "#glossary"],
        "b #2": ["../a/index.html", "#glossary"],
        "mine": ["#glossary"],
    }


def test_a_page_holds_the_manuals_glossary_as_plain_text(tmp_path):
    text = Page(tmp_path, "").write().read_text("utf-8")
    manual = (ROOT / "docs/reference/glossary.md").read_text("utf-8")
    entries = dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", text, re.S))
    assert list(entries) == re.findall("^## (.*)", manual, re.M) and 'id="glossary"' in text
    assert entries["certificate"].startswith("A proof that") and ".md" not in str(entries)


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="taken"):
        Page(tmp_path / "taken", "title")
