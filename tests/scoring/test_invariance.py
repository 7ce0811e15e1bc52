"""Costs, hits and curves depend on what was asked and answered, and on nothing else."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Counted, brute_force, family

import sfm_bench
from sfm_bench.oracles.channel import Noise
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment
from sfm_bench.oracles.views import Extension
from sfm_bench.problems.base import Problem
from sfm_bench.runs.driver import Driver
from sfm_bench.scoring.certify import certify
from sfm_bench.scoring.curve import readings
from sfm_bench.scoring.gaps import GapJudge, Goals

N, STEPS, TARGETS = 8, 24, [0.3, 0.1, 0.01, 1e-6]
SEEDS, MODES = st.integers(0, 10**6), ("exact", "noisy", "evaluations")
few = settings(max_examples=10)


def descent(oracle, x):
    """Forward differences, and now and then a single set."""
    rng = np.random.default_rng(0)
    for k in range(STEPS):
        directions = rng.standard_normal((3, N))
        g = oracle.slopes(x, directions, 0.1) @ directions
        x = np.clip(x - 0.4 * g / (np.linalg.norm(g) or 1), 0, 1)
        if k % 5 == 4:
            oracle.value(x > 0.5)
        yield x


def changed(change):
    return lambda oracle, x: change(descent(oracle, x), oracle)


def scored(f, solver=descent, mode="exact", checkpoints=12):
    """The cost of each target, the curve, and the unit of gaps."""
    noise = Noise(0.2, np.random.default_rng(1)) if mode == "noisy" else None
    meter = Meter(Budget(), price="evaluations" if mode == "evaluations" else "queries")
    environment = Environment(meter, Extension(), noise)
    judge = GapJudge(Problem(f), certify(f), environment, Goals(TARGETS), False)
    environment.show(f)
    Driver(solver, np.linspace(0.1, 0.9, N), environment, judge, checkpoints=checkpoints).run()
    summary = judge.summary()
    costs = [hit.get("queries", np.inf) for hit in judge.hits()]
    return costs, json.loads(summary["curve"]), summary["scale"]


def cut(seed):
    return family("directed", N, seed)[0]


def at(curve, queries):
    return np.append(np.inf, curve[1])[np.searchsorted(curve[0], queries, "right")]


@few
@given(SEEDS)
def test_the_curve_is_the_running_minimum_of_the_answers(seed):
    def solver(oracle, x):
        for mask in np.random.default_rng(seed).random((300, N)) < 0.5:
            heard(mask, oracle)
        yield x

    f, definition = family("directed", N, seed)
    heard = Counted(lambda mask, oracle: oracle.value(mask))
    costs, curve, scale = scored(f, solver)
    gaps = np.minimum.accumulate(heard.answers) - brute_force(definition, N)[0]
    counts = np.array([*(q for q in (*readings(N), *costs) if 1 <= q <= 300), 300], int)
    assert {8, 10, 12, 16, 80, 100, 200} <= set(counts)
    np.testing.assert_allclose(at(curve, counts), gaps[counts - 1], atol=1e-9)
    within = [np.flatnonzero(gaps <= target * scale + 1e-9) for target in TARGETS]
    assert costs == [rows[0] + 1 if len(rows) else np.inf for rows in within]


@few
@given(SEEDS, st.sampled_from([2, 7, STEPS]))
def test_on_an_exact_oracle_fewer_yields_change_nothing(seed, period):
    def rarely(steps, oracle):
        yield from (x for k, x in enumerate(steps, 1) if k % period == 0)

    assert scored(cut(seed), changed(rarely)) == scored(cut(seed))


@few
@given(SEEDS, st.sampled_from(MODES))
def test_more_yields_and_checkpoints_change_nothing(seed, mode):
    """Not even guesses, which would be free tickets if a point counted before the next query."""

    def often(steps, oracle):
        for x in steps:
            yield from np.random.default_rng(seed).random((2, N))
            yield from (x, x)

    assert scored(cut(seed), changed(often), mode, 50) == scored(cut(seed), mode=mode)


@few
@given(SEEDS)
def test_under_noise_rounding_the_point_changes_nothing(seed):
    rounded = changed(lambda steps, oracle: (1.0 * (x > 0.5) for x in steps))
    assert scored(cut(seed), rounded, "noisy") == scored(cut(seed), mode="noisy")


def test_under_noise_hiding_the_points_between_readings_gains_nothing():
    """A solver whose answer flickers, and which shows it only just before each reading."""
    f, good = sfm_bench.Modular([-1] * 4 + [1] * 4), np.repeat([1.0, 0.0], 4)

    def solver(hidden):
        def steps(oracle, x):
            for queries in range(1, 401):
                oracle.value(x > 0.5)
                if queries in readings(N) or not hidden:
                    yield good if queries > 37 and queries % 100 != 55 else 1 - good

        return steps

    assert scored(f, solver(False), "noisy")[0] == [38] * 4
    assert scored(f, solver(True), "noisy")[0] == [40] * 4


@few
@given(SEEDS, st.sampled_from(["exact", "evaluations"]), st.sampled_from([2.0**-20, 3.0, 1e6]))
def test_scaling_and_shifting_f_changes_no_cost(seed, mode, factor):
    definition = family("directed", N, seed)[1]
    moved = sfm_bench.BlackBox(lambda mask: factor * (definition(mask) - 40), N)
    (costs, curve, scale), plain = scored(moved, mode=mode), scored(cut(seed), mode=mode)
    assert costs == plain[0] and scale == pytest.approx(factor * plain[2])
    np.testing.assert_allclose(
        at(curve, readings(N)) / factor, at(plain[1], readings(N)), atol=1e-9
    )


@few
@given(SEEDS, st.integers(1, 30))
def test_wasted_queries_never_help(seed, count):
    def wasteful(steps, oracle):
        for x in steps:
            yield x
            oracle.values(np.zeros((count, N), bool))

    (costs, curve, _), plain = scored(cut(seed), changed(wasteful)), scored(cut(seed))
    assert (np.array(costs) >= plain[0]).all()
    assert (at(curve, readings(N)) >= at(plain[1], readings(N))).all()
