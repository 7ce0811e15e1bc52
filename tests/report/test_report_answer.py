"""The first screen's numbers, the choice of solvers and labels, and the explorer's data."""

import dataclasses
import html
import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from records import crashed, offline, online, record, stored, study
from test_report_build import picture

import sfm_bench
from sfm_bench.analysis.curves import round_budgets
from sfm_bench.analysis.profiles import suite_profile
from sfm_bench.analysis.standings import optimum_standings, target_standings
from sfm_bench.analysis.sweeps import find_grids
from sfm_bench.analysis.variants import Label
from sfm_bench.cli.summary import print_summary
from sfm_bench.errors import InputError
from sfm_bench.report import build
from sfm_bench.report.page.matrix import short_headings
from sfm_bench.report.plots import figures
from sfm_bench.report.plots.solver_styles import identities
from sfm_bench.report.study import Study
from sfm_bench.store.files import save

SECTIONS = build._SECTIONS
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(autouse=True)
def first_screen_only(monkeypatch):
    monkeypatch.setattr(figures, "_figure", lambda *_: None)
    monkeypatch.setattr(build.Page, "figure", lambda *_: None)
    monkeypatch.setattr(build, "_SECTIONS", (build.add_explorer,))


def field():
    hits = {"fast": [100, 100], "slow": [200, 400], "lucky": [500, None], "never": [None, None]}
    records = [offline(s, seed, hit) for s in hits for seed, hit in enumerate(hits[s])]
    records += [crashed("broken", 0), offline("rough", 0, 20, extension="taylor")]
    return [*records, *(offline("slow", seed, 100, problem="q") for seed in (0, 1))]


def cells(index):
    """The first table of a page, as the text of each row's cells by its first."""
    table = re.search(r"<table>.*?</table>", index.read_text(encoding="utf-8"), re.S)[0]
    rows = [re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row) for row in table.split("<tr")[1:]]
    texts = [[html.unescape(re.sub("<[^>]*>", "", cell)) for cell in row] for row in rows]
    return {row[0]: row[1:] for row in texts}


def test_the_first_table_gives_ratios_only_where_they_were_measured(tmp_path):
    index = build.write_report(stored(field()), tmp_path)
    assert cells(index) == {
        "solver": ["score", "p", "q"],
        # 1 − log₁₀(queries / n) / 4, averaged over seeds and then over both problems.
        "slow": ["0.69", "3.0×", "1×"],
        "fast": ["0.38", "1×", "not run"],
        "lucky": ["0.14", "≈15× 1/2", "not run"],
        "broken": ["no target met", "failed", "not run"],
        "never": ["no target met", "missed", "not run"],
        "rough (extension=taylor)": ["–", "n/a", "not run"],
        "fewest queries": ["", "100", "100"],
        "n": ["", "10", "10"],
    }
    said = "slow has the best score, 0.69 out of 1, on 2 problems: too few seeds to test the lead."
    assert said in index.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("rival", "winners", "how"),
    [
        ([200, 420, 590, 810], "mine", "a clear lead"),
        ([90, 260, 280, 450], "mine and b", "too close to call"),
        ([100, 200, 300, 400], "b and mine", "a tie"),
    ],
)
def test_the_page_and_the_terminal_say_alike_whether_the_lead_is_clear(
    rival, winners, how, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(Study.__module__ + "._skipped", lambda *_: ())
    ours = [offline("mine", seed, 100 + 100 * seed) for seed in range(4)]
    results = stored([*ours, *(offline("b", i, c, reference=True) for i, c in enumerate(rival))])
    results = dataclasses.replace(results, runs=results.runs.assign(suite="hard"))
    text = build.write_report(results, tmp_path).read_text(encoding="utf-8")
    said = re.search('<p class="verdict">(.*)</p>', text)[1]
    assert re.search(f"{winners} ha(s|ve) the best .* on 1 problem: {how}", said)
    assert ("clear" in said) == (how == "a clear lead")
    assert ("too close" in said.split("</strong>")[0]) == (how == "too close to call")
    print_summary(results)
    assert f"Best score over all targets: {winners} ({how})." in capsys.readouterr().out


def test_a_ratio_to_a_best_that_sometimes_missed_is_an_estimate():
    found = study([offline("a", 0, 10, 20), offline("a", 1, None, 20), offline("b", 0, 600)])
    table = target_standings(found.runs, found.tried)
    assert list(table["ratio"]) == [1, 20] and set(table["outcome"]) == {"estimated"}


def test_the_cost_to_prove_tells_no_bound_from_no_proof_and_from_no_record():
    bounded = {"optimum_queries": 50, "lower_bound": -1.0}
    records = [
        offline("proves", 0, 50, proof_queries=80, **bounded),
        offline("open", 0, 50, **bounded),
    ]
    runs = study(
        [*records, offline("primal", 0, 50, optimum_queries=70), offline("old", 0, 50)]
    ).runs
    proof, reach = (
        optimum_standings(runs, g).set_index("solver_label") for g in ("proof", "optimum")
    )
    assert list(proof["outcome"]) == ["no bound", "missed", "no bound", "measured"]
    assert proof["cost"]["proves"] == 80 and reach["ratio"]["primal"] == 1.4
    assert reach["outcome"]["old"] == "not recorded"


def test_the_area_under_the_targets_figure_is_the_score():
    found = study(field())
    steps = suite_profile(found.tried[found.tried["exact"]])
    for solver, rows in steps.groupby("solver_label"):
        area = np.diff([*np.log10(rows["x"]), 4]) @ rows["share"] / 4
        assert area == pytest.approx(found.scores.set_index("solver_label")["score"][solver])


def test_earlier_online_runs_are_listed_by_regret_and_a_best_of_zero_gives_no_ratio(tmp_path):
    rates = {"s": (1, 2), "t": (1, 8), "u": (0, 3)}
    records = [
        online(solver, 0, lambda k, rate=rate: rate * k, problem=stream)
        for stream in rates
        for solver, rate in zip("ab", rates[stream], strict=True)
    ]
    index = build.write_report(stored([*records, online("c", 0, float)]), tmp_path)
    found, page = cells(index), index.read_text(encoding="utf-8")
    assert found["a"][1:] == ["1×"] * 3
    assert found["b"][1:] == ["2.0×", "8.0×", "300"]
    assert found["c"][1:] == ["1×", "not run", "not run"]
    assert "the least dynamic regret is that of a on 3 and c on 1" in page
    assert "for a score, run them again" in page


def test_shipped_runs_are_untimed_one_version_and_show_what_was_skipped(tmp_path, monkeypatch):
    theirs = {"reference": True, "package_code": "theirs", "machine": "theirs"}
    records = [offline("mine", 0, 300, problem=p, package_code="ours") for p in "pq"]
    results = stored([*records, offline("spsa", 0, 100, **theirs)])
    results = dataclasses.replace(results, runs=results.runs.assign(suite="hard"), notes=("Note.",))
    left_out = pd.DataFrame({"problem": "q", "solver": ["spsa", "cma_es"], "reason": "too <big>"})
    monkeypatch.setattr("sfm_bench.reference.skipped", lambda _: left_out)
    index = build.write_report(results, tmp_path)
    text = index.read_text(encoding="utf-8")
    assert cells(index)["spsa"][1:] == ["1×", "skipped (1)"] and "cma_es" in cells(index)
    assert "(1) spsa and cma_es: too &lt;big&gt;." in text and "<li>Note.</li>" in text
    assert re.findall(r'<tr class="own"><th[^>]*>(\w+)', text) == ["mine"]
    assert "Your solver mine is number 1 of 2." in text
    assert not re.search('"seconds"|several versions|different machines', text)


def test_the_explorer_holds_each_budgets_quartiles_and_names_as_text(tmp_path):
    name = "</script><!--"
    records = [offline(name, seed, hit) for seed, hit in enumerate([30, 55, 200, None, 60])]
    text = build.write_report(stored(records), tmp_path).read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="explorer-data">([^<]*)</script>', text)[1])
    assert data["solvers"][0]["name"] == name
    view = data["problems"][0]["views"]["queries"]

    def unpacked(y, part):
        values = pd.Series(view["ys"][y][0][part].split(",")).replace("", None).ffill()
        return dict(zip(view["grid"], values.astype(float), strict=True))

    assert [unpacked("gap", 3)[budget] for budget in (50, 60)] == [1, 0]
    assert [unpacked("gap", 4)[budget] for budget in (150, 200)] == [1, 0]
    assert [unpacked("share of targets met", 2)[b] for b in (25, 50, 1000)] == [0, 0.2, 0.8]
    assert list(round_budgets(7, 13)) == [8, 10, 12, 15]


def test_a_solver_keeps_its_style_in_any_subset_under_any_label_and_in_other_stores():
    steps = [{"solver": {"step": step, "mu": step}} for step in (1, 2)]
    records = [offline(name, 0, 50) for name in ("a", "b", "subgradient")]
    results = stored([*records, *(offline("z", 0, 50, config=config) for config in steps)])
    every = Study(results).styles
    some = Study(results, solvers=["b", "z"], labels={"b": "ours", "z": "Z", "p": "P"})
    assert some.styles["ours"] == every["b"] and some.stems == {"P": "p"}
    assert some.styles["Z (mu=2, step=2)"] == every["z (mu=2, step=2)"] and len(some.styles) == 3
    assert every["subgradient"] == study([offline("subgradient", 0, 50)]).styles["subgradient"]
    for options, cause in (
        ({"solvers": ["subgradent"]}, "did you mean subgradient"),
        ({"problems": []}, "at least one problem"),
        ({"labels": {"c": "C"}}, "no solver or problem 'c'"),
        ({"labels": {"a": "b"}}, "would both be labelled"),
        ({"labels": {"a": " "}}, "must be some text"),
    ):
        with pytest.raises(InputError, match=cause):
            Study(results, **options)


def test_forty_solvers_differ_in_colour_or_dashes():
    names = [*map(str, range(37)), "zo_forward", "subgradient", "frank_wolfe"]
    styles = identities(dict(zip(names, names, strict=True))).values()
    assert len({(style["color"], style["linestyle"]) for style in styles}) == 40


@pytest.fixture
def store(tmp_path):
    settings = [{"step": "auto", "mu": 1, "sizes": [1, 2]}, {"step": 0.5, "mu": -1e-5}]
    for hit, options in zip((50, 200), settings, strict=True):
        save(tmp_path / "store", offline("=a", 0, hit, config={"solver": options}))
    return tmp_path / "store"


def test_the_command_takes_labels_that_hold_commas_and_equals_signs(cli, store, tmp_path):
    label = "=a (mu=-1e-05, step=0.5)"
    assert cli("report", store, "--out=r", f"--solvers={label}", "--label=p=λ=1, x")[0] == 0
    assert list(cells(tmp_path / "r" / "index.html"))[:2] == ["solver", label]
    assert cells(tmp_path / "r" / "index.html")["solver"] == ["score", "λ=1, x"]


def test_exported_tables_open_in_pandas_with_every_column(cli, store, tmp_path):
    for kind, read in (("parquet", pd.read_parquet), ("csv", pd.read_csv)):
        assert cli("export", store, "--out=flat", f"--format={kind}")[0] == 0
        for name in ("runs", "traces", "hits"):
            loaded, flat = getattr(sfm_bench, f"load_{name}")(store), read(f"flat/{name}.{kind}")
            assert list(flat) == [*loaded, "problem_label", "solver_label"]
            np.testing.assert_array_equal(flat["queries"], loaded["queries"])
        runs = read(f"flat/runs.{kind}")
        assert set(runs["solver.step"]) == {"auto", "0.5"} and set(runs["solver.mu"]) == {1, -1e-5}
        assert list(runs["solver.sizes"].dropna()) == ["[1, 2]"]
        assert set(runs["solver"]) == {"'=a" if kind == "csv" else "=a"}
    assert "inside the store" in cli("export", store, "--out", store / "flat")[1]


def test_scores_come_with_the_settings_of_each_variant(store):
    scores = sfm_bench.load_scores(store)
    assert list(scores["solver.step"]) == ["auto", 0.5]
    assert list(scores["score"]) == pytest.approx([1 - math.log10(c) / 4 for c in (5, 20)])


def test_the_table_that_closes_a_run_puts_the_best_first_and_says_by_how_much(capsys):
    print_summary(stored(field()))
    rows = [line.split()[1:5] for line in capsys.readouterr().out.splitlines() if line[:3] == " p "]
    assert rows[:4] == [
        ["fast", "2/2", "100", "1x"],
        ["slow", "2/2", "300", "3.0x"],
        ["lucky", "1/2", "~1,500", "~15x"],
        ["never", "0/2", "missed", "0.5"],
    ]


def test_short_headings_still_tell_variants_apart_and_keep_a_readers_text():
    values = (("5", "a", "9"), ("7", "a", "8"), ("5", "b", "9"))
    labels = [Label("cut", tuple(zip(("frame", "kind", "n"), v, strict=True))) for v in values]
    found = short_headings([*labels, Label("Mine (x=1)")])
    assert [found[str(label)] for label in labels] == [
        ("cut", s) for s in ("a, n=9", "a, n=8", "b, n=9")
    ]
    assert found["Mine (x=1)"] == ("Mine (x=1)", "")


def test_beside_shipped_runs_the_users_solver_has_its_leads_and_its_own_tests(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(Study.__module__ + "._skipped", lambda *_: ())
    monkeypatch.setattr(build, "_SECTIONS", (build.add_rankings,))
    costs = {"fast": 20, "twin": 200, **{f"slow{k}": 2000 for k in range(3)}}
    theirs = [offline(s, i, costs[s], 9000, reference=True) for s in costs for i in range(8)]
    results = stored([*theirs, *(offline("mine", seed, 200) for seed in range(8))])
    results = dataclasses.replace(results, runs=results.runs.assign(suite="hard"))
    text = build.write_report(results, tmp_path).read_text(encoding="utf-8")
    assert "ties with twin for number 2" in text and "ahead of 3 solvers, and behind fast." in text
    leads = pd.read_csv(tmp_path / "tables/leads.csv").set_index("against")["lead"]
    assert leads[["fast", "twin", "slow0"]].tolist() == pytest.approx([-0.25, 0, 0.25])
    # Eight wins of eight have p = 1/128, which is significant among 5 tests and not among 15.
    pairs = pd.read_csv(tmp_path / "tables/paired-tests.csv")
    assert (pairs["adjusted_p"] <= 0.05).sum() == 4 and pairs["adjusted_p"].count() == 5
    text = build.write_report(results, tmp_path, solvers=list(costs)).read_text(encoding="utf-8")
    assert "keeps only 5 of the 6 solvers." in text


@pytest.mark.parametrize(("lost", "lead"), [(1, "clear"), (2, "not clear against near")])
def test_ten_seeds_can_show_a_lead_on_one_problem_among_twenty_solvers(
    tmp_path, monkeypatch, lost, lead
):
    monkeypatch.setattr(build, "_SECTIONS", (build.add_rankings,))
    costs = {"first": [100] * 10, "near": [90] * lost + [150] * (10 - lost)}
    costs |= {f"slow{k}": [300] * 10 for k in range(18)}
    records = [offline(s, seed, cost) for s in costs for seed, cost in enumerate(costs[s])]
    build.write_report(stored(records), tmp_path)
    assert pd.read_csv(tmp_path / "tables/overview.csv")["lead"].item() == lead


def test_shipped_variants_are_not_a_sweep():
    configs = [{"problem": {"n": n}, "solver": {"mu": mu}} for n in (1, 2) for mu in (1, 2)]
    runs = study([offline("s", 0, 100, config=config) for config in configs]).runs
    assert len(find_grids(runs)) == 1 and not find_grids(runs.assign(reference=True))


def test_a_label_leaves_out_details_that_follow_from_the_kind():
    def labels(*variants):
        configs = [{"problem": {"kind": kind, "directed": way}} for kind, way in variants]
        return list(study([offline("s", 0, 100, config=c) for c in configs]).runs["problem_label"])

    assert labels(("a", True), ("b", False)) == ["p (kind=a)", "p (kind=b)"]
    assert len(set(labels(("a", True), ("a", False), ("b", False)))) == 3


def test_no_label_changes_the_name_of_a_file(tmp_path, monkeypatch):
    names = []
    monkeypatch.setattr(build.Page, "figure", lambda _, name, *rest: names.append(name))
    monkeypatch.setattr(build, "_SECTIONS", SECTIONS)
    configs = [{"problem": {"n": n}, "solver": {"mu": mu}} for n in (10, 20) for mu in (1, 2)]
    drawn = {"picture": picture("points")}
    results = stored(
        [offline("s", 0, 100, config=c, n=c["problem"]["n"], **drawn) for c in configs]
    )
    labels = {"s": "Ours", "p": "Ours too", "s (mu=2)": "Ours again"}
    build.write_report(results, tmp_path, labels=labels, width="column")
    assert {"growth", "sweep", "solutions"} <= {name.split()[0] for name in names}
    assert not [name for name in names if "Ours" in name]


def scoring(solver, problem, seed, chains, n=10, **columns):
    """A run that meets the targets 0.1 and 0.001 after these numbers of chains, or None."""
    hits = [
        {"target": target, **({"queries": c * n, "iterations": 1, "seconds": 1} if c else {})}
        for target, c in zip((0.1, 1e-3), chains, strict=True)
    ]
    ends = [(0, 8.0), (1, columns.pop("left", 0.0))]
    trace = [{"iterations": k, "queries": k * 10**6, "extension_gap": gap} for k, gap in ends]
    config = {"targets": [0.1, 1e-3], "problem": {"n": n}}
    return record(solver, seed, trace, problem=problem, hits=hits, config=config, n=n, **columns)


def test_solvers_that_met_no_target_tie_and_are_listed_by_the_gap_that_they_left(tmp_path):
    left = {"a": (8, 2), "b": (1, 4), "grew": (9, 16)}
    records = [scoring(s, "p", k, [None] * 2, left=left[s][k]) for s in left for k in (0, 1)]
    results = stored([*records, scoring("late", "p", 0, [9900, None], left=8.0)])
    found = cells(build.write_report(results, tmp_path))
    assert [(solver, found[solver][0]) for solver in list(found)[1:5]] == [
        ("late", "<0.01"),
        ("b", "no target met (25% left)"),
        ("a", "no target met (50% left)"),
        ("grew", "no target met (100% left)"),
    ]
    assert list(Study(results).scores["rank"]) == [1, 2, 2, 2]


@pytest.mark.parametrize(("elsewhere", "narrow"), [(11, True), (9, False)])
def test_a_lead_that_rests_on_one_problem_is_called_so(tmp_path, monkeypatch, elsewhere, narrow):
    monkeypatch.setattr(build, "_SECTIONS", (build.add_rankings,))
    problems = [("cut", 10), ("cut", 20), ("path", 10)]
    costs = {"a": [elsewhere, elsewhere, 10], "b": [10, 10, 1000]}
    records = [
        scoring(solver, name, 0, [chains] * 2, n)
        for solver in costs
        for (name, n), chains in zip(problems, costs[solver], strict=True)
    ]
    text = build.write_report(stored(records), tmp_path).read_text(encoding="utf-8")
    assert ("rests on 1 of the 3 problems: it is gone without path." in text) == narrow
    table = pd.read_csv(tmp_path / "tables/family-scores.csv").query("solver_label == 'b'")
    assert table[["family", "problems", "score"]].to_numpy().tolist() == [
        ["cut", 2, 0.75],
        ["path", 1, pytest.approx(0.25)],
    ]
    loose = pd.read_csv(tmp_path / "tables/relative-cost-0-1.csv")
    assert set(loose["target"]) == {0.1} and loose["relative_to_best"].max() == 100


def test_growth_is_fitted_at_the_loosest_target_too_if_a_solver_misses(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "_SECTIONS", (build.add_size_growth,))
    chains = {"a": lambda n: [2, n], "b": lambda n: [n * n, None]}
    records = [scoring(s, p, 0, chains[s](n), n) for s in chains for p in "pq" for n in (4, 8)]
    build.write_report(stored(records), tmp_path)
    tight, loose = (
        pd.read_csv(tmp_path / f"tables/exponents-in-n{name}.csv")["exponent"].tolist()
        for name in ("", "-at-the-loosest-target")
    )
    assert tight == pytest.approx([2, math.nan] * 2, nan_ok=True)
    assert loose == pytest.approx([1, 3] * 2)


def test_the_closing_table_gives_the_seconds_to_the_target_and_not_of_the_whole_run(capsys):
    print_summary(stored([offline("a", 0, 100, total=9000), offline("b", 0, 400, total=500)]))
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[5] for line in lines if line[:3] == " p "] == ["0.1", "0.4"]


def test_a_headline_reads_aloud():
    label = Label("zo", (("built-in", ""), ("reuse", "true"), ("step", "0.1")))
    assert label.spoken == "the built-in zo with reuse on and step 0.1"
