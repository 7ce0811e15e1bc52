"""The evaluations suite has a ladder of sizes in each family, and no trivial instance."""

from collections import defaultdict

import numpy as np
import pytest
from support import OFFLINE

import sfm_bench
from sfm_bench.runs.driver import random_stream
from sfm_bench.runs.instances import build
from sfm_bench.scoring.certify import certify
from sfm_bench.sweeps.plan import make_plan


@pytest.fixture(scope="module")
def jobs():
    plan = make_plan(["experiment=evaluations", "solver=subgradient"], None, "")
    return [entry.job for entry in plan.entries]


def test_six_families_or_more_have_three_sizes_at_the_price_of_evaluations(jobs):
    sizes = defaultdict(set)
    for job in jobs:
        assert job.config["price"] == "evaluations"
        sizes[job.settings.problem.name].add(build(job, 0).first.n)
    assert len(sizes) >= 6 and min(map(len, sizes.values())) >= 3


@pytest.mark.parametrize(
    "seeds", [slice(1), pytest.param(slice(None), marks=pytest.mark.slow)], ids=["first", "all"]
)
def test_neither_end_is_a_minimiser_and_the_first_chain_holds_none(jobs, seeds):
    for job in jobs:
        for seed in job.seeds[seeds]:
            f = build(job, seed).first
            optimum, start = certify(f), random_stream("start", seed).random(f.n)
            ends = min(f(np.zeros(f.n, bool)), f(np.ones(f.n, bool)))
            assert optimum.gap(ends) > 0.1 * optimum.scale
            assert optimum.gap(f.chain(np.argsort(-start)).min()) > 0.1 * optimum.scale


@pytest.mark.slow
def test_the_budget_lets_every_zeroth_order_solver_meet_some_targets(jobs, tmp_path):
    solvers = {"cma_es", "spsa", *(name for name in OFFLINE if name.startswith("zo_"))}
    (chains,) = {job.config["budget"]["chains"] for job in jobs}
    sfm_bench.run(
        *(f"solver={','.join(sorted(solvers))}", "problem=graph_cut", "problem.n=64"),
        *("price=evaluations", f"budget.chains={chains}", "isolate=false", f"out={tmp_path}"),
    )
    assert set(sfm_bench.load_hits(tmp_path).dropna(subset="queries").solver) == solvers
