"""The history page, from results that asv itself has written."""

import html
import itertools
import json
import math
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from asv.step_detect import detect_regressions
from asv_results import NAME, add_commit, worse, write
from records import crashed
from repositories import git
from support import ROOT

from sfm_bench import tracking
from sfm_bench.cli.main import main
from sfm_bench.errors import InputError
from sfm_bench.report.history import page
from sfm_bench.report.history.ancestry import Ancestry
from sfm_bench.report.history.changes import compare_commits, least_visible, levels
from sfm_bench.report.history.results import load_history
from sfm_bench.store.files import save
from sfm_bench.tracking.values import between, within

A, B, C, D, E = (letter * 40 for letter in "abcde")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compared(folder):
    history = load_history(folder)
    return compare_commits(history, Ancestry(folder, dict(history[["commit", "date"]].values)))


def changes(folder):
    return [tuple(row) for row in compared(folder)[["since", "commit", "verdict"]].values if row[2]]


@pytest.fixture
def answer(tmp_path, monkeypatch):
    """The words above the first heading of the page on the results in `tmp_path`."""
    monkeypatch.setattr(page, "add_plots", lambda *_: None)

    def read():
        text = page.write_history(tmp_path, tmp_path / "out").read_text()
        return html.unescape(re.sub("<[^>]*>", " ", text.split("<main>")[1].split("<h2")[0]))

    return read


def test_changes_are_found_across_skips_failures_and_versions(tmp_path):
    write(tmp_path, {E: [1.0, 1.0]}, version="1", cases="ab")
    values = {D: [100.0, math.nan], C: [105.0, 50.0], B: [210.0, None], A: [210.0, 25.0]}
    write(tmp_path, values, cases="ab")
    assert sorted(changes(tmp_path)) == [(C, A, "better"), (C, B, "fails"), (C, B, "worse")]


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        *((0, 5, "worse"), (-25, -3, "worse"), (-583, 756, "worse"), (-3, 0, "worse")),
        *((5, 0, "better"), (-3, -25, "better"), (0, 0, ""), (-48, -48, ""), (-48, -46, "")),
    ],
)
def test_a_metric_of_either_sign(tmp_path, before, after, verdict):
    write(tmp_path, {A: float(before), B: float(after)}, unit="mine")
    assert changes(tmp_path) == ([(A, B, verdict)] if verdict else [])


@pytest.mark.parametrize("record", [False, True])
def test_the_page_flags_what_asv_flags(tmp_path, record):
    rng, cases = np.random.default_rng(0), [str(i) for i in range(150)]

    def value(kind):
        middle = round(rng.uniform(1, 2), 2)
        if kind == "ours":
            return between(middle - rng.choice([0, 0.105]), middle, middle + rng.choice([0, 0.305]))
        return {"samples": list(rng.normal(middle, 0.15, kind)), "number": 1}

    kinds = [("ours", 1, 5, 10, 25)[i % 5] for i in range(len(cases))]
    before, after = (list(map(value, kinds)) for _ in range(2))
    write(tmp_path, {A: before, B: after}, unit="seconds", cases=cases, record=record)
    found = compared(tmp_path).query("commit == @B").set_index("line").verdict[cases]
    expected = [
        "worse" if worse(*pair, record) else "better" if worse(*pair[::-1], record) else ""
        for pair in zip(before, after, strict=True)
    ]
    assert list(found) == expected and set(expected) == {"", "worse", "better"}


def test_a_commit_is_compared_with_its_nearest_measured_ancestor(tmp_path, answer):
    base = add_commit(tmp_path, "base")
    git(tmp_path, "switch", "-q", "-c", "faster")
    faster = add_commit(tmp_path, "faster")
    git(tmp_path, "switch", "-q", "main")
    add_commit(tmp_path, "unmeasured")
    readme = add_commit(tmp_path, "Edit the README")
    write(tmp_path, {base: 191.0, faster: 100.0, readme: 191.0})
    assert changes(tmp_path) == [(base, faster, "better")]
    assert "Nothing is measurably worse" in answer() and "191 to 100" not in answer()
    git(tmp_path, "merge", "-q", "--no-edit", "faster")
    write(tmp_path, {(merge := git(tmp_path, "rev-parse", "HEAD")): 100.0})
    assert sorted(changes(tmp_path)) == sorted(
        [(base, faster, "better"), (readme, merge, "better")]
    )


def test_a_merge_is_not_blamed_again_for_its_branch_and_dates_do_not_matter(tmp_path, answer):
    base = add_commit(tmp_path, "base")
    git(tmp_path, "switch", "-q", "-c", "slower")
    slower = add_commit(tmp_path, "slower")
    git(tmp_path, "switch", "-q", "main")
    git(tmp_path, "merge", "-q", "--no-ff", "--no-edit", "slower")
    write(tmp_path, {git(tmp_path, "rev-parse", "HEAD"): 2.0, slower: 2.0, A: 9.0, base: 1.0})
    assert changes(tmp_path) == [(base, slower, "worse")]
    assert "git does not know aaaaaaa" in answer()


def test_a_rise_within_a_merged_branch_is_named(tmp_path, answer):
    add_commit(tmp_path, "base")
    git(tmp_path, "switch", "-q", "-c", "side")
    values = {add_commit(tmp_path, "fall"): 1.0, (rise := add_commit(tmp_path, "rise")): 2.0}
    git(tmp_path, "switch", "-q", "main")
    values[add_commit(tmp_path, "other")] = 2.0
    git(tmp_path, "merge", "-q", "--no-edit", "side")
    write(tmp_path, values | {git(tmp_path, "rev-parse", "HEAD"): 2.0})
    assert "Nothing is measurably" in (text := answer()) and f"got worse at {rise[:7]}" in text


def test_the_first_screen_says_whether_where_how_much_and_how_small(tmp_path, answer):
    first, _, second, third = (add_commit(tmp_path, name) for name in ("1", "2", "<i>3</i>", "4"))
    commits = first, second, third
    for name, unit, values in (
        (NAME, "queries", [within(each, 1.5) for each in (100, 250, 250)]),
        ("speed.Mine.track_relative_time", "× yardstick", [1.0, 2.0, 1.0]),
        ("quality.Mine.track_gap", "relative gap", [1.0, 1.09, 1.18]),
    ):
        write(tmp_path, dict(zip(commits, values, strict=True)), name, unit)
    text = answer()
    assert (
        f"Worse at {third[:7]} in queries and ε-gap." in text
        and "A rise in time was undone" in text
    )
    where = f"between {first[:7]} and {second[:7]} (1970-01-02, “<i>3</i>”)"
    assert f"went from 100 to 250 (2.5×) {where}" in text
    assert "a rise of 1.50× could have been seen" in text
    assert "crept up" in text and "Regret: no benchmark measures it" in text
    ends = pd.read_csv(tmp_path / "out/tables/first-and-last.csv")
    assert ends[["first", "last"]].values.tolist() == [[100, 250], [1, 1], [1, 1.18]]


def new(value):
    return between(value, value, value) | {"number": 10**12 + 99}


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ([100, 200, within(180, 1.8)], "got worse. Most"),
        ([100, 200, within(400, 20)], "got worse. Most"),
        ([100, 200, 150], "got worse. Most"),
        (
            [100, 200, 100, 100, 115],
            "1 of 1 value got worse. Most: queries in quality.Mine of a went from 100 to 115",
        ),
        ([1, math.inf], "got worse. Most"),
        ([1, None], "fails between"),
        ([1000, 100, 109, 118], "crept up"),
        ([100, new(50), new(54), new(58)], "crept up"),
        ([100, 200, 100, new(300)], "Nothing is measurably worse"),
        ([100, None, 100, new(300)], "Nothing is measurably worse"),
        ([100, 200, new(300)], "got worse before the instance changed"),
        ([100, 100, math.nan], "no change shows"),
    ],
)
def test_what_became_of_a_rise(tmp_path, answer, values, said):
    def signed(value):
        if isinstance(value, dict):
            return value | {"number": max(value["number"], 10**12)}
        return signed(between(value, value, value)) if value and math.isfinite(value) else value

    write(tmp_path, dict(zip((A, B, C, D, E), map(signed, values), strict=False)))
    assert said in (text := answer())
    assert ("Worse at" in text) == any(word in said for word in ("Most", "fails", "crept"))


def test_a_commit_that_was_amended_away_does_not_count_and_an_unmeasured_head_is_named(
    tmp_path, answer
):
    base, bad = add_commit(tmp_path, "base"), add_commit(tmp_path, "bad")
    git(tmp_path, "commit", "-q", "--amend", "--allow-empty", "-m", "good")
    write(tmp_path, {base: 1.0, bad: 2.0, (good := git(tmp_path, "rev-parse", "HEAD")): 1.0})
    add_commit(tmp_path, "later")
    assert f"Nothing is measurably worse at {good[:7]}." in (text := answer())
    assert (
        "leaves out 1 later commit" in text
        and f"other branches, something got worse at {bad[:7]}" in text
    )


def test_asvs_site_never_takes_a_flagged_fall_for_a_rise(tmp_path):
    values = [100, 100, 85, 93, 102, 111, 121]
    write(tmp_path, {str(i) * 40: float(value) for i, value in enumerate(values)})
    found = levels(dict(enumerate(load_history(tmp_path).itertuples())))
    steps = [(first, last + 1, value, value, 0) for first, last, value in found]
    assert len(steps) == 2 and detect_regressions(steps) == (None, None, None)


def test_one_commit_is_no_evidence_and_a_case_that_always_misses_sees_nothing(tmp_path, answer):
    write(tmp_path, {A: 6000.0})
    write(tmp_path, {A: 1.0}, "quality.Mine.track_misses", "share of runs")
    assert "Nothing can be compared yet" in answer() and "may not show in 1 case" in answer()
    assert "could have been seen" not in answer()


@pytest.mark.parametrize("ends", [(1, 2, 3), (2, 2, 2), (0, 0, 1e-6), (0, 1, 2), (-6, -5, -4)])
def test_the_least_visible_rise_is_where_asv_begins_to_flag(tmp_path, ends):
    write(tmp_path, {A: between(*ends)})
    least = least_visible(next(load_history(tmp_path).itertuples()))
    for share, flagged in ((0.99, False), (1.01, True)):
        rise, ends = share * (least - ends[1]), np.array(ends)
        shifted = ends[1] + rise + (ends[2] - ends[1]) * np.array([-1, 0, 1])
        moved = ends * (1 + rise / ends[1]) if ends[0] > 0 else shifted
        assert worse(between(*ends), between(*moved)) == flagged


def test_new_data_is_not_the_solvers_regression(tmp_path, answer):
    class Mine(tracking.Offline):
        overrides = ("problem.path=net.max", "budget.chains=30")

    def measured(capacity, solver):
        arcs = f"a 1 2 5\na 2 3 {capacity}\na 3 4 1\na 2 4 2\na 1 3 1\na 4 5 9\n"
        (tmp_path / "net.max").write_text(f"p max 5 6\nn 1 s\nn 5 t\n{arcs}")
        suite = Mine()
        suite.measured = suite.measure(solver, "dimacs")
        return suite.track_queries_per_iteration()

    # The edit leaves the size and the minimum as they were.
    values = {A: measured(7, "subgradient"), B: measured(8, "zo_forward")}
    write(tmp_path, values)
    write(tmp_path, {A: 1.0, B: 2.0}, "quality.Mine.track_own", "mine")
    assert changes(tmp_path) == [(A, B, "instance changed")] * 2
    assert "where the instances stayed the same" in answer() and "Worse" not in answer()
    write(tmp_path, values | {B: measured(7, "zo_forward")})
    assert changes(tmp_path) == [(A, B, "worse")] * 2


def test_results_with_encoded_regrets_open_whole_before_and_after_an_upgrade(tmp_path, answer):
    class Quality(tracking.Offline):
        overrides = ("budget.chains=240", "problem.n=12")

    class Regret(tracking.Online):
        overrides = ("budget.iterations=100", "problem.n=8")

    shutil.copytree(ROOT / "tests/data/asv_1", tmp_path, dirs_exist_ok=True)  # by eaa18ff
    case = Regret().case("online_subgradient", "switching")
    runs = pd.DataFrame([case.run(seed) for seed in range(4)])
    listed = json.loads((path := tmp_path / "benchmarks.json").read_text())
    for _ in ("before", "after"):
        found = load_history(tmp_path).set_index("benchmark").value
        assert len(found) == 10 and "Regret" in answer()
        for name in ("static_regret", "dynamic_regret"):
            assert found[f"mine.Regret.track_{name}"] == pytest.approx(runs[name].mean(), rel=2e-4)
        listed.pop("mine.Regret.track_static_regret", None)
        for suite, name in itertools.product((Quality(), Regret()), dir(Quality) + dir(Regret)):
            if entry := listed.get(f"mine.{type(suite).__name__}.{name}"):
                method = getattr(suite, name)
                entry.update(version=getattr(method, "version", suite.version), unit=method.unit)
        path.write_text(json.dumps(listed))
    assert "negative value" not in answer()  # static regret is no longer watched
    assert runs.static_regret.mean() < 0 and "mine.Quality.track_gap (geometric mean)" in found


def test_a_point_names_its_commit_and_the_page_needs_no_network(tmp_path):
    values = {A: [within(100, 1.44), 1.0], B: [within(210, 1.44), None]}
    write(tmp_path / "asv", values, cases=("a", "<b>$x$"))
    save(tmp_path / "store", crashed("a", 0))
    assert main(["report", "store", "--asv", "asv", "--out", "out"]) == 0
    assert 'href="history/index.html"' in (tmp_path / "out" / "index.html").read_text()
    out = tmp_path / "out" / "history"
    text = (out / "index.html").read_text()
    assert "&lt;b&gt;$x$" in text and not re.search('(src|href)="https?:|<b>\\$', text)
    spots = re.findall(r'aria-label="(\w{7}),([^"]*)" style="left:([\d.]+)%', text)
    assert [spot[0] for spot in spots] == [A[:7], B[:7]] and "210 [175, 252]  worse" in spots[1][1]
    assert 0 < float(spots[0][2]) < float(spots[1][2]) < 100
    (figure,) = (out / "figures").glob("*.svg")
    assert all(f">{commit[:7]}<" in figure.read_text() for commit in values)
    assert list(pd.read_csv(out / "tables" / "failures.csv").commit) == [B[:7]]


def test_bad_results_are_named(tmp_path):
    with pytest.raises(InputError, match="holds no results"):
        load_history(tmp_path)
    write(tmp_path, {A: 1.0})
    (tmp_path / "m" / "cut.json").write_text('{"version": 2')
    with pytest.raises(InputError, match=r"cut\.json"):
        load_history(tmp_path)
