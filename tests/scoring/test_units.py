"""Multiplying a function by a constant multiplies its scale, and moves none of its targets."""

import numpy as np
import pytest
from support import all_sets, gaussian_kernel, user_code

import sfm_bench
from sfm_bench import BlackBox, Cut, LogDet, Modular, MutualInformation
from sfm_bench.scoring.certify import certify

N = 24
FACTORS = (1e-30, 1e-12, 1e-6, 1e-3, 0.1, 100, 1e3 / 3, 1e6, 1e12, 1e30)
KINDS = ("cut", "whole cut", "modular", "whole modular", "logdet", "information")


def times(c, f):
    if type(f) is Modular:
        return Modular(c * f.weights)
    if type(f) is Cut:
        return Cut(f.n, f.tails, f.heads, c * f.capacities, c * f.weights, directed=f.directed)
    return BlackBox(lambda mask: c * f(mask), f.n)


def instance(kind, seed, penalty, n=N):
    """Element 0 is held in by the penalty, and element 1 out. Whole numbers bring ties."""
    rng = np.random.default_rng(seed)
    whole = kind.startswith("whole")
    weights = rng.integers(-3, 4, n) * 1.0 if whole else rng.normal(size=n)
    held = np.append([-penalty, penalty], np.zeros(n - 2))
    if kind.endswith("modular"):
        return Modular(weights + held)
    if kind.endswith("cut"):
        widths = rng.integers(1, 3, 2 * n) if whole else rng.random(2 * n)
        return Cut(n, *rng.integers(n, size=(2, 2 * n)), widths, weights + held, directed=seed < 2)
    kernel = gaussian_kernel(rng.random((n, 2)), 0.02)
    if kind == "logdet":
        return LogDet(kernel, weights + held, ridge=0.1)
    return sfm_bench.Sum([MutualInformation(kernel, ridge=0.1), Modular(weights + held)])


@pytest.mark.parametrize("penalty", [0, 20, 90, 1e3, 1e8])
@pytest.mark.parametrize("kind", KINDS)
def test_the_scale_follows_the_unit(kind, penalty):
    for seed in range(3):
        f = instance(kind, seed, penalty)
        scale = certify(f).scale
        for c in FACTORS[seed % 3 :: 3]:
            for scaled in (times(c, f), times(c, BlackBox(f, N))):
                assert certify(scaled, pairs=0).scale / c == pytest.approx(scale, rel=1e-6)


@pytest.mark.parametrize("c", [1e-9, 1, 1e9])
@pytest.mark.parametrize("kind", KINDS)
def test_in_any_unit_the_scale_leaves_out_penalties_and_nothing_else(kind, c):
    sets = all_sets(10)
    for penalty, allowed in ((0, sets), (1e5, sets[sets[:, 0] & ~sets[:, 1]])):
        f = times(c, instance(kind, 0, penalty, 10))
        values = [f(mask) / c for mask in allowed]
        expected = (values[0] + values[-1]) / 2 - min(values)
        assert certify(f, pairs=0).scale / c == pytest.approx(expected)


@pytest.mark.parametrize("heavy", [8, 10, 100, 1e3, 1e4, 1e6])
@pytest.mark.parametrize("light", [[1], [1] * 6, [0.08, *[1] * 7], [0.01, *[1] * 5]])
def test_rounding_does_not_decide_at_a_round_ratio(light, heavy):
    f = Modular([*light, -heavy])
    for c in 10 ** np.random.default_rng(0).uniform(-9, 9, 10):
        assert certify(times(c, f)).scale / c == pytest.approx(certify(f).scale)


@pytest.mark.parametrize("c", [1e-7, 0.1, 1e7 / 3])
def test_ties_that_round_beside_an_offset_are_no_ordinary_costs(c):
    for seed in range(6):
        f = instance("whole cut", seed, 0)

        def summed(mask, f=f):
            cut = mask[f.tails] & ~mask[f.heads] if f.directed else mask[f.tails] != mask[f.heads]
            return sum(c * np.append(f.capacities[cut], f.weights[mask]), 1e5 * c)

        assert certify(BlackBox(summed, N), pairs=0).scale / c == pytest.approx(certify(f).scale)


@pytest.mark.parametrize("c", [1e-6, 1, 1e6])
def test_near_ties_below_costs_of_many_sizes_are_no_sign_of_a_penalty(c):
    weights = np.append([1e-9, 2e-9, 3e-9, 4e-9], -np.geomspace(1e-3, 1, 30))
    assert certify(Modular(c * weights)).scale / c == pytest.approx(np.abs(weights).sum() / 2)


def test_a_reward_that_leaves_few_digits_is_still_a_penalty():
    assert certify(Modular([-1e15, 1, 2, -3])).scale == 3


@pytest.mark.slow
def test_a_run_meets_its_targets_at_the_same_queries_in_any_unit(tmp_path):
    source = """
        def it(unit):
            rng = np.random.default_rng(0)
            weights = np.append([-25, 25], rng.normal(size=28))
            arcs = rng.integers(30, size=(2, 90))
            return sfm_bench.Cut(30, *arcs, unit * rng.random(90), unit * weights)
    """
    user_code(tmp_path, "problem", "priced", source)
    found = []
    for unit in (1, 100):
        words = "problem=priced", f"+problem.unit={unit}", "solver=min_norm_point,subgradient"
        out = tmp_path / str(unit)
        sfm_bench.run(*words, "budget.chains=200", f"out={out}", config_dir=tmp_path)
        found.append(sfm_bench.load_hits(out).sort_values(["solver", "target"]))
    plain, scaled = found
    assert plain.queries.nunique() > 2
    np.testing.assert_array_equal(scaled.queries, plain.queries)
    np.testing.assert_allclose(scaled.threshold, 100 * plain.threshold)
