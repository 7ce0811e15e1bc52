"""The suites are frozen, and the shipped results are whole and are those of today's solvers."""

import json
from functools import cache

import numpy as np
import pytest
from support import OFFLINE, ONLINE

import sfm_bench
from scripts.suite_facts import best_of_one_sort
from sfm_bench.analysis.times import took_turns
from sfm_bench.reference import archive, load_reference
from sfm_bench.reference.suites import SUITES
from sfm_bench.reference.tasks import rules, suite_fingerprint
from sfm_bench.report.study import Study
from sfm_bench.runs.execute import make_environment, start_of
from sfm_bench.runs.instances import build, fingerprint, same_task
from sfm_bench.store.versions import upgraded
from sfm_bench.sweeps.plan import make_plan

# A change to a suite's tasks needs a new version, with new results. Never edit a line of this.
FROZEN = {
    ("standard", 1): "c7cb56c7cbee",
    ("online", 1): "4d03eb91979e",
    ("online", 2): "abaf72b99d0e",
    ("evaluations", 1): "5b5bee1d4176",
    ("evaluations", 2): "6d24afea4871",
    ("timed", 1): "186791fb3e36",
    ("surrogates", 1): "48d7cf57ae93",
    ("hard", 1): "3c3c3b9089fa",
    ("large", 1): "570787e17412",
    ("noisy", 1): "4ba37839b383",
    ("noisy", 2): "4ba37839b383",  # the same tasks, scored on the answer
}
shipped = cache(load_reference)


def jobs(name):
    solver = "online_subgradient" if name == "online" else "subgradient"
    plan = make_plan([f"experiment={name}", f"solver={solver}"], None, "")
    return [entry.job for entry in plan.entries]


def check_instances(name, seeds):
    """Each task of the experiment is one of the shipped ones, and no shipped one is left over."""
    runs, found = shipped(name).runs.drop_duplicates(["task", "seed"]), set()
    for job in jobs(name):
        assert list(job.seeds) == sorted(set(runs.seed))
        for seed in job.seeds[seeds]:
            instance = build(job, seed)
            n = instance.first.n
            ours = fingerprint(instance, start_of(seed, n, make_environment(job, seed, n)))
            (run,) = (
                run
                for run in runs[runs.seed == seed].itertuples()
                if same_task(ours, run.fingerprint)
                and rules(upgraded(json.loads(run.config))) == rules(job.config)
                and json.loads(run.config)["budget"] == job.config["budget"]
            )
            found.add(run.task)
            if name == "hard":
                sorted_once = best_of_one_sort(instance.first, np.random.default_rng(seed))
                assert sorted_once > run.optimum + 0.01 * run.scale
    assert found == set(runs.task)


@pytest.mark.parametrize("name", [name for name in SUITES if name != "large"])
def test_the_last_seed_builds_the_frozen_instances(name):
    check_instances(name, slice(-1, None))


@pytest.mark.slow
@pytest.mark.parametrize("name", SUITES)
def test_every_seed_builds_the_frozen_instances(name):
    check_instances(name, slice(None))


@pytest.mark.parametrize("suite", SUITES.values(), ids=str)
def test_every_solver_has_every_seed_or_a_reason(suite):
    runs, left_out = archive.table(suite, "runs"), archive.table(suite, "skipped")
    assert suite_fingerprint(runs) == FROZEN[suite.name, suite.version]
    assert (runs.status == "ok").all() and runs.certified.all()
    assert (runs.groupby("config").seed.nunique() == runs.seed.nunique()).all()
    for task, own in runs.groupby("task"):
        solvers = [*set(own.solver), *left_out.solver[left_out.task == task]]
        every = set(runs.solver) if suite.timed else ONLINE if suite.name == "online" else OFFLINE
        assert sorted(solvers) == sorted(every)


def test_the_results_are_small_and_hold_no_times():
    assert sum(path.stat().st_size for path in archive.DATA.rglob("*.parquet")) < 5e6
    results = shipped("hard")
    for frame in (results.runs, results.traces, results.hits):
        assert frame.filter(like="seconds").isna().all(axis=None)


@pytest.mark.parametrize("name", ["timed", "surrogates"])
def test_a_timed_suite_is_from_one_machine_and_took_turns(name):
    study = Study(shipped(name), cost="seconds")
    assert study.machines == 1 and took_turns(study.runs).all() and study.times["rank"][0] == 1


def test_wolfe_needs_over_a_hundred_chains_on_half_of_the_hard_suite():
    results = shipped("hard")
    hits = results.hits.query("solver == 'min_norm_point' and target == 1e-3")
    both = hits.merge(results.runs[["run_id", "task", "n"]])
    chains = (both.queries / both.n).fillna(np.inf).groupby(both.task).median()
    assert len(chains) >= 10 and (chains > 100).mean() >= 0.5


def test_todays_solvers_still_give_the_shipped_costs(tmp_path):
    """To the loosest target, which is met before another machine's rounding can matter."""
    words = "problem=graph_cut", "budget.chains=12000", "targets=[0.1]", "stop_at_target=true"
    sfm_bench.run(f"solver={','.join(OFFLINE)}", *words, "isolate=false", f"out={tmp_path}")
    results = shipped("standard")
    runs = results.runs.query("seed == 0 and `problem.kind` == 'random'")
    theirs = results.hits[results.hits.run_id.isin(runs.run_id)].query("target == 0.1")
    for hit in sfm_bench.load_hits(tmp_path).itertuples():
        assert hit.queries in set(theirs.queries[theirs.solver == hit.solver]), "make reference"
