"""Solvers that take turns."""

from itertools import groupby

import pytest
from records import record, study

import sfm_bench
from sfm_bench.sweeps.plan import make_plan
from sfm_bench.sweeps.turns import in_turns

SWEEP = "problem=iwata", "problem.n=6,7", "solver=subgradient,frank_wolfe", "budget.iterations=3"


def test_every_command_runs_all_solvers_on_one_instance_before_the_next(cli):
    words = "run", "-m", *SWEEP, "seeds=2", "take_turns=true"
    assert cli(*words)[0] == 0
    first = sfm_bench.load_runs("results").sort_values("created")
    assert [len(list(block)) for _, block in groupby(zip(first.seed, first.n, strict=True))] == [
        2
    ] * 4
    assert "8 of 8 already" in cli(*words, "resume=true")[1]
    assert "making 8 stored runs again" in cli(*words)[1]
    again = sfm_bench.load_runs("results")
    assert len(again) == 8 and again.created.min() > first.created.max()


def test_small_batches_do_not_split_the_turns(cli):
    words = "run", "-m", *SWEEP, "seeds=2", "take_turns=true", "hydra.sweeper.max_batch_size=1"
    assert cli(*words)[0] == 0
    assert list(sfm_bench.load_runs("results").sort_values("created").seed) == [0] * 4 + [1] * 4


def test_a_launcher_that_runs_whole_jobs_is_refused(cli):
    code, text = cli("run", "-m", *SWEEP, "take_turns=true", "hydra/launcher=joblib")
    assert code == 2 and "cannot take turns" in text


@pytest.mark.parametrize("turns, ranks", [(True, [1, 1]), (False, [1, 2])])
def test_twins_tie_under_a_passing_load_only_if_they_take_turns(turns, ranks):
    entries = make_plan([*SWEEP, "seeds=10"], None, "").entries
    entries.sort(key=lambda entry: entry.job.settings.solver.name)
    together = [(entry.job, [seed]) for entry in entries for seed in entry.pending]
    runs = []
    for at, (job, (seed,)) in enumerate(in_turns(entries) if turns else together):
        costs = {"queries": 1, "iterations": 1, "seconds": 2.0 if 3 <= at < 18 else 1.0}
        hits, problem = [{"target": 1e-3, **costs}], job.problem_id
        runs.append(record(job.settings.solver.name, seed, [costs], hits=hits, problem=problem))
    assert study(runs, cost="seconds").times["rank"].tolist() == ranks
