"""The shipped online results say something: trivial entries lose, and each stream tells."""

import pytest
from support import ROOT

import sfm_bench
from sfm_bench.analysis.online_score import online_run_scores, online_scores
from sfm_bench.analysis.variants import label_variants
from sfm_bench.reference import load_reference

TRIVIAL = {"online_constant", "online_flips", "online_replay", "online_leader"}


@pytest.fixture(scope="module")
def runs():
    return label_variants(load_reference("online").runs)


def test_each_class_has_a_trivial_entry_and_a_winner_that_is_clear_of_it(runs):
    classes = online_scores(runs).groupby("cost_class", observed=True)
    assert len(classes) == 3
    for _, own in classes:
        assert own.low.iloc[0] > own.high[own.solver_label.isin(TRIVIAL)].max()


def test_each_stream_separates_some_solvers_on_every_seed(runs):
    scored = online_run_scores(runs)
    assert scored.played.all() and len(scored) == len(runs)
    assert scored.problem_label.nunique() >= 10
    serious = scored[~scored.solver_label.isin(TRIVIAL)]
    for stream, own in serious.groupby("problem_label"):
        excess = own.pivot(index="seed", columns="solver_label", values="excess")
        assert (excess.online_hedged < 0.9 * excess["online_zo (samples=5)"]).all(), stream


def test_motion_within_a_round_tells_the_papers_oracle_from_the_frozen_one(runs):
    own = runs[runs.problem == "shaking_logdet"]
    regret = own.pivot(index="seed", columns="solver_label", values="dynamic_regret")
    assert (regret["online_zo (samples=5)"] > 1.2 * regret["online_zo_frozen (samples=5)"]).all()


@pytest.mark.slow
def test_todays_players_still_have_the_shipped_regrets(runs, tmp_path):
    names = ",".join([*sorted(TRIVIAL), "online_hedged", "online_coordinate"])
    made = sfm_bench.run("problem=noisy_cut", f"solver={names}", "checkpoints=1", f"out={tmp_path}")
    shipped = runs.query("problem == 'noisy_cut' and seed == 0").groupby("solver").dynamic_regret
    for run in made.itertuples():
        assert run.dynamic_regret == pytest.approx(shipped.first()[run.solver], rel=0.01)


def test_runs_of_version_1_report_and_are_told_why_they_do_not_rank(cli):
    store = ROOT / "tests/data/online_1"
    assert sfm_bench.load_runs(store).dynamic_regret.round().sort_values().tolist() == [521, 1708]
    code, printed = cli("report", store, "--out", "ranked", "--reference")
    assert code == 2 and "2 where the stream is from version 1" in " ".join(printed.split())
    assert cli("report", store, "--out", "plain", "--page-only")[0] == 0
