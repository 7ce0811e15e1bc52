"""Targets that are not loosened, answers that are not free, and the cost of the optimum."""

import json
import math

import numpy as np
import pytest
from support import (
    CASES,
    needs_cases,
    penalised,
    problem,
    user_code,
)

import sfm_bench
from sfm_bench import BlackBox, Cut
from sfm_bench.analysis.statistics import cost_per_success
from sfm_bench.scoring.certify import certify


def plain_scale(f):
    return (f(np.zeros(f.n, bool)) + f(np.ones(f.n, bool))) / 2 - certify(f).value


def with_arcs(f, tails, heads, penalty):
    arcs = np.append(f.tails, tails), np.append(f.heads, heads)
    widths = np.append(f.capacities, np.full(len(tails), penalty))
    return Cut(f.n, *(ends.astype(int) for ends in arcs), widths, f.weights, directed=f.directed)


@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e15])
@pytest.mark.parametrize(("n", "held"), [(30, 1), (30, 10), (1200, 1), (1200, 500)])
def test_the_scale_is_that_of_the_sets_which_keep_the_constraints(penalty, n, held):
    soft = problem("graph_cut", n=n)
    inside, outside = np.arange(held), np.arange(held, 2 * held)
    f = with_arcs(soft, [*[n] * held, *outside], [*inside, *[n + 1] * held], penalty)
    ends = soft(np.arange(n) < held), soft(~np.isin(np.arange(n), outside))
    for function in (f, BlackBox(f, n))[: 1 + (n < 100)]:
        optimum = certify(function, pairs=16)
        assert optimum.scale == pytest.approx(np.mean(ends) - optimum.value)


@pytest.mark.parametrize("penalty", [1e3, 1e9])
def test_a_constraint_that_reaches_through_others_or_holds_a_group_counts_too(penalty):
    soft, n = problem("graph_cut", n=30), 30
    linked = with_arcs(soft, [n, 0, 1], [0, 1, 2], penalty)
    grouped = BlackBox(lambda m: soft(m) + penalty * (not m[:3].all()), n)
    for optimum in (certify(linked), certify(grouped, pairs=16)):
        ends = soft(np.arange(n) < 3), soft(np.ones(n, bool))
        assert optimum.scale == pytest.approx(np.mean(ends) - optimum.value)


def test_penalties_that_bind_every_element_are_found():
    soft, n, even = problem("graph_cut", n=20), 20, np.arange(0, 20, 2)
    f = with_arcs(soft, [n, *even, *even + 1], [0, *even + 1, *even], 1e8)
    for optimum in (certify(f), certify(BlackBox(f, n), pairs=16)):
        ends = soft(np.arange(n) < 2), soft(np.ones(n, bool))
        assert optimum.scale == pytest.approx(np.mean(ends) - optimum.value)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *[("graph_cut", {"kind": kind}) for kind in ("random", "grid", "genrmf")],
        ("graph_cut", {"kind": "genrmf", "frame": 10, "n": 400}),
        ("graph_cut", {"n": 6}),
        *[(name, {"n": 20}) for name in ("logdet", "coverage", "iwata", "clustering")],
        ("segmentation", {"size": 8}),
    ],
)
def test_ordinary_instances_keep_their_scale(name, options):
    for seed in range(5):
        f = problem(name, seed, **options)
        assert certify(f).scale == pytest.approx(plain_scale(f))


def test_terms_that_trail_off_are_no_sign_of_a_penalty():
    for seed in range(40):
        rng, f = np.random.default_rng(seed), problem("graph_cut", seed, n=20, field=0.5)
        f = Cut(20, f.tails, f.heads, np.exp(-60 * rng.random(80) ** 2), f.weights)
        assert certify(f).scale == pytest.approx(plain_scale(f))
    closure = penalised(30, 1e9, 0).cut  # neither ∅ nor V breaks its constraints
    assert certify(closure).scale == pytest.approx(plain_scale(closure))


@needs_cases
def test_hard_seeds_rank_much_as_soft_ones(tmp_path):
    paths = ",".join(str(CASES / "awkward" / f"hard_seeds{end}.max") for end in ("", "_ref"))
    words = ["problem=dimacs", f"problem.path={paths}", "solver=min_norm_point,zo_forward"]
    runs = sfm_bench.run(*words, "seeds=3", "budget.chains=600", f"out={tmp_path}")
    assert set(runs.optimum) == {58} and 30 < runs.scale.min() <= runs.scale.max() < 60
    hits = sfm_bench.load_hits(tmp_path).query("target == 1e-3").fillna(math.inf)
    costs = hits.groupby("solver").queries
    assert 36 < costs.min().min_norm_point <= costs.max().min_norm_point < costs.min().zo_forward


def test_the_costs_of_the_optimum_and_of_its_proof(tmp_path):
    source = """
        def it(oracle, x, rng):
            orders = [1, 0, 2], [0, 2, 1], [1, 2, 0], [0, 1, 2]
            for order, bound in zip(orders, (-9, -4.1, -4, -4)):
                oracle.chain(order)
                yield sfm_bench.Step(x, bound)
    """
    user_code(tmp_path, "solver", "scripted", source)
    user_code(tmp_path, "problem", "three", "def it(): return sfm_bench.Modular([-1, 2, -3])")
    words = ["problem=three", "solver=scripted,zo_forward", f"out={tmp_path / 'out'}"]
    runs = sfm_bench.run(*words, "budget.iterations=4,1", config_dir=tmp_path)
    costs = runs.set_index(["solver", "iterations"]).filter(regex="(optimum|proof)_(que|it)")
    assert costs.loc["scripted", 4].tolist() == [5, 2, 9, 3]
    assert costs.loc["scripted", 1].isna().all()
    assert costs.loc["zo_forward", 4].isna().tolist() == [False, False, True, True]


FROM_THE_CENTRE = """
    def it(oracle, x, rng):
        oracle.chain(np.arange(oracle.n)), oracle.chain(np.arange(oracle.n)[::-1])
        oracle.subgradient(np.full(oracle.n, 0.5))
        yield x
"""


def test_the_index_order_is_no_answer_unless_shuffling_is_off(tmp_path):
    user_code(tmp_path, "solver", "lazy", FROM_THE_CENTRE)
    user_code(tmp_path, "problem", "own", "def it(): return sfm_bench.Modular(np.arange(30) - 9.5)")
    words = ["problem=iwata,graph_cut,own", "problem.kind=genrmf", "solver=lazy", "seeds=3"]
    with pytest.warns(sfm_bench.BenchWarning, match="has no problem.kind"):
        runs = sfm_bench.run(
            *words, "shuffle=null,true,false", f"out={tmp_path / 'out'}", config_dir=tmp_path
        )
    shuffled = runs.config.map(lambda text: json.loads(text)["shuffle"])
    assert len(runs) == 18 and ((runs.gap > 0) == shuffled).all()


@pytest.mark.parametrize(
    "words",
    [
        "problem=clustering solver=min_norm_point",
        "solver=subgradient extension=taylor,nystrom,stochastic solver.step=1e-4",
        "problem=logdet solver=subgradient extension=taylor fast_chain=true mean_gap=true",
        "problem=logdet solver=subgradient fast_chain=false",
        "problem=drifting_clustering solver=online_subgradient",
    ],
)
def test_answers_keep_the_users_numbering(words, tmp_path):
    """These solvers draw nothing by index, so a shuffle may change nothing that is stored."""
    shared = ["problem.n=20", "budget.iterations=6", "shuffle=true,false", f"out={tmp_path}"]
    for _, runs in sfm_bench.run(*words.split(), *shared).groupby("extension"):
        assert len(runs) == 2 and runs.solution.nunique() == runs.picture.nunique() == 1
        for column in ("value", "extension_gap", "accuracy", "queries", "dynamic_regret"):
            assert runs[column].iloc[0] == pytest.approx(runs[column].iloc[1], nan_ok=True)


def test_an_idle_solver_earns_nothing_under_noise(tmp_path):
    user_code(tmp_path, "solver", "idle", "def it(o, x, rng):\n while True: o.empty; yield x")
    words = ["problem=graph_cut", "problem.n=12", "solver=idle,subgradient", "noise=0.01"]
    goal = ["seeds=6", "budget.iterations=300", "targets=[0.9,0.1]", f"out={tmp_path / 'out'}"]
    runs = sfm_bench.run(*words, *goal, config_dir=tmp_path).set_index("run_id")
    hits = sfm_bench.load_hits(tmp_path / "out").join(runs.extension_gap, on="run_id")
    assert (hits.queries.notna() == (hits.extension_gap <= hits.threshold)).all()
    assert hits.groupby("solver").queries.count().to_dict() == {"idle": 0, "subgradient": 12}
    idle = runs[runs.solver == "idle"]
    assert idle.rounded_gap.mean() < idle.scale.mean() < idle.gap.mean()


@pytest.mark.parametrize("spread", [0.5, 1.0, 1.5])
def test_expected_cost_intervals_cover_lognormal_costs(spread):
    samples = np.random.default_rng(1).lognormal(0, spread, (400, 20))
    intervals = [cost_per_success(sample, np.ones(20)) for sample in samples]
    covered = np.mean([low <= math.exp(spread**2 / 2) <= high for _, low, high in intervals])
    assert 0.93 < covered < 0.99


@pytest.mark.parametrize("held", [1, 150])
def test_a_penalty_of_a_thousand_stands_out_among_capacities_up_to_thirty(held):
    rng, grid = np.random.default_rng(0), problem("graph_cut", kind="grid", n=400)
    soft = Cut(400, grid.tails, grid.heads, rng.integers(1, 31, len(grid.tails)), directed=False)
    inside, outside = np.arange(held), 399 - np.arange(held)
    f = with_arcs(soft, [*[400] * held, *outside], [*inside, *[401] * held], 1e3)
    ends = soft(np.arange(400) < held), soft(np.arange(400) < 400 - held)
    assert certify(f).scale == pytest.approx(np.mean(ends) - certify(f).value)


def test_weights_of_two_sizes_are_both_ordinary():
    weights = np.random.default_rng(0).choice([-20, -1, 1, 20], 40)
    assert certify(sfm_bench.Modular(weights)).scale == np.abs(weights).sum() / 2
