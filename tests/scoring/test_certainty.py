"""`certified` and `converged` are promises: each is tried where it must be refused, too."""

import json
import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, Counted, all_sets, family, needs_cases, penalised, problem, user_code

import sfm_bench
from sfm_bench import BenchWarning, BlackBox, Cut, Step, minimize
from sfm_bench.problems.clustering import Points, _neighbourhood
from sfm_bench.scoring.certificate_search import WarmStart, search
from sfm_bench.scoring.certify import certify
from sfm_bench.scoring.checker import Stage, check
from sfm_bench.scoring.submodularity import counterexample

N = 14  # too many for the checker to try every set
SETS = all_sets(N)


def quietly(*arguments, **options):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        result = minimize(*arguments, **options)
    assert bool(heard) == (result.stop == "stalled")
    return result


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    exponent=st.integers(0, 15),
    kind=st.sampled_from(["arcs", "edges", "seeds"]),
    offset=st.sampled_from([0.0, 0.0, -1e3, 1e7, 1e12, -1e15]),
    ties=st.booleans(),
    dtype=st.sampled_from([np.float64, np.float32]),
    solver=st.sampled_from(["frank_wolfe", "subgradient_polyak", "subgradient"]),
)
def test_no_promise_is_false(seed, exponent, kind, offset, ties, dtype, solver):
    f = penalised(N, 10.0**exponent, seed, kind, offset, ties, dtype)
    least = float(f(SETS).min())
    optimum = certify(BlackBox(f, N), pairs=16)
    assert "not submodular" not in optimum.how and optimum.lower <= least + 1e-12
    assert not optimum.certified or least == pytest.approx(optimum.value, abs=1e-8, rel=0)
    for result in (quietly(f, N, seed=seed), quietly(f, N, solver, seed, 30)):
        assert result.lower_bound <= least + 1e-12
        assert result.stop != "converged" or result.value == pytest.approx(least, abs=1e-8, rel=0)


@pytest.mark.parametrize("kind", ["arcs", "edges", "seeds"])
def test_penalties_of_a_billion_are_certified_and_reached(kind):
    for seed in range(4):
        f = penalised(40, 1e9, seed, kind)
        least, result = certify(f.cut).value, minimize(f, 40, seed=seed)
        assert certify(BlackBox(f, 40), pairs=16).value == pytest.approx(least, abs=1e-9)
        assert result.stop == "converged" and result.value == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("penalty", [1e11, 1e15])
@pytest.mark.parametrize("seed", range(3))
def test_a_chain_that_loses_its_digits_at_a_penalty_misleads_nobody(seed, penalty):
    plain = penalised(N, penalty, seed, "seeds")

    class Running(sfm_bench.SetFunction):
        def value(self, mask):
            return plain(mask)

        def chain(self, order):
            values = plain(np.argsort(order) < np.arange(N + 1)[:, None])
            return values[0] + np.diff(values).cumsum()

    least, result = plain(SETS).min(), quietly(Running(N), N)
    assert certify(Running(N), pairs=16).value == pytest.approx(least, abs=1e-9)
    assert result.lower_bound <= least
    assert result.stop == "stalled" or plain(result.set) == least


def test_what_floats_cannot_decide_is_refused_with_advice():
    f = penalised(40, 1.0, 0, offset=1e15)
    optimum = certify(BlackBox(f, 40), pairs=16)
    assert not optimum.certified and "subtract any large constant" in optimum.how
    with pytest.warns(BenchWarning, match="stalled at .* may not be the minimum"):
        assert minimize(f, 40).stop == "stalled"


def test_a_flow_that_is_blurred_by_conflicting_constraints_is_refused():
    tails, heads = [3, 0, 3, 1, 3, 2], [0, 4, 1, 4, 2, 4]
    optimum = certify(Cut(3, tails, heads, [1e18, 1e18, 0.3, 0.2, 0.1, 0.4]))
    assert not optimum.certified and "conflict" in optimum.how


@pytest.mark.parametrize("convert", [np.float32, lambda v: float(np.float32(v))])
@pytest.mark.parametrize("name", ["logdet", "directed", "coverage"])
def test_float32_is_certified(name, convert):
    f, _ = family(name, 30, 0)
    optimum = certify(BlackBox(lambda m: convert(f(m)), 30), pairs=64)
    assert optimum.value == convert(certify(f).value)
    assert minimize(lambda m: convert(f(m)), 30).stop == "converged"


def test_float32_inside_a_float64_is_rounding_and_a_small_true_violation_is_not():
    prizes = np.random.default_rng(0).normal(size=30).astype(np.float32)
    mixed = BlackBox(lambda m: np.sqrt(np.float64(m[:5].sum())) - prizes[m].sum(), 30)
    by_size = np.sqrt(np.arange(6)) - np.append(0, np.sort(prizes[:5])[::-1].cumsum())
    assert certify(mixed).value == pytest.approx(by_size.min() - prizes[5:].clip(0).sum(), abs=1e-5)
    for convert in (float, np.float32):
        f = BlackBox(lambda m, c=convert: c(1e-3 * m[:2].all() - prizes[:8][m].sum()), 8)
        assert counterexample(f)


def test_a_penalty_hides_no_violation():
    f = BlackBox(lambda m: 1e15 * (m[0] and not m[1]) + 0.1 * m[2:4].all() - m[4] / 3, 6)
    assert "not submodular" in certify(f).how


def test_tables_in_mixed_units_are_certified():
    """Most of their points are isolated, so the function is nearly flat in most directions."""
    for seed in range(30):
        rng, truth = np.random.default_rng(seed), np.arange(N + 2) % 2 == 1
        features = (rng.normal(size=(N + 2, 8)) + truth[:, None]) * [90, 9, *[0.2] * 6]
        points = Points(features.round(1), np.append([0, 1], [-1] * N), truth)
        f = points.problem(_neighbourhood(points.features), 1e-8).function
        optimum = certify(f)
        assert minimize(f, N).value == pytest.approx(optimum.value, abs=1e-9)
        if seed < 2:
            assert optimum.value == pytest.approx(min(map(f, SETS)), abs=1e-10)


@needs_cases
def test_the_awkward_cases():
    data = json.loads((CASES / "awkward" / "big_m.json").read_text())
    tails, heads, widths, weights = map(np.array, data.values())

    def big_m(s):
        return widths[s[tails] & ~s[heads]].sum() + weights[s].sum()

    table = problem("clustering", path=CASES / "awkward" / "uncertified.csv")
    seeds = problem("dimacs", path=CASES / "awkward" / "hard_seeds.max")
    for f, least in ((BlackBox(big_m, 14), -1.181678), (table, 8.317766), (seeds, 58)):
        result = minimize(f, f.n)
        assert certify(f).value == pytest.approx(least, abs=1e-6)
        assert result.value == pytest.approx(least, abs=1e-6) and result.stop == "converged"


def test_the_checker_accepts_a_true_certificate_and_no_tampered_one():
    f = problem("logdet", n=30)
    claimed, (stage,), _ = search(f, warm=WarmStart())
    assert check(f, claimed, [stage], 1e-9).certified
    stage = stage._replace(orders=np.array(list(stage.orders)))
    one = Stage(stage.orders[:1], np.ones(1), 0, 30)
    through = np.argsort(~claimed)[None]
    unearned = Stage(through, np.ones(1), claimed.sum(), claimed.sum())
    negative = stage._replace(weights=np.append(stage.weights[:-1], -1e-30))
    repeated = stage._replace(orders=stage.orders.clip(1))
    for stages in ([], [one], [unearned], [one, unearned], [negative], [repeated]):
        assert not check(f, claimed, stages, 1e-9).certified
    wrong = check(f, claimed ^ (np.arange(30) == 3), [stage], 1e-9)
    assert not wrong.certified or np.array_equal(wrong.set, claimed)


def test_noisy_runs_never_converge(tmp_path):
    words = ["problem=graph_cut", "problem.n=10", "solver=min_norm_point,frank_wolfe", "seeds=3"]
    runs = sfm_bench.run(*words, "noise=0,1e-12,0.1", "budget.chains=300", f"out={tmp_path}")
    noisy = runs[runs.noise > 0]
    assert set(noisy.stop) <= {"stalled", "queries"} and "stalled" in set(noisy.stop)
    assert set(runs.stop[(runs.noise == 0) & (runs.solver == "min_norm_point")]) == {"converged"}


@pytest.mark.parametrize(
    ("bound", "stop"), [(-math.inf, "stalled"), (-5, "stalled"), (-4, "converged")]
)
def test_a_solver_that_returns_has_converged_only_if_its_bounds_met(bound, stop):
    def solver(oracle, x, rng):
        oracle.chain([0, 2, 1])
        yield Step(x, bound)

    assert quietly(sfm_bench.Modular([-1, 2, -3]), 3, solver).stop == stop


def test_a_false_bound_in_a_sweep_proves_nothing(tmp_path):
    source = "def it(o, x, rng): yield sfm_bench.Step(x, o.chain(np.argsort(x)).min())"
    user_code(tmp_path, "solver", "boastful", source)
    runs = sfm_bench.run("solver=boastful", f"out={tmp_path / 'out'}", config_dir=tmp_path)
    (run,) = runs.itertuples()
    assert run.gap > 0 and run.stop == "stalled" and run.lower_bound == -math.inf
    assert math.isnan(run.proof_queries)


def test_a_tolerance_is_met_and_a_count_of_iterations_is_a_limit():
    f = problem("logdet", n=20)
    loose = minimize(f, 20, tolerance=0.5)
    assert loose.stop == "converged" and 1e-6 < loose.value - loose.lower_bound <= 0.5
    assert minimize(f, 20, "subgradient", step="theory", epsilon=100.0).stop == "iterations"


@pytest.mark.parametrize("solver", ["min_norm_point", "frank_wolfe", "subgradient", "zo_forward"])
def test_minimize_sees_gains_grow_and_spends_no_query_on_it(solver):
    f = Counted(lambda s: (s.sum() - 3.0) ** 2 + 0.1 * s[0])
    with pytest.warns(BenchWarning, match="not submodular"):
        result = minimize(f, 8, solver, iterations=20)
    assert result.lower_bound == -math.inf and result.stop != "converged"
    assert result.queries == len(f.answers) and (result.trace.lower_bound == -math.inf).all()


def test_one_lucky_chain_of_a_submodular_function_raises_no_alarm():
    weights = np.arange(8) - 2.5
    results = [quietly(lambda s: weights[s].sum(), 8, seed=seed) for seed in range(200)]
    assert sum(result.iterations == 1 for result in results) > 1
    assert quietly(lambda s: weights[s].sum(), 8, x0=np.linspace(1, 0, 8)).iterations == 1


def test_a_chain_with_one_set_that_pays_no_penalty_proves_nothing():
    weights = np.random.default_rng(0).normal(size=20)
    f = BlackBox(lambda s: weights[s].sum() + 1e15 * (not s[0]) + 1e15 * s[1], 20)
    least = weights[0] + weights[2:].clip(max=0).sum()
    assert quietly(f, 20, x0=np.linspace(1, 0, 20)).value == pytest.approx(least)
    assert certify(f, pairs=16).value == pytest.approx(least)


@pytest.mark.parametrize("reward", [1e9, 1e14, 1e15])
def test_a_reward_for_keeping_a_constraint_blurs_no_promise(reward):
    """The values near the minimum are then huge, and their ordinary differences few digits."""
    rng, held = np.random.default_rng(0), np.arange(30) < 2
    counts, weights = rng.poisson(0.2, (30, 40)), rng.normal(size=30) - 1.5
    mild, f = (sfm_bench.Coverage(counts, weights - size * held) for size in (1e3, reward))
    least, optimum, result = f(certify(mild).set), certify(f), quietly(f, 30)
    assert optimum.certified == (result.stop == "converged") == (reward == 1e9)
    assert result.lower_bound <= least and optimum.lower <= least
    # At 10¹⁵ every ordinary difference could be rounding, and there is no scale to be wrong.
    assert math.isnan(optimum.scale) if reward == 1e15 else optimum.centre - optimum.upper < 100


@pytest.mark.parametrize(("unit", "offset"), [(1.0, 1e12), (1.0, 1e9), (1e-6, 0.0)])
def test_a_penalty_is_no_unit_for_what_is_negligible(unit, offset):
    for seed in range(6):
        f = penalised(N, 1e15, seed, ("arcs", "edges", "seeds")[seed % 3], offset)
        result = quietly(lambda s, f=f: unit * f(s), N, "frank_wolfe", seed, 20)
        assert result.stop != "converged" or result.value == unit * f(SETS).min()


def test_a_limit_on_the_size_written_as_a_penalty_is_noticed():
    cut = problem("graph_cut", n=40)
    with pytest.warns(BenchWarning, match="not submodular"):
        result = minimize(lambda s: cut(s) + 1e6 * max(0, s.sum() - 10), 40)
    assert result.lower_bound == -math.inf
