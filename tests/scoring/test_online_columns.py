"""What the online score and classes are made of: two players' regrets, and the values told."""

import numpy as np
import pytest
from support import all_sets, brute_force

import sfm_bench
from sfm_bench.errors import SolverError
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.runs.driver import Driver
from sfm_bench.scoring.comparators import Comparators
from sfm_bench.scoring.regrets import RegretJudge

N = 6
ORDER, X, NONE = np.arange(N), np.linspace(0.1, 0.9, N), np.zeros(N, bool)


def mean(k):
    weights = np.sin(np.arange(N) + k / 3) - 0.3
    return lambda s: 7.0 * k + np.sqrt(s.sum()) + weights @ s


def noisy(k):
    noise = np.random.default_rng(int(2 * k)).normal(size=N)
    return lambda s: mean(k)(s) + noise @ s


def test_the_coin_and_the_informed_player_equal_brute_force():
    coin = informed = 0.0
    for k in range(12):
        f, least = noisy(k), brute_force(noisy(k), N)[0]
        coin += (f(NONE) + f(~NONE)) / 2 - least
        informed += f(min(all_sets(N), key=mean(k))) - least
    totals = Comparators(sfm_bench.Stream(N, noisy, expected=mean)).after(12)
    assert (totals.coin_regret, totals.informed_regret) == pytest.approx((coin, informed))
    assert 0 < informed < coin and not totals.doubt
    plain = Comparators(sfm_bench.Stream(N, noisy)).after(12)
    assert (plain.coin_regret, plain.informed_regret) == (totals.coin_regret, 0)


def test_an_informed_player_that_is_not_certified_has_no_regret():
    stream = sfm_bench.Stream(N, noisy, expected=lambda k: lambda s: float(s.sum() - 3) ** 2)
    totals = Comparators(stream).after(3)
    assert np.isnan(totals.informed_regret) and "without its noise" in totals.doubt
    assert totals.dynamic == pytest.approx(sum(brute_force(noisy(k), N)[0] for k in range(3)))


REQUESTS = {
    "empty": (lambda o: (o.empty, o.empty), 1),
    "value": (lambda o: o.value(NONE), 1),
    "played": (lambda o: o.played(), 1),
    "values": (lambda o: o.values(np.eye(N, dtype=bool)[:3]), 3),
    "flips": (lambda o: o.flips(NONE, [1, 2]), 2),
    "chain": (lambda o: o.chain(ORDER), N),
    "along": (lambda o: o.along(ORDER), N + 1),
    "partial": (lambda o: o.partial(ORDER)[[2, 3, 3]], 3),
    "contracted": (lambda o: o.contracted([0], [1, 2]).along([2, 1]), 3),
    "extension": (lambda o: o.extension(X), 1),
    "extension, then f(∅) at no cost": (lambda o: (o.extension(X), o.empty), 2),
    "subgradient": (lambda o: o.subgradient(X), N),
    "slopes": (lambda o: o.slopes(X, np.eye(N)[:3], 0.1, reuse=True), 4),
    "slopes, central": (lambda o: o.slopes(X, np.eye(N)[:2], 0.1, "central"), 4),
    "slopes, split": (lambda o: o.slopes(X, np.eye(N)[:1], 0.1, "split"), 2),
    "lipschitz": (lambda o: o.lipschitz(), 1),
    "rounding": (lambda o: o.rounding(np.zeros(N + 1)), 1),
}


def test_every_request_of_the_oracle_is_counted_or_tells_nothing_of_f():
    silent = {"budget", "extension_cost", "has_sets", "assembled", "off_clock"}
    assert {name for name in vars(Oracle) if name[0] != "_"} - silent <= set(REQUESTS)


@pytest.mark.parametrize("name", REQUESTS)
def test_the_most_values_are_those_of_the_one_round_that_asks(name):
    request, values = REQUESTS[name]
    assert played(lambda oracle, k: k == 2 and request(oracle))["most_values"] == values


def test_a_chain_cannot_be_read_over_later_rounds():
    kept = []

    def ask(oracle, k):
        return kept[0][k] if k else kept.append(oracle.partial(ORDER))

    with pytest.raises(SolverError, match="earlier round"):
        played(ask)


def test_a_request_between_rounds_counts_and_so_does_each_repeat():
    environment = Environment(Meter(Budget(), repeats=4), Extension())
    environment.show(sfm_bench.Modular(X))
    Oracle(N, environment).chain(ORDER)  # as from a thread, once the round has been scored
    environment.show(sfm_bench.Modular(X))
    assert environment.most_told() == 4 * N


def played(ask):
    def solver(oracle, x):
        for k in range(4):
            ask(oracle, k)
            yield x

    stream, environment = sfm_bench.Stream(N, noisy), Environment(Meter(Budget(4)), Extension())
    judge = RegretJudge(stream, Comparators(stream), environment, np.random.default_rng(0))
    driver = Driver(solver, X, environment, judge)
    driver.run()
    return driver.trace[-1]
