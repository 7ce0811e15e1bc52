"""The trivial players against their definitions, and what ours are meant to achieve."""

import numpy as np
import pytest
from support import all_sets, family, problem

from sfm_bench import InputError, Stream, minimize_online
from sfm_bench.functions.lovasz import LevelSets
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.runs.driver import random_stream
from sfm_bench.scoring.certify import certify
from sfm_bench.solvers.coordinate import online_coordinate
from sfm_bench.solvers.hedge import Hedge
from sfm_bench.solvers.hedged import online_hedged
from sfm_bench.solvers.projected import online_subgradient, online_zo

WEIGHTS = np.random.default_rng(0).normal(size=(30, 6))
CUT = family("directed", 6, 0)[0]
AUTO = {"step": "auto", "schedule": "constant", "reach": 0.5, "lipschitz": None, "path_length": 0}


def modular(k, mask):
    return 3.0 + float(WEIGHTS[int(k)] @ mask)


def wavy(k, mask):
    return CUT(mask) + 2 * np.sin(k / 5 + np.arange(6)) @ mask


def regret(stream, rounds, solver, **options):
    """The dynamic regret, and the most queries in a round."""
    environment, rng = Environment(Meter(Budget(rounds)), Extension()), np.random.default_rng(0)
    x, total, spent = rng.random(stream.n), 0.0, [0]
    steps = solver(Oracle(stream.n, environment), x, rng, **options)
    for k in range(rounds):
        f = stream.function(k)
        environment.show(f, lambda k=k: stream.function(k + 0.5))
        total += LevelSets(f, x).extension - certify(f).value
        step = next(steps)
        x = getattr(step, "x", step)
        spent.append(environment.meter.queries)
    return total, np.diff(spent).max()


def test_the_constant_asks_nothing():
    result = minimize_online(modular, 6, 30, "online_constant")
    assert result.queries == 0 and not result.points[1:].any()
    assert minimize_online(modular, 6, 30, "online_constant", level=1).sets[1:].all()
    with pytest.raises(InputError, match=r"solver\.level"):
        minimize_online(modular, 6, 30, "online_constant", level=2)


def test_on_weights_alone_replay_follows_the_last_round_and_the_leader_their_sum():
    leader = minimize_online(modular, 6, 30, "online_leader")
    np.testing.assert_array_equal(leader.sets[1:], WEIGHTS.cumsum(axis=0)[:-1] < 0)
    replay, mean = minimize_online(modular, 6, 30, "online_replay"), WEIGHTS[0]
    for k in range(1, 29):
        chain = [mean < level for level in [*np.sort(mean), np.inf]]
        np.testing.assert_array_equal(replay.sets[k + 1], min(chain, key=lambda m: modular(k, m)))
        mean = 0.75 * mean + 0.25 * WEIGHTS[k]
    assert leader.queries == replay.queries == 30 * 7


@pytest.mark.parametrize("solver", ["online_flips", "online_coordinate"])
def test_two_queries_a_round_solve_still_weights_in_one_sweep(solver):
    result = minimize_online(lambda k, m: modular(0, m), 6, 20, solver)
    assert result.queries == 40 and (result.sets[6:] == (WEIGHTS[0] < 0)).all()


@pytest.mark.parametrize("name", ["logdet", "directed", "coverage", "information"])
def test_the_hedged_player_settles_on_the_minimum_of_a_still_function(name):
    f, definition = family(name, 8, 1)
    last = minimize_online(lambda k, m: f(m), 8, 40, "online_hedged").sets[-1]
    assert definition(last) == pytest.approx(min(map(definition, all_sets(8))))


@pytest.mark.parametrize("solver", ["online_hedged", "online_coordinate"])
def test_units_and_offsets_change_no_play(solver):
    plain = minimize_online(wavy, 6, 25, solver).points
    for unit in (1e-9, 1e9):
        scaled = minimize_online(lambda k, m, u=unit: u * (wavy(k, m) + 100 * k), 6, 25, solver)
        np.testing.assert_allclose(scaled.points, plain, atol=1e-6)


@pytest.mark.parametrize("solver", ["online_hedged", "online_coordinate"])
@pytest.mark.parametrize("n", [1, 3])
def test_a_flat_function_divides_nothing_by_zero(solver, n):
    assert minimize_online(lambda k, m: 1.0, n, 10, solver).dynamic_regret == pytest.approx(0)


def test_a_hedge_comes_back_to_an_expert_that_was_long_bad():
    hedge = Hedge([1, 1])
    for losses, rounds in (([0.0, 1.0], 500), ([1.0, 0.0], 10)):
        for _ in range(rounds):
            hedge.update(np.array(losses))
        assert hedge.weights[np.argmin(losses)] > 0.99


@pytest.mark.parametrize(("name", "share"), [("drifting_cut", 0.1), ("stochastic_cut", 1.0)])
def test_the_hedged_player_beats_the_subgradient_method(name, share):
    stream = problem(name, 300, 500)
    hedged, most = regret(stream, 500, online_hedged)
    assert hedged < share * regret(stream, 500, online_subgradient, **AUTO)[0]
    assert most == stream.n + 3


def test_the_hedged_player_tells_a_near_tie_of_two_large_sets_apart():
    f = problem("drifting_clustering", random_stream("instance", 102), 1000).function(100)
    last = minimize_online(Stream.from_frames([f] * 300), solver="online_hedged").sets[-1]
    assert f(last) == pytest.approx(certify(f).value)


def test_one_gain_a_round_beats_the_papers_oracle_with_the_same_two_values():
    stream = problem("drifting_cut", 300, 400)
    ours, most = regret(stream, 400, online_coordinate, difference="split")
    papers = regret(stream, 400, online_zo, difference="split", mu=0.01, samples=1, **AUTO)
    assert ours < papers[0] and most == papers[1]
