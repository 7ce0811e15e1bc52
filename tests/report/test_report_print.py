"""Every figure and table of a report, set by pdflatex in a two-column paper."""

import re
import subprocess
from xml.etree import ElementTree

import pytest
from browser import require
from records import crashed, offline, online, stored
from test_report_build import picture

from sfm_bench.report.build import write_report
from sfm_bench.report.page import latex

pytestmark = pytest.mark.slow
LABELS = {
    "s0": "ZO-GD λ=½, Δ≤10⁻³ (Müller)",
    "s1": "50% & $x_1^2$ \\input{x} #~ 中",
    "s2": "W" * 45,
    "q": "a_problem_whose_name_is_far_too_long_for_any_one_column_of_any_table",
}


@pytest.fixture(scope="module")
def results():
    records = [
        offline(f"s{k}", seed, None if seed > k else 77_777 * (k + 1) + seed, 10**7,
                problem=problem, optimum_queries=1e6,
                picture=picture("points") if (seed, k) == (0, 0) else "")
        for problem in "pq" for k in range(9) for seed in range(3)
    ]  # fmt: skip
    grid = [{"solver": {"mu": mu, "step": step}} for mu in (1e-5, 0.1) for step in (1, 2)]
    records += [online("o", seed, float, config=config) for config in grid for seed in range(3)]
    return stored([*records, crashed("s3", 3, error="a very long message, " * 40)])


def run(*words, cwd):
    done = subprocess.run(
        [require(words[0]), *words[1:]], cwd=cwd, capture_output=True, timeout=100
    )
    assert done.returncode == 0, done.stdout[-2000:].decode(errors="replace")
    return done.stdout.decode(errors="replace")


@pytest.mark.parametrize(("width", "inches"), [("column", 3.5), ("page", 7.0)])
def test_everything_fits(results, tmp_path, width, inches):
    require("pdflatex")
    write_report(results, tmp_path, labels=LABELS, width=width)
    figures, tables = sorted(tmp_path.glob("figures/*.pdf")), sorted(tmp_path.glob("tables/*.tex"))
    assert len(figures) >= 10 and len(tables) >= 15
    for figure in figures:
        svg = figure.with_suffix(".svg").read_text(encoding="utf-8")
        assert float(ElementTree.fromstring(svg).get("width").removesuffix("pt")) <= 72 * inches
        assert min(map(float, re.findall(r"font(?:-size)?: ([\d.]+)px", svg))) >= 7
        assert width == "page" or svg.count("<clipPath") <= 1  # one for each pair of axes
        assert figure.with_suffix(".csv").exists()
    # Nothing is scaled. Without floats, a part that is too wide or too tall is an overfull box.
    body = [rf"\noindent\includegraphics{{figures/{path.name}}}\par" for path in figures]
    body += [rf"\input{{tables/{path.name}}}\par\bigskip" for path in tables]
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{graphicx,booktabs}\begin{document}"
        + r"\onecolumn" * (width == "page")
        + "\n".join(["", *body, r"\end{document}"])
    )
    log = run("pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper", cwd=tmp_path)
    assert "Overfull" not in log, re.findall(r"Overfull.*\n.*", log)
    for figure in [*figures, "paper.pdf"]:
        fonts = run("pdffonts", figure, cwd=tmp_path)
        assert "TrueType" in fonts and "Type 3" not in fonts
    for path, wanted in (("paper.pdf", "50% & $x"), ("figures/targets.pdf", "ZO-GD λ=½")):
        assert wanted in run("pdftotext", path, "-", cwd=tmp_path)
    assert r"ZO-GD $\lambda$" in (tmp_path / "tables" / "scores.tex").read_text()


def test_no_letter_is_wider_in_pdflatex_than_the_tables_allow_for(tmp_path):
    letters = sorted({*map(chr, range(33, 127)), *latex._TEXT, *"éÅç中"})
    boxes = (rf"\sbox0{{{latex.escape(c)}}}\typeout{{width=\the\wd0}}" for c in letters)
    start = r"\documentclass{article}\begin{document}\fontsize{8}{9.5}\selectfont"
    (tmp_path / "letters.tex").write_text("\n".join([start, *boxes, r"\end{document}"]))
    log = run("pdflatex", "-interaction=nonstopmode", "letters", cwd=tmp_path)
    widths = dict(zip(letters, map(float, re.findall(r"width=([\d.]+)pt", log)), strict=True))
    assert {c: (w, latex._points(c)) for c, w in widths.items() if w > latex._points(c)} == {}
