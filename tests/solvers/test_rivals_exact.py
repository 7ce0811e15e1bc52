"""The cutting-plane, combinatorial and peeling methods, against brute force and their sources."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize as descend
from support import Counted, all_sets, brute_force, family, metered, penalised, problem

import sfm_bench
from sfm_bench import minimize
from sfm_bench.oracles.channel import Noise
from sfm_bench.scoring.certify import certify
from sfm_bench.solvers import combinatorial, cutting_plane
from sfm_bench.solvers.combinatorial import ValueCache
from sfm_bench.solvers.dual.duality import Bounds

every_solver = pytest.mark.parametrize("solver", ["cutting_plane", "combinatorial", "super_greedy"])


@pytest.mark.parametrize("solver", ["cutting_plane", "combinatorial"])
@pytest.mark.parametrize("name", ["logdet", "undirected", "iwata", "sum"])
def test_its_bounds_meet_at_the_minimum(solver, name):
    f, definition = family(name, 8, 100)
    result, (minimum, _) = minimize(f, 8, solver), brute_force(definition, 8)
    assert result.stop == "converged"
    assert result.value == pytest.approx(minimum) == pytest.approx(result.lower_bound)


@every_solver
@pytest.mark.parametrize("penalty", [1e6, 1e15])
@pytest.mark.filterwarnings("ignore:the solver .* stalled")
def test_penalties_bring_no_false_bound_or_promise(solver, penalty):
    for seed, kind in enumerate(("arcs", "edges", "seeds")):
        f = penalised(8, penalty, seed, kind)
        minimum = f(all_sets(8)).min()
        for function in (f, f.cut):
            result = minimize(function, 8, solver, queries=400)
            assert result.lower_bound <= minimum + 1e-9
            assert result.stop != "converged" or f(result.set) == pytest.approx(minimum)


@every_solver
def test_a_function_that_is_not_submodular_is_found_out(solver):
    for seed in range(6):
        values = np.random.default_rng(seed).normal(size=256)
        with pytest.warns(sfm_bench.BenchWarning, match="not submodular"):
            result = minimize(lambda m, v=values: v[m @ 2 ** np.arange(8)], 8, solver, queries=400)
        assert result.stop != "converged" and result.lower_bound == -math.inf


@pytest.mark.parametrize("seed", range(4))
def test_pushes_among_noisy_values_that_are_all_known_come_to_an_end(seed):
    rng = np.random.default_rng(seed)
    oracle, _ = metered(family("undirected", 4, seed)[0], noise=Noise(3.0, rng), queries=1e6)
    steps = combinatorial.combinatorial(oracle, rng.random(4), rng, tolerance=0.0, max_n=None)
    assert sum(1 for _ in zip(range(2000), steps, strict=False)) < 2000


def test_pushes_keep_iwata_and_orlins_labels_valid_and_lower_their_potential():
    n, rng = 7, np.random.default_rng(0)
    f, definition = family("undirected", n, 101)
    chains, sets = metered(f)[0], all_sets(n)
    values = np.array([definition(mask) for mask in sets]) - definition(sets[0])
    base = combinatorial.LabelledBase(ValueCache(chains, rng), Bounds(chains), rng.random(n))
    pushes = 0
    while not base.finished:
        before = (base.x[base.open].clip(0) ** 2).sum()
        base.push()
        pushes += 1
        used = np.flatnonzero(base.weights)
        labels = base.labels[:, used].T
        assert (base.x[base.open].clip(0) ** 2).sum() <= before + 1e-12
        assert (sets @ base.x <= values + 1e-9).all() and base.x.sum() == pytest.approx(values[-1])
        assert not labels[:, base.x < -1e-9].any()
        assert np.ptp(labels[:, base.open], axis=0).max(initial=0) <= 1
        for own, order in zip(labels, base.orders[used], strict=True):
            assert (np.diff(own[order[base.open[order]]]) >= 0).all()
    assert pushes > 2 * n + 2  # so the vertices have been reduced
    assert definition(base.open) == pytest.approx(brute_force(definition, n)[0])


@pytest.mark.parametrize("weight", [1.0, 20.0])
def test_the_centre_is_that_of_the_barrier_written_out(weight, monkeypatch):
    monkeypatch.setattr(cutting_plane, "_CENTRED", 1e-10)
    cuts, upper = np.random.default_rng(0).normal(size=(4, 3)) - 0.5, -0.05
    centre = cutting_plane.Centre(cuts[0], 0.0, weight, 10)
    for cut in cuts[1:]:
        centre.add(cut, 0.0)
    assert centre.settle(upper)

    def barrier(z):
        slacks = np.concatenate(([upper - z[3]], z[3] - cuts @ z[:3], z[:3], 1 - z[:3]))
        return -np.log(slacks) @ [weight, *[1] * 10] if slacks.min() > 0 else math.inf

    inside = min(np.random.default_rng(0).random((500, 3)), key=lambda x: (cuts @ x).max())
    start = np.append(inside, ((cuts @ inside).max() + upper) / 2)
    z = descend(
        barrier,
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12, "maxfev": 5000},
    ).x
    np.testing.assert_allclose(centre.y, 1 / (z[3] - cuts @ z[:3]), rtol=1e-4)


def test_cutting_planes_prove_a_minimum_that_hard_constraints_blur():
    for seed in range(3):
        f = problem("closure", seed, n=120)
        result, least = minimize(f, solver="cutting_plane"), certify(f).value
        assert result.stop == "converged" and f(result.set) == pytest.approx(least, abs=1e-9)
        assert result.trace.lower_bound.max() <= least + f.rounding


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_cutting_planes_work_in_any_unit(size):
    f, definition = family("undirected", 10, 100)
    result = minimize(lambda mask: size * f(mask), 10, "cutting_plane")
    assert definition(result.set) == pytest.approx(brute_force(definition, 10)[0])
    assert result.stop == "converged"


def test_merged_cuts_still_give_a_true_bound():
    f, definition = family("undirected", 10, 100)
    result, (minimum, _) = (
        minimize(f, 10, "cutting_plane", 0, 60, cuts=3),
        brute_force(definition, 10),
    )
    assert result.iterations > 3 and minimum - 0.1 < result.lower_bound <= minimum + 1e-12


def test_peeling_is_supergreedy_on_the_negated_function():
    n, passes = 9, 4
    counted = Counted(problem("graph_cut", 100, n=n, field=0.5))
    f, loads, bounds = counted.f, dict.fromkeys(range(n), 0.0), []

    def gain(members, i):
        return f(np.isin(range(n), list(members - {i}))) - f(np.isin(range(n), list(members)))

    for done in range(1, passes + 1):
        left = set(range(n))
        while left:
            least = min(left, key=lambda i: loads[i] + gain(left, i))
            loads[least] += gain(left, least)
            left.remove(least)
        bounds.append(f(np.zeros(n, bool)) - sum(max(v, 0) for v in loads.values()) / done)
    trace = minimize(counted, n, "super_greedy", iterations=1 + passes).trace
    np.testing.assert_allclose(trace.lower_bound[1:], np.maximum.accumulate(bounds))
    assert len(counted.answers) == 1 + n + passes * (n * (n + 1) // 2 - 1 + n)
