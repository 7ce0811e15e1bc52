"""One set of invariants over every offline solver, then what is particular to each."""

import math

import numpy as np
import pytest
from support import OFFLINE, Counted, all_sets, brute_force, family, lovasz, problem

import sfm_bench
from sfm_bench import minimize
from sfm_bench.runs.driver import random_stream
from sfm_bench.scoring.certify import certify

every_solver = pytest.mark.parametrize("solver", OFFLINE)
EXACT = ("cutting_plane", "combinatorial", "super_greedy")
BOUNDING = ("subgradient", "subgradient_polyak", "frank_wolfe", "min_norm_point", *EXACT)
BOUNDING += ("min_norm_screened", "cut_learning")
ITERATIONS = {"cma_es": 40, "sampled_subgradient": 60}  # where 600 would be slow


@every_solver
@pytest.mark.parametrize("name", ["information", "directed", "coverage"])
def test_it_finds_the_minimum_and_its_bound_is_true(solver, name):
    f, definition = family(name, 8, 3)
    result = minimize(f, 8, solver, iterations=ITERATIONS.get(solver, 600))
    minimum, _ = brute_force(definition, 8)
    assert result.value == pytest.approx(minimum) == definition(result.set)
    if solver in BOUNDING:
        assert minimum - 0.05 < result.lower_bound <= minimum + 1e-12
    else:
        assert result.lower_bound == -math.inf


@every_solver
def test_it_counts_its_calls_keeps_its_budget_and_answers_with_the_best_it_saw(solver):
    f = Counted(problem("logdet", n=12))
    result = minimize(f, 12, solver, queries=150)
    assert 0 < result.queries == len(f.answers) <= 150
    assert result.value == min(f.answers) == f.f(result.set)
    assert result.set.dtype == bool


@every_solver
def test_it_repeats_under_a_seed_and_is_free_of_the_functions_scale(solver):
    f = problem("graph_cut", n=30)
    runs = [minimize(lambda m, c=c: c * f(m), 30, solver, 5, 4) for c in (1, 1, 2.0**-30, 2.0**30)]
    for run in runs[1:]:
        np.testing.assert_allclose(run.x, runs[0].x, atol=1e-12)
    assert not np.array_equal(minimize(f, 30, solver, 6, 1).x, minimize(f, 30, solver, 5, 1).x)


DEGENERATE = {
    "zero": (5, lambda m: 0.0),
    "constant": (5, lambda m: 3.0),
    "one element": (1, lambda m: -float(m[0])),
    "empty": (6, lambda m: math.sqrt(m.sum())),
    "everything": (6, lambda m: math.sqrt(m.sum()) - m.sum()),
    "empty and everything": (6, lambda m: float(m.sum() * (6 - m.sum()))),
    "duplicates": (6, lambda m: 2.0 * m[:3].any() + 4.0 * m[3:].any() - m.sum()),
    "idle elements": (6, lambda m: float(m[0] != m[1]) - m[0]),
}


@pytest.mark.parametrize("case", DEGENERATE)
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_min_norm_point_ends_on_degenerate_functions(case, scale):
    n, f = DEGENERATE[case]
    result, minimum = minimize(lambda m: scale * f(m), n), scale * brute_force(f, n)[0]
    assert result.stop == "converged" and result.iterations < 30
    assert result.value == minimum
    assert result.lower_bound == pytest.approx(minimum, abs=1e-12 * scale)


@every_solver
@pytest.mark.parametrize("case", ["zero", "one element"])
def test_every_solver_survives_degenerate_functions(solver, case):
    n, f = DEGENERATE[case]
    assert minimize(f, n, solver, iterations=5).value == brute_force(f, n)[0]


@pytest.mark.parametrize(
    ("solver", "chains"),
    [("zo_forward", 4), ("zo_backward", 4), ("zo_central", 6), ("subgradient", 1)],
)
def test_an_iteration_costs_the_same_with_a_fast_chain_as_without(solver, chains):
    f, options = problem("logdet", n=9), {"samples": 3} if chains > 1 else {}
    for function in (f, lambda m: f(m)):
        assert minimize(function, 9, solver, iterations=7, **options).queries == 1 + 7 * chains * 9


@pytest.mark.parametrize("schedule", ["constant", "diminishing"])
def test_zo_forward_is_algorithm_1(schedule):
    f, definition = family("information", 6, 0)
    x, rng = random_stream("start", 3).random(6), random_stream("solver", 3)
    for k in range(15):
        slopes = [
            (lovasz(definition, x + 0.01 * u) - lovasz(definition, x)) / 0.01 * u
            for u in rng.standard_normal((2, 6))
        ]
        step = 0.05 / math.sqrt(k + 1) if schedule == "diminishing" else 0.05
        x = np.clip(x - step * np.mean(slopes, axis=0), 0, 1)
    result = minimize(f, 6, "zo_forward", 3, 15, step=0.05, mu=0.01, samples=2, schedule=schedule)
    np.testing.assert_allclose(result.x, x, atol=1e-8)


@pytest.mark.parametrize("solver", ["zo_forward", "zo_central", "zo_backward", "zo_adaptive"])
def test_reuse_keeps_the_iterates_and_pays_only_for_what_it_asks(solver):
    fast = problem("clustering", n=20)
    plain, thrifty = Counted(fast), Counted(fast)
    for one, other in ((plain, thrifty), (fast, fast)):
        full = minimize(one, fast.n, solver, iterations=40)
        reused = minimize(other, fast.n, solver, iterations=40, reuse=True)
        np.testing.assert_array_equal(reused.x, full.x)
        assert reused.value == full.value
        assert reused.queries < full.queries / 2 and reused.queries == len(thrifty.answers)


def test_the_fast_path_still_agrees_with_the_definition_after_a_long_run():
    f = problem("clustering")
    result = minimize(f, f.n, "zo_forward", iterations=5000, mu=1e-7)
    assert result.value == pytest.approx(f(result.set), abs=1e-9)
    assert result.value == pytest.approx(certify(f).value, abs=1e-9)


def test_theorem_1_sets_the_count_step_and_mu_and_its_bound_holds(tmp_path):
    words = ["problem=graph_cut", "problem.n=3", "problem.field=0.5", "instance_seed=1", "seeds=3"]
    theory = ["solver.step=theory", "solver.mu=theory", "solver.epsilon=2.5", "solver.samples=1"]
    runs = sfm_bench.run(*words, *theory, "mean_gap=true", f"out={tmp_path}")
    lipschitz, n = runs.lipschitz[0], 3
    count = math.ceil(4 * n * lipschitz**2 * (n + 4) ** 2 / 2.5**2)
    assert count > 100 and (runs.iterations == count).all()
    assert runs.step[0] == pytest.approx(math.sqrt(n / count) / (lipschitz * (n + 4)))
    assert runs.mu[0] == pytest.approx(2.5 / (2 * lipschitz * math.sqrt(n)))
    assert runs.gap_bound[0] == pytest.approx(2.5, rel=0.01)
    assert 0 < runs.mean_extension_gap.mean() < runs.gap_bound[0]
    assert (
        runs.mean_extension_gap.mean()
        < sfm_bench.load_traces(tmp_path).query("iterations == 0").extension_gap.mean() / 2
    )


def test_pairwise_frank_wolfe_closes_a_gap_that_plain_steps_leave_open():
    f = problem("graph_cut", n=30)
    pairwise = minimize(f, 30, "frank_wolfe", iterations=500, pairwise=True)
    assert pairwise.stop == "converged"
    assert pairwise.lower_bound == pytest.approx(certify(f).value)
    assert minimize(f, 30, "frank_wolfe", iterations=500).lower_bound < pairwise.lower_bound - 1e-6


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (lambda m: math.nan if m[1] else 0.0, r"returned NaN, not a finite number, on the set \{"),
        (lambda m: math.inf, "returned inf"),
        (lambda m: None, "returned None"),
        (lambda m: "3", "returned 3"),
        (lambda m: m * 1.0, "not a finite number"),
        (lambda m: 1 // 0, "raised ZeroDivisionError"),
    ],
)
def test_a_broken_function_is_named(f, cause):
    with pytest.raises(sfm_bench.FunctionError, match=cause):
        minimize(f, 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "zo_foward"}, "did you mean zo_forward"),
        ({"solver": "zo_forward", "stepp": 1}, "did you mean step"),
        ({"solver": "zo_forward", "step": -1}, "above 0"),
        ({"solver": "zo_forward", "mu": "auto"}, "number or theory"),
        ({"solver": "zo_forward", "step": "theory", "seconds": 1}, "theory needs"),
        ({"solver": "zo_forward", "epsilon": 0.1}, "theory"),
        ({"solver": "online_zo"}, "use minimize_online"),
        ({"iterations": 0}, "iterations must be at least 1"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_wrong_call_is_named(options, cause):
    with pytest.raises(sfm_bench.InputError, match=cause):
        minimize(lambda m: 0.0, 3, **options)


def test_a_function_may_change_the_array_it_is_given():
    definition = family("directed", 6, 0)[1]

    def careless(mask):
        value, mask[:] = definition(mask), True
        return value

    assert minimize(careless, 6).value == pytest.approx(brute_force(definition, 6)[0])


def test_a_bound_that_a_set_refutes_is_not_reported():
    values = dict(
        zip(map(bytes, all_sets(6)), np.random.default_rng(0).normal(size=64), strict=True)
    )
    with pytest.warns(sfm_bench.BenchWarning, match="not submodular"):
        result = minimize(lambda m: values[bytes(m)], 6, "subgradient", iterations=200)
    assert result.lower_bound == -math.inf
