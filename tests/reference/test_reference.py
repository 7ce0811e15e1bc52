"""A user's runs are joined to the shipped ones only where the tasks are the very same."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import sfm_bench
from sfm_bench.analysis.costs import attempts, expected_costs
from sfm_bench.analysis.variants import label_variants
from sfm_bench.cli.summary import report_command
from sfm_bench.problems import cuts
from sfm_bench.reference import archive, load_reference, skipped, with_reference
from sfm_bench.reference.suites import ReferenceSuite
from sfm_bench.store.results import load_results

SWEEP = ("problem=graph_cut", "solver=subgradient", "budget.chains=30", "isolate=false")


def ran(store, *words):
    sfm_bench.run(*SWEEP, *words, f"out={store}")
    return load_results(store)


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    return ran(tmp_path_factory.mktemp("mine"), "first_seed=18", "seeds=3")


def test_only_the_shared_seeds_are_joined_and_a_namesake_is_kept_apart(mine):
    joined = with_reference(mine)
    runs = label_variants(joined.runs)
    assert set(runs.seed) == {18, 19} and runs.problem_label.nunique() == 1
    assert (runs.groupby("seed").optimum.agg(np.ptp) < 1e-9).all()
    own = runs.groupby("solver").reference.all()
    assert not own["subgradient"] and own["subgradient [reference]"] and own["min_norm_point"]
    hits = joined.hits.query("target == 0.1").set_index(["solver", "seed"]).queries
    assert hits["subgradient"].equals(hits["subgradient [reference]"])
    assert "1 of its 9 problems and 2 of its 20 seeds" in joined.notes[0]
    assert "1 where the seed is beyond" in joined.notes[1]
    assert set(joined.traces.run_id) == set(joined.hits.run_id) == set(runs.run_id)


@pytest.mark.parametrize(
    ("word", "reason"),
    [
        ("problem.field=2.001", "in no suite"),
        ("shuffle=false", "shuffle=true"),
        ("instance_seed=3", "instance_seed=null"),
        ("noise=0.5", "noise=0"),
        ("problem.field=2.0000001", "in no suite"),
        ("targets=[0.1]", "targets="),
        ("relative_targets=false", "relative_targets=true"),
    ],
)
def test_another_task_is_refused_with_the_reason(tmp_path, word, reason):
    with pytest.raises(sfm_bench.InputError, match=reason):
        with_reference(ran(tmp_path, word))


def test_a_price_is_part_of_the_task(tmp_path):
    with pytest.raises(sfm_bench.InputError, match="suite has price=queries"):
        with_reference(ran(tmp_path, "price=evaluations"))


def test_a_users_problem_is_not_taken_for_its_namesake(mine):
    configs = mine.runs.config.str.replace("sfm_bench.problems.cuts.", "mine.")
    with pytest.raises(sfm_bench.InputError, match="in no suite"):
        with_reference(replace(mine, runs=mine.runs.assign(config=configs)))


def test_the_reference_is_suggested_only_after_runs_that_it_can_rank(mine):
    beyond = mine.runs[mine.runs.seed == 20]
    assert report_command(mine.runs, "s", ["experiment=standard"]).endswith("report --reference")
    assert "--reference" not in report_command(beyond, "s", ["experiment=standard"])


def test_a_larger_budget_is_refused(tmp_path):
    results = ran(tmp_path, "budget.chains=12001", "solver=min_norm_point")
    with pytest.raises(sfm_bench.InputError, match=r"budget\.chains=12000"):
        with_reference(results)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("noise=1 targets=[0.3,0.1,0.03,0.01]", "noisy suite has budget.chains=2000"),
        ("problem=calm_cut solver=online_constant budget.iterations=1000", "budget.chains=null"),
    ],
)
def test_stopping_early_is_refused_where_it_would_help(tmp_path, words, reason):
    with pytest.raises(sfm_bench.InputError, match=reason):
        with_reference(ran(tmp_path, *words.split()))


def test_a_smaller_budget_never_makes_a_solver_look_cheaper(tmp_path):
    words = "problem=clustering", "problem.dataset=iris", "solver=subgradient_polyak", "seeds=6"
    joined = with_reference(ran(tmp_path, *words, "checkpoints=1"))
    costs = expected_costs(attempts(label_variants(joined.runs), joined.hits), ["queries"])
    costs = costs.pivot(index="target", columns="solver_label", values="queries")
    ours, theirs = costs["subgradient_polyak"], costs["subgradient_polyak [reference]"]
    assert (ours >= theirs).all() and (np.isfinite(ours) & (ours > theirs)).any()
    assert "smaller budget" in joined.notes[1]


def test_another_draw_than_the_suites_gets_a_notice(tmp_path):
    for draw in (0, 1):
        notes = with_reference(ran(tmp_path / str(draw), f"draw={draw}")).notes
        assert any("another `draw`" in note for note in notes) == bool(draw)


def test_all_solvers_are_ranked_on_the_same_seeds(tmp_path):
    ran(tmp_path, "seeds=3")
    joined = with_reference(ran(tmp_path, "solver=frank_wolfe", "first_seed=1"))
    assert set(joined.runs.seed) == {1} and "2 where another of your solvers" in joined.notes[1]


def test_two_suites_in_a_store_keep_only_the_variants_of_both(tmp_path):
    ran(tmp_path)
    noisy = "noise=1", "targets=[0.3,0.1,0.03,0.01]", "budget.chains=2000", "solver=frank_wolfe"
    runs = label_variants(with_reference(ran(tmp_path, *noisy)).runs).query("reference")
    assert runs.groupby("solver_label").problem_label.nunique().eq(2).all()
    assert runs.solver_label.nunique() == 20


def test_a_problem_may_have_another_name_in_python(tmp_path):
    sfm_bench.benchmark(
        {"cut": "graph_cut"}, ["frank_wolfe"], seeds=1, chains=9, out=tmp_path, isolate=False
    )
    runs = label_variants(with_reference(load_results(tmp_path)).runs)
    assert set(runs.problem_label) == {"cut"} and runs.reference.sum() == 21


def test_a_changed_generator_is_refused_though_its_config_is_the_same(tmp_path, monkeypatch):
    arcs = cuts.random_arcs
    monkeypatch.setattr(cuts, "random_arcs", lambda *given: arcs(*given)[::-1])
    with pytest.raises(sfm_bench.InputError, match="fingerprint is not that of standard"):
        with_reference(ran(tmp_path))


def test_runs_without_a_fingerprint_count_only_as_failures(mine):
    with pytest.raises(sfm_bench.InputError, match="must be made again"):
        with_reference(replace(mine, runs=mine.runs.assign(fingerprint="")))
    runs = mine.runs.copy()
    runs.loc[0, ["status", "fingerprint", "optimum"]] = "failed", "", math.nan
    assert (with_reference(replace(mine, runs=runs)).runs.status == "failed").sum() == 1


def test_a_key_that_a_later_version_adds_does_not_part_a_problem(mine):
    configs = [json.loads(text) for text in mine.runs.config]
    for config in configs:
        config["problem"]["later"] = 1
    later = replace(mine, runs=mine.runs.assign(config=list(map(json.dumps, configs))))
    assert label_variants(with_reference(later).runs).problem_label.nunique() == 1


def test_packing_keeps_rows_and_hits_exactly_and_traces_to_four_digits(tmp_path, monkeypatch):
    results = ran(tmp_path / "store", "solver=frank_wolfe", "problem=logdet")
    monkeypatch.setattr(archive, "DATA", tmp_path)
    archive.write(
        ReferenceSuite("hard", 1), results, pd.DataFrame(columns=["task", "solver", "reason"])
    )
    back = load_reference("hard")
    for name in ("queries", "gap", "optimum", "stop", "config", "solver.pairwise"):
        assert back.runs[name].equals(results.runs[name])
    assert back.hits.queries.equals(results.hits.queries)
    whole = results.traces.set_index("iterations").loc[back.traces.iterations]
    assert 5 < len(whole) < len(results.traces) and whole.index[-1] == results.runs.iterations[0]
    for name in ("gap", "extension_gap", "queries"):
        np.testing.assert_allclose(back.traces[name], whole[name], rtol=1e-4)
    assert (back.traces.lower_bound.to_numpy() <= whole.lower_bound + 1e-12).all()
    with pytest.raises(sfm_bench.InputError, match="reinstall"):
        load_reference("large")


def test_skipped_pairings_name_their_problem_and_reason():
    results = load_reference("large")
    left_out = skipped(results)
    assert set(left_out.problem) == set(label_variants(results.runs).problem_label)
    (reason,) = set(left_out.query("solver == 'combinatorial'").reason)
    assert reason.startswith("n is above the solver's max_n = 3,000, since")


@pytest.mark.slow
def test_the_example_solver_is_ranked_with_two_commands(cli):
    words = "experiment=standard", "solver=heavy_ball", "seeds=1", "budget.chains=20"
    assert cli("run", "--config-dir", ROOT / "examples", *words, "isolate=false")[0] == 0
    assert cli("report", "results", "--reference", "--out", "page")[0] == 0
    scores = pd.read_csv("page/tables/scores.csv")
    assert len(scores) == 22 and scores.isin(["heavy_ball"]).any(axis=None)
