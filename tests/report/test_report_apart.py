"""Runs that must never be pooled, ranked or paired: namesakes, prices, and older scorings."""

import json

import pandas as pd
import pytest
from records import offline, stored, study
from support import ROOT

import sfm_bench
from sfm_bench.analysis.score import scores
from sfm_bench.analysis.variants import label_variants
from sfm_bench.cli.summary import print_summary
from sfm_bench.gate.verdict.compare import compare, with_hits
from sfm_bench.reference import with_reference
from sfm_bench.report import build
from sfm_bench.report.notices import notices
from sfm_bench.store.results import load_results
from sfm_bench.store.versions import agree, stored_settings

SECOND_RELEASE = ROOT / "tests" / "data" / "second_release"
OURS = {"solver": "sfm_bench.solvers.spsa.spsa", "problem": "sfm_bench.problems.cuts.graph_cut"}


def runs(hit, solver="spsa", problem="graph_cut", price="queries", targets=OURS, **columns):
    config = {side: {"_target_": targets.get(side, OURS[side])} for side in OURS}
    config |= {} if price == "queries" else {"price": price}
    columns |= {"problem": problem, "config": config, "price": price, "optimum": 0.0}
    return [offline(solver, seed, hit, **columns) for seed in range(3)]


def paired(base, new):
    sides = (with_hits(r.runs, r.hits).assign(curve=None) for r in map(stored, (base, new)))
    return not compare(*sides).table.empty


def test_a_users_solver_is_not_pooled_with_its_namesake_though_they_ran_other_problems():
    mine = runs(900, problem="q", targets={"solver": "mine.spsa"})
    table = scores(stored([*runs(100), *mine]))
    assert table[["solver_label", "problems"]].to_numpy().tolist() == [
        ["spsa (built-in)", 1],
        ["spsa (_target_=mine.spsa)", 1],
    ]
    assert list(scores(stored(mine))["solver_label"]) == ["spsa"]


def test_a_users_problem_is_not_pooled_with_its_namesake():
    found = study([*runs(100), *runs(900, targets={"problem": "mine.cut"})])
    assert {label.family for label in found.labels["problem"].values()} == {
        "graph_cut (built-in)",
        "graph_cut (_target_=mine.cut)",
    }


def test_a_users_extension_named_exact_is_not_taken_for_exact():
    mine = runs(20, total=500)
    for record in mine:
        config = json.loads(record.run["config"])
        config["extension"]["_target_"] = "mine.Rough"
        record.run["config"] = json.dumps(config)
    found = study([*runs(100), *mine])
    assert set(found.styles) == {"spsa", "spsa (extension=exact [mine.Rough])"}
    assert list(found.scores["solver_label"]) == ["spsa"] and not paired(runs(100), mine)


def test_compare_pairs_no_namesakes_and_no_prices_but_follows_a_moved_solver():
    before, after = (runs(100, targets={"solver": target}) for target in ("a.spsa", "b.spsa"))
    assert paired(runs(100), runs(200)) and paired(before, after)
    assert not paired(runs(100), after)
    assert not paired(runs(100), runs(100, targets={"problem": "mine.cut"}))
    assert not paired(runs(100), runs(100, price="evaluations"))


def test_each_price_has_its_own_scores_closing_table_and_page(tmp_path, monkeypatch, capsys):
    cheap = runs(10, solver="zo", problem="q", price="evaluations")
    results = stored([*runs(100), *runs(1000, price="evaluations"), *cheap])
    assert scores(results)[["price", "solver", "score", "rank"]].to_numpy().tolist() == [
        ["queries", "spsa", 0.75, 1],
        ["evaluations", "zo", 0.5, 1],
        ["evaluations", "spsa", 0.25, 2],
    ]
    print_summary(results)
    out = capsys.readouterr().out
    assert out.count("queries to target") == out.count("evaluations to target") == 1
    monkeypatch.setattr(build.Page, "figure", lambda *_, **__: None)
    monkeypatch.setattr(build, "_SECTIONS", (build.add_rankings,))
    first = build.write_report(results, tmp_path).read_text(encoding="utf-8")
    second = (tmp_path / "evaluations/index.html").read_text(encoding="utf-8")
    assert 'href="evaluations/index.html"' in first and 'href="../index.html"' in second
    assert list(pd.read_csv(tmp_path / "tables/scores.csv")["score"]) == [0.75]
    assert "fewest evaluations" in second and "expected queries" not in second.lower()


def test_noisy_runs_that_were_scored_by_their_point_are_another_problem():
    old, new = (
        offline(solver, 0, 100, noise=1.0, config={"noise": 1.0, "shuffle": True}, **columns)
        for solver, columns in (("old", {}), ("new", {"scoring": 3}))
    )
    found = study([old, new])
    assert found.runs["problem_label"].is_unique
    assert any("never ranked together" in notice for notice in notices(found))
    assert not any("never ranked together" in notice for notice in notices(study([new])))


def test_a_function_that_changed_between_two_solvers_leaves_the_older_out():
    same = [offline(solver, 0, 50, optimum=1.0, scale=2.0) for solver in "ab"]
    changed = [*same, offline("c", 0, 50, optimum=1.1, scale=2.0, created="2026")]
    said = [any("function changed" in text for text in notices(study(r))) for r in (same, changed)]
    assert said == [False, True]
    with pytest.warns(sfm_bench.BenchWarning, match="function changed"):
        assert list(scores(stored(changed))["solver_label"]) == ["c"]
    assert list(study(changed).runs["solver"]) == ["c"]


def test_an_option_that_a_built_in_has_gained_takes_its_default():
    def settings(**options):
        node = {"name": "graph_cut", "_target_": OURS["problem"], **options}
        return stored_settings(json.dumps({"problem": node}))

    assert agree(settings(), settings(directed=True))
    assert not agree(settings(), settings(directed=False))


def test_runs_of_the_second_release_are_ranked_or_told_why_not():
    old = load_results(SECOND_RELEASE)
    joined = with_reference(old)
    own = joined.runs[~joined.runs["reference"]]
    assert dict(zip(own["suite"], own["solver"], strict=True)) == {"standard": "subgradient"}
    assert "from version 1 of the online suite" in " ".join(joined.notes)
    assert label_variants(joined.runs)["problem_label"].nunique() == joined.runs["task"].nunique()
    ranks = scores(joined).set_index("solver")["rank"]
    assert ranks["subgradient"] == ranks["subgradient [reference]"]
    noisy = old.only(old.runs["run_id"][old.runs["noise"] > 0])
    with pytest.raises(sfm_bench.InputError, match="scores its answer, so the run must be made"):
        with_reference(noisy)


def test_a_config_of_the_second_release_is_the_same_as_todays(tmp_path):
    words = "problem=graph_cut solver=subgradient budget.chains=12000 stop_at_target=true"
    sfm_bench.run(*words.split(), "isolate=false", f"out={tmp_path}")
    old, new = (
        with_hits(r.runs.query("solver == 'subgradient'"), r.hits).assign(curve=None)
        for r in map(load_results, (SECOND_RELEASE, tmp_path))
    )
    assert stored_settings(old["config"].item()) == stored_settings(new["config"].item())
    table = compare(old, new).table.query("metric != 'seconds'")
    assert len(table) and table["base"].equals(table["new"])
