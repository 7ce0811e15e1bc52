import math
import tracemalloc

import numpy as np
import pytest
from support import ONLINE, Counted, all_sets, brute_force, family, lovasz, problem

import sfm_bench
from sfm_bench import minimize_online
from sfm_bench.functions.lovasz import LevelSets
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.runs.driver import random_stream
from sfm_bench.scoring.comparators import Comparators
from sfm_bench.solvers.bandit import OneQuery
from sfm_bench.solvers.mixture import online_adaptive
from sfm_bench.solvers.projected import online_subgradient

STREAMS = {
    "drifting_clustering": {"n": 8, "sigma2": 0.5},
    "drifting_cut": {"n": 6},
    "drifting_logdet": {"n": 6},
    "switching": {"n": 6, "switches": 3},
    "adversarial": {"n": 6},
    "stochastic_cut": {"n": 6},
    "waves_cut": {"n": 6},
    "weekly_coverage": {"n": 6},
    "jumps_hypergraph": {"n": 6},
    "spells_logdet": {"n": 6},
    "mixed_matroid": {"n": 6},
    "panning_photo": {"size": 2},
}


def by_brute_force(f, n, rounds):
    """min Σ f_k, Σ min f_k and the path length of the smallest minimisers."""
    each = [brute_force(lambda m, k=k: f(k, m), n) for k in range(rounds)]
    static = min(sum(f(k, mask) for k in range(rounds)) for mask in all_sets(n))
    moves = np.diff(np.array([smallest for _, smallest in each], float), axis=0)
    return static, sum(value for value, _ in each), np.linalg.norm(moves, axis=1).sum()


@pytest.mark.parametrize("name", STREAMS)
def test_comparators_equals_brute_force_on_every_prefix(name):
    stream = problem(name, rounds=16, **STREAMS[name])
    functions, comparators = [stream.function(k) for k in range(16)], Comparators(stream)
    for rounds in (1, 5, 16, 9):
        totals = comparators.after(rounds)
        expected = by_brute_force(lambda k, m: functions[k](m), stream.n, rounds)
        assert (totals.static, totals.dynamic, totals.path_length) == pytest.approx(expected)


def test_a_long_sum_that_is_rehearsed_on_a_sample_equals_brute_force():
    stream = problem("drifting_logdet", rounds=400, n=6)
    sums = np.cumsum(
        [[f(m) for m in all_sets(6)] for f in map(stream.function, range(400))], axis=0
    )
    comparators = Comparators(stream)
    for rounds in (100, 170, 290):
        assert comparators.after(rounds).static == pytest.approx(sums[rounds - 1].min())
    assert len({sums[rounds - 1].argmin() for rounds in (100, 170, 290)}) > 1


def tied(k, mask):
    """Whole numbers, so that minimisers tie; it moves within a round, and f(∅) is not 0."""
    weights = np.random.default_rng(int(2 * k)).integers(-1, 2, 5)
    return float(k + np.abs(np.diff(mask.astype(int)))[::2].sum() + weights @ mask)


@pytest.mark.parametrize("solver", ONLINE)
def test_regrets_equal_brute_force(solver):
    result, (static, dynamic, path) = (
        minimize_online(tied, 5, 12, solver),
        by_brute_force(tied, 5, 12),
    )
    assert result.points.shape == (12, 5) and 0 <= result.points.min() <= result.points.max() <= 1
    np.testing.assert_array_equal(result.points[0], random_stream("start", 0).random(5))
    expected = sum(k + lovasz(lambda m, k=k: tied(k, m), x) for k, x in enumerate(result.points))
    realised = sum(tied(k, mask) for k, mask in enumerate(result.sets))
    assert result.static_regret == pytest.approx(expected - static)
    assert result.dynamic_regret == pytest.approx(expected - dynamic)
    assert result.realised_static_regret == pytest.approx(realised - static)
    assert result.realised_dynamic_regret == pytest.approx(realised - dynamic)
    assert result.path_length == pytest.approx(path)


@pytest.mark.parametrize("solver", ONLINE)
def test_a_point_depends_only_on_earlier_rounds(solver):
    other = minimize_online(
        lambda k, m: tied(k, m) if k < 6 else 9.0 * m[0] - 5 * m.sum(), 5, 12, solver
    ).points
    points = minimize_online(tied, 5, 12, solver).points
    np.testing.assert_array_equal(points[:7], other[:7])
    assert np.array_equal(points[7:], other[7:]) == (solver == "online_constant")


@pytest.mark.parametrize(
    ("solver", "probe", "base"),
    [("online_zo", 0, 0.5), ("online_zo_reversed", 0.5, 0), ("online_zo_frozen", 0, 0)],
)
def test_the_oracles_are_as_printed(solver, probe, base):
    result, rng = (
        minimize_online(tied, 5, 6, solver, step=0.01, mu=0.3, samples=1),
        random_stream("solver", 0),
    )
    for k, (x, following) in enumerate(zip(result.points, result.points[1:], strict=False)):
        u = rng.standard_normal(5)
        rise = lovasz(lambda m, k=k: tied(k + probe, m), x + 0.3 * u) - lovasz(
            lambda m, k=k: tied(k + base, m), x
        )
        np.testing.assert_allclose(following, np.clip(x - 0.01 * rise / 0.3 * u, 0, 1), atol=1e-12)
    assert result.queries == 6 * (2 * 5 + (1 if probe == base else 2))  # f(∅) of each function


def test_the_bandit_asks_only_for_the_set_it_plays_and_its_estimate_is_unbiased():
    assert (
        minimize_online(tied, 5, 30, "online_bandit", step="theory", exploration="theory").queries
        == 30
    )
    (_, definition), rng, y = (
        family("directed", 3, 0),
        np.random.default_rng(0),
        np.array([0.5, 0.8, 0.2]),
    )
    environment, f = Environment(Meter(Budget()), Extension()), Counted(definition)
    environment.show(sfm_bench.BlackBox(f, 3))
    estimator, estimates = OneQuery(Oracle(3, environment), rng), []
    for threshold in (np.arange(6000) + 0.5) / 6000:
        environment.played = y, threshold
        estimates.append(estimator(y))
        assert f.answers[-1] == definition(y > threshold)
    gradient = [
        (lovasz(definition, y + 1e-3 * e) - lovasz(definition, y)) / 1e-3 for e in np.eye(3)
    ]
    error = np.std(estimates, axis=0) / math.sqrt(6000)
    assert (np.abs(np.mean(estimates, axis=0) - gradient) < 3 * error).all()


def test_static_regret_keeps_its_sign():
    result = minimize_online(
        lambda k, m: m.sum() * (1.0 if k < 50 else -1.0), 3, 100, "online_subgradient"
    )
    assert result.static_regret < -50 and result.dynamic_regret > 0


def test_a_function_that_breaks_is_named_with_its_round():
    with pytest.raises(sfm_bench.FunctionError, match="in round 2, the function returned NaN"):
        minimize_online(lambda k, m: math.nan if k == 2.5 else 0.0, 2, 5)


def test_a_stream_that_is_not_submodular_gets_no_regret():
    with pytest.warns(sfm_bench.BenchWarning, match="round 2: not submodular"):
        result = minimize_online(lambda k, m: (1 if k == 2 else -1) * float(m.sum() ** 2), 4, 5)
    assert math.isnan(result.static_regret) and math.isnan(result.dynamic_regret)


@pytest.mark.parametrize(("switches", "flips"), [(0, 3), (1, 1), (7, 4), (39, 9)])
def test_switching_has_its_stated_path_length(switches, flips):
    stream = problem("switching", rounds=40, switches=switches, flips=flips)
    assert Comparators(stream).after(40).path_length == pytest.approx(switches * math.sqrt(flips))


@pytest.mark.parametrize("name", ["drifting_cut", "drifting_logdet"])
@pytest.mark.parametrize("seed", range(3))
def test_the_minimiser_moves_with_the_speed(name, seed):
    paths = [
        Comparators(problem(name, seed, 60, n=10, speed=s)).after(60).path_length for s in (0, 1, 3)
    ]
    assert paths[0] == 0 and 3 < paths[1] < paths[2] / 1.5


@pytest.mark.parametrize("name", ["drifting_clustering", "drifting_cut", "drifting_logdet"])
def test_a_drifting_function_can_hold_still_within_a_round(name):
    for within in (False, True):
        stream = problem(name, rounds=10, within_round=within)
        mask = np.arange(stream.n) % 2 == 0
        assert (stream.function(3)(mask) != stream.function(3.5)(mask)) == within


@pytest.mark.slow
def test_memory_does_not_grow_with_rounds():
    peaks = []
    for rounds in (30, 300):
        stream = problem("drifting_clustering", rounds=rounds, n=60, speed=0.1)
        tracemalloc.start()
        Comparators(stream).after(rounds)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_theorems_2_and_3_set_the_steps_and_their_bounds_hold(tmp_path):
    runs = sfm_bench.run(
        *("problem=switching", "problem.n=6", "solver=online_zo", "budget.iterations=200"),
        *("solver.step=theory", "solver.mu=theory", "solver.lipschitz=given"),
        *("solver.path_length=0,given", f"out={tmp_path}"),
    ).set_index("given")
    static, dynamic, n = runs.loc["lipschitz"], runs.loc["lipschitz, path_length"], 6
    size, reach = static.lipschitz, math.sqrt(n + 3 * math.sqrt(n) * 4 * math.sqrt(3))
    assert static.step == pytest.approx(math.sqrt(n / 200) / (size * (n + 4)))
    assert dynamic.step == pytest.approx(reach / (math.sqrt(200) * size * (n + 4)))
    assert static.mu == pytest.approx(1 / (size * math.sqrt(n * 200)))
    assert (
        static.static_regret
        < static.static_bound
        == pytest.approx(math.sqrt(200) * (1 + math.sqrt(n) * (n + 4) * size))
    )
    assert (
        dynamic.dynamic_regret
        < dynamic.dynamic_bound
        == pytest.approx(math.sqrt(200) * (1 + (n + 4) * size * reach))
    )


def test_the_second_moment_passes_the_proofs_bound_only_when_the_function_moves(tmp_path):
    runs = sfm_bench.run(
        *("problem=drifting_cut", "problem.within_round=false,true", "budget.iterations=50"),
        *("solver=online_zo_reversed", "solver.mu=1e-7", f"out={tmp_path}"),
    ).sort_values("variation")
    still, moving = runs.itertuples()
    assert still.variation == 0 and still.gradient_moment < still.moment_bound
    assert moving.gradient_moment > 1e3 * moving.moment_bound
    plain = math.sqrt(50) * (1 + math.sqrt(20) * 24 * moving.lipschitz)
    assert moving.static_bound == pytest.approx(plain + 2 * 50 * moving.variation)


@pytest.mark.parametrize("switches", [1, 16])
def test_the_mixture_tracks_about_as_well_as_the_best_fixed_step(switches):
    stream = problem("switching", rounds=400, n=8, switches=switches)

    def regret(solver, **options):
        environment, x, total = Environment(Meter(Budget(400)), Extension()), np.full(8, 0.5), 0.0
        steps = solver(Oracle(8, environment), x, np.random.default_rng(0), **options)
        for k in range(400):
            environment.show(stream.function(k))
            total += LevelSets(stream.function(k), x).extension
            x = next(steps).x
        return total - Comparators(stream).after(400).dynamic

    fixed = {"schedule": "constant", "reach": 1, "lipschitz": None, "path_length": 0}
    best = min(regret(online_subgradient, step=step, **fixed) for step in (0.01, 0.03, 0.1, 0.3))
    assert (
        regret(online_adaptive, difference="subgradient", mu=1, samples=1, reuse=False) < 1.5 * best
    )
