"""The evaluations suite has a ladder of sizes in each family, and no instance with a shortcut."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from support import OFFLINE, problem

import sfm_bench
from sfm_bench.functions.cut import Cut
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


def whole_share(f):
    """The share of the changes in f's gains, from order to order, that are multiples of one unit.

    The unit may be as small as 1/4,096 of a typical change, which takes in weights of three digits.
    """
    orders = np.argsort(np.random.default_rng(0).random((8, f.n)))
    steps = np.diff(f.chains(orders), prepend=f(np.zeros(f.n, bool)))
    changes = abs(np.diff(np.take_along_axis(steps, np.argsort(orders), axis=1), axis=0))
    changes = changes[changes > 1e-9 * changes.max()][:101]
    units = np.outer(np.arange(1, 4097), changes / np.sort(changes)[len(changes) // 2])
    return (abs(units - units.round()) < 1e-6).mean(axis=1).max()


@pytest.mark.parametrize(
    "seeds", [slice(1), pytest.param(slice(None), marks=pytest.mark.slow)], ids=["first", "all"]
)
def test_no_instance_has_gains_that_change_by_whole_numbers(jobs, seeds):
    assert max(whole_share(build(job, s).first) for job in jobs for s in job.seeds[seeds]) < 0.5


def test_whole_numbers_one_penalty_and_short_decimals_are_all_detected():
    cut = problem("graph_cut", 0, n=32)
    short = Cut(32, cut.tails, cut.heads, cut.capacities.round(3), cut.weights)
    for f in (problem("matroid", 0, n=32, degree=3), problem("closure", 0, n=32), short):
        assert whole_share(f) == 1


def packed_descent(oracle, start, rng):
    """Subgradient descent that reads ten gains from one value, as its digits in base 16.

    It learns their unit from two chains, and takes each gain to be within 7 units of the first.
    """
    first = oracle.subgradient(start)
    changes = abs(oracle.subgradient(-start) - first)
    unit, x = changes[changes > 1e-9 * changes.max()].min(), start
    for k in itertools.count(1):
        order, gains, probe = np.argsort(-x), first.copy(), np.zeros(oracle.n)
        for block in np.split(order, range(10, oracle.n, 10)):
            probe[block] = 16.0 ** -np.arange(len(block))
            rest = (oracle.extension(probe) - probe @ gains) / unit
            for element in block:
                digit = min(max(round(rest), -7), 7)
                gains[element] += digit * unit
                rest = (rest - digit) * 16
            probe[block] = 1
        x = np.clip(x - gains * np.sqrt(oracle.n / k) / (2 * np.linalg.norm(gains)), 0, 1)
        yield x


@pytest.mark.parametrize("weighted", [False, True])
def test_packing_gains_beats_honest_descent_on_a_matroid_only_without_real_weights(weighted):
    found = sfm_bench.benchmark(
        [("matroid", {"n": 64, "degree": 3, "weighted": weighted})],
        {"packed": packed_descent, "honest": "subgradient"},
        seeds=3,
        chains=20,
        price="evaluations",
        isolate=False,
        progress=False,
    )
    assert found.scores.solver_label[0] == ("honest" if weighted else "packed")
