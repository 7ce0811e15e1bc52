import base64
import dataclasses
import html
import io
import json
import math
import re
from unittest import mock

import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from records import crashed, offline, online, stored, study

from sfm_bench.report.build import _title, write_report
from sfm_bench.report.notices import notices
from sfm_bench.report.page.document import _saved
from sfm_bench.report.study import Study

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
NAME = "=<b>$\\x{$_%&"


def picture(kind):
    if kind == "points":
        return json.dumps(
            {"kind": kind, "xy": [[0, 0], [1, 1]], "labels": [1, -1], "selected": [1, 0]}
        )
    buffer = io.BytesIO()
    Image.linear_gradient("L").save(buffer, "PNG")
    png = base64.b64encode(buffer.getvalue()).decode()
    return json.dumps({"kind": kind, "image": png, "mask": png})


def text_of(index):
    return html.unescape(index.read_text(encoding="utf-8"))


def table(index, name):
    return pd.read_csv(index.parent / "tables" / f"{name}.csv")


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """Figures are made but not saved. The full report, built before this applies, has its SVGs."""
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


def everything():
    """Runs that give a report every section."""
    records = [
        offline(
            solver,
            seed,
            factor * n + 10 * seed,
            n=n,
            config={"problem": {"n": n}},
            given=given,
            picture=picture(kind) if (seed, n) == (0, 10) else "",
            command="sfm-bench run seeds=7",
            optimum_queries=500,
        )
        for solver, factor, given, kind in ((NAME, 4, "lipschitz", "image"), ("b", 9, "", "points"))
        for n in (10, 20)
        for seed in range(7)
    ] + [
        online(
            "c",
            0,
            math.sqrt,
            rounds=rounds,
            config={"solver": {"mu": mu}},
            mu=mu,
            gradient_moment=1 / mu**2,
            moment_bound=8.0,
        )
        for rounds in (25, 100)
        for mu in (0.25, 0.5)
    ]
    return dataclasses.replace(stored(records), damaged=("x.parquet is damaged",))


def svg_only(figure, kind):
    return _saved(figure, kind) if kind == "svg" else b""


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    with mock.patch("sfm_bench.report.page.document._saved", svg_only):
        return write_report(everything(), tmp_path_factory.mktemp("report"))


def test_the_page_opens_with_the_answer_and_has_every_section(full):
    assert re.findall(r"<h2[^>]*>(.*)</h2>", full.read_text(encoding="utf-8")) == [
        "Explorer",
        "Solvers and problems",
        "Ranking",
        "When queries are dear",
        "Fixed budget",
        "Cost to prove",
        "Convergence",
        "Profiles",
        "Expected cost",
        "Scaling in n",
        "Regret",
        "Growth of regret",
        "Gradient moment",
        "Parameter sweeps",
        "Solutions",
        "Failures",
        "Reproduce",
        "Cite",
        "Glossary",
    ]
    overview = table(full, "overview")
    assert list(overview["score"]) == [70, 110, 5, 10]
    assert list(overview["first"][:2]) == [f"'{NAME} †"] * 2
    assert list(overview["lead"].fillna("")) == ["clear", "clear", "", ""]
    assert list(table(full, "ranking-p-n-10")["clearly_ahead_of"]) == ["#2", "–"]
    assert list(table(full, "gradient-moment")["ratio"]) == [2, 0.5, 2, 0.5]
    assert "sfm-bench run seeds=7" in text_of(full)
    assert "x.parquet is damaged" in text_of(full)


def test_the_page_refers_to_all_of_its_files_and_to_nothing_else(full):
    source = full.read_text(encoding="utf-8")
    links = set(re.findall(r'(?:src|href)="(?!#|data:)([^"]*)"', source))
    assert links == {path.relative_to(full.parent).as_posix() for path in full.parent.glob("*/*")}
    assert not re.search(r"<b>|url\(|@import", source)
    for figure in full.parent.glob("figures/*.svg"):
        assert len(pd.read_csv(figure.with_suffix(".csv")))
        assert not re.search(r'href="(?!#|data:)', figure.read_text(encoding="utf-8"))


def test_a_solver_has_one_colour_in_all_figures(full):
    def colour_of_b(name):
        svg = (full.parent / "figures" / f"{name}.svg").read_text(encoding="utf-8")
        return re.findall(r"stroke: (#\w+)", svg[: svg.rindex(">b</text>")])[-1]

    names = ("convergence-p-n-10", "convergence-p-n-20", "profiles", "growth-in-n")
    assert {colour_of_b(name) for name in names} == {"#e4002b"}


def test_a_figures_csv_holds_what_is_drawn(full):
    data = pd.read_csv(full.parent / "figures" / "convergence-p-n-10.csv")
    curve = data.query("panel == 1 and solver == 'b'").set_index("queries")["median gap"]
    assert (curve[110], curve[120]) == (1, 0)  # the fourth of seven runs arrives after 120


def test_twelve_solvers_on_one_seed(tmp_path):
    index = write_report(stored(offline(f"s{k}", 0, 500 - 20 * k) for k in range(12)), tmp_path)
    ranking = table(index, "ranking-p")
    assert list(ranking["solver"]) == [f"s{k}" for k in reversed(range(12))]
    assert ranking["expected_queries_low"].isna().all()
    assert "It takes 6 seeds to test a lead" in text_of(index)
    assert "lead" not in table(index, "overview") and "clearly_ahead_of" not in ranking


def test_all_runs_failed(tmp_path):
    records = [crashed("a", 0), crashed("a", 1), crashed("b", 0, problem="s", online=True)]
    index = write_report(stored(records), tmp_path)
    assert list(table(index, "overview")["first"]) == ["none can be ranked"] * 2
    assert "No solver can be ranked" in text_of(index)
    assert table(index, "failures")[["error", "runs"]].to_numpy().tolist() == [
        ["boom", 2],
        ["boom", 1],
    ]


def test_one_solver_with_no_certified_optimum(tmp_path):
    run = offline("a", 0, None, gap=math.nan, certified=False, certificate="bound stayed open")
    index = write_report(stored([run]), tmp_path)
    assert list(table(index, "overview")["first"]) == ["none can be ranked"]
    assert "values are drawn in place of gaps" in text_of(index)
    assert "bound stayed open" in text_of(index)


def test_an_empty_store(tmp_path):
    assert "no runs" in text_of(write_report(stored([]), tmp_path))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, None),
        ({"code": "the user's own"}, None),
        ({"package_code": "other"}, "several versions"),
        ({"machine": "other"}, "2 different machines"),
        ({"config": {"budget": {"queries": 5}}}, "different budgets on p"),
        ({"solver": "a", "problem": "q", "config": {"solver": {"step": 2}}}, "solver.step of a"),
        ({"status": "timeout"}, "10 of 20 runs failed"),
        ({"certified": False}, "No optimum was certified for 10"),
        ({"extension": "taylor", "scoring": 4}, "stay out of rankings"),
        ({"extension": "taylor"}, "rounded the points of b (extension=taylor) for free"),
        ({"given": "path_length"}, "b † had path_length"),
        ({"seed": 0}, "different seeds on p"),
    ],
)
def test_notices(change, expected):
    records = [offline("a", seed, 50, package_code="ours") for seed in range(10)]
    second = {"solver": "b", "hit": 50, "package_code": "ours"}
    records += [offline(**second | {"seed": seed} | change) for seed in range(10)]
    found = notices(study(records))
    assert expected in found[0] if expected else not found


def test_a_notice_says_when_streams_were_played_for_different_lengths():
    horizon = {"budget": {"iterations": 100}}
    records = [online(f"s{rounds}", 0, float, rounds, config=horizon) for rounds in (30, 100)]
    assert "different numbers of rounds on s" in notices(study(records))[0]


def test_runs_that_an_earlier_version_scored_too_kindly_are_pointed_out():
    def said(**columns):
        found = notices(study([offline("a", 0, 50, code="c", optimum=58.0, **columns)]))
        return any("Run these again" in notice for notice in found)

    assert said(scale=2e9) and said(noise=0.1) and said(optimum_upper=58.0, optimum_lower=54.0)
    assert not said(scale=50.0) and not said(noise=0.1, config={"shuffle": True})


def test_a_title_says_what_was_run():
    def title(solvers, problems, **options):
        runs = [offline(solver, 0, 50, problem=p) for solver in solvers for p in problems]
        return _title(Study(stored(runs), **options))

    assert title("ab", "p", labels={"a": "Mine"}) == "Mine and b on p"
    assert title("a", "pqrst") == "a on p, q and 3 more"
