"""What each request costs at each price, and what a run at `price=evaluations` is credited with."""

import json

import numpy as np
import pytest
from support import Counted, family, lovasz

import sfm_bench
from sfm_bench.errors import InputError
from sfm_bench.oracles.channel import Numbering
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.problems.base import Problem
from sfm_bench.runs.driver import Driver
from sfm_bench.scoring.certify import certify
from sfm_bench.scoring.gaps import GapJudge, Goals

N = 7
RNG = np.random.default_rng(0)
X, U, ORDER, SHUFFLE = RNG.random(N), RNG.normal(size=(3, N)), *(RNG.permutation(N) for _ in "ab")
QUICK = ("problem=iwata", "problem.n=8", "isolate=false")


def priced(f, price, numbering=None, **limits):
    environment = Environment(
        Meter(Budget(**limits), price=price), Extension(), numbering=numbering
    )
    environment.show(f, lambda: f)
    return environment


@pytest.mark.parametrize(
    ("ask", "queries", "evaluations"),
    [
        (lambda o: o.value(X > 0.5), 1, 1),
        (lambda o: o.values(U > 0), 3, 3),
        (lambda o: o.values([]), 0, 0),
        (lambda o: o.flips(X > 0.5), N, N),
        (lambda o: o.flips(X > 0.5, []), 0, 0),
        (lambda o: o.chain(ORDER), N, N),
        (lambda o: o.along(ORDER), N, N),
        (lambda o: o.partial(ORDER)[[2, 2, 5, 0]], 2, 2),
        (lambda o: o.contracted([3, 1], [0, 4, 5]).along([5, 0, 4]), 4, 4),
        (lambda o: o.subgradient(X), N, N),
        (lambda o: o.lipschitz(), 2 * N + 1, 2 * N + 1),
        (lambda o: o.extension(X), N, 1),
        (lambda o: o.slopes(X, U, 0.1), 4 * N, 4),
        (lambda o: o.slopes(X, U, 1e-9, reuse=True), N, 4),
        (lambda o: o.slopes(X, U, 0.1, "central"), 6 * N, 6),
        (lambda o: o.slopes(X, U, 0.1, "split"), 4 * N + 1, 5),
    ],
)
def test_a_request_has_one_answer_and_two_prices(ask, queries, evaluations):
    answers = []
    for price, cost in (("queries", queries), ("evaluations", evaluations)):
        environment = priced(family("directed", N, 0)[0], price)
        oracle = Oracle(N, environment)
        assert np.isfinite(oracle.empty)
        answers.append(ask(oracle))
        assert environment.meter.queries == 1 + cost
    np.testing.assert_array_equal(*answers)


def test_the_extension_shows_a_set_only_at_a_corner():
    f, definition = family("directed", N, 1)
    environment = priced(f, "evaluations")
    oracle, meter = Oracle(N, environment), environment.meter
    corner = sfm_bench.minimize(f).set
    assert oracle.extension(0.9 * corner) == pytest.approx(lovasz(definition, 0.9 * corner))
    oracle.slopes(0.9 * corner, U, 0.01)
    assert meter.best_value == oracle.empty > definition(corner)
    oracle.extension(corner)
    assert meter.best_value == pytest.approx(definition(corner))
    assert np.array_equal(meter.best_set, corner)


def test_batches_and_contractions_are_values_in_the_solvers_numbering():
    _, definition = family("coverage", N, 0)
    counted, numbering = Counted(definition), Numbering(SHUFFLE)
    environment = priced(sfm_bench.BlackBox(counted, N), "queries", numbering)
    oracle = Oracle(N, environment)

    def value(members):
        return definition(np.isin(np.arange(N), SHUFFLE[members]))

    assert list(oracle.values(U > 0)) == [value(row) for row in U > 0]
    part = oracle.contracted([3, 1], [0, 4, 5])
    for order in ([5, 0, 4], [4, 5, 0]):
        assert list(part.along(order)) == [value([3, 1, *order[:k]]) for k in range(4)]
    assert environment.meter.queries == len(counted.answers) == 3 + 4 + 3
    assert value(environment.meter.best_set) == min(counted.answers)


@pytest.mark.parametrize(
    "ask",
    [
        lambda o: o.values(X > 0.5),
        lambda o: o.values([[0, 2, 0, 0, 0, 0, 0]]),
        lambda o: o.values([[True], [True] * N]),
        lambda o: o.flips(X > 0.5, [N]),
        lambda o: o.flips(X > 0.5, [-1]),
        lambda o: o.flips(X > 0.5, [False, True]),
        lambda o: o.along([0] * N),
        lambda o: o.partial(ORDER[1:]),
        lambda o: o.partial(ORDER)[[-1]],
        lambda o: o.partial(ORDER).gains([N]),
        lambda o: o.contracted([1], [1, 2]),
        lambda o: o.contracted([1], []),
        lambda o: o.contracted([1], [2, 3]).along([2, 4]),
        lambda o: o.contracted([1], [2, 3]).along([2]),
        lambda o: o.rounding(X),
    ],
)
def test_a_malformed_request_is_refused(ask):
    with pytest.raises(InputError):
        ask(Oracle(N, priced(family("directed", N, 0)[0], "queries")))


GOOD, BAD = np.array([0.6, 0.7, 0.1, 0.2]), np.array([0.1, 0.2, 0.6, 0.7])


@pytest.mark.parametrize(
    ("script", "budget", "cost"),
    [
        ([3, GOOD, 20], np.inf, 3 + 4),
        ([3, GOOD, 20, BAD], np.inf, None),
        ([3, GOOD, 20, BAD, 30, GOOD], np.inf, 53 + 4),
        ([3, GOOD, 20, BAD, GOOD], np.inf, 3 + 4),
        ([3, GOOD, 2, "set"], np.inf, 6),
        ([3, GOOD, 20, "set", BAD], np.inf, 3 + 4),
        ([7, GOOD], 10, None),
        ([6, GOOD], 10, 10),
    ],
    ids=str,
)
def test_a_point_is_charged_its_rounding_and_must_stay(script, budget, cost):
    def solver(oracle, start):
        for action in script:
            if isinstance(action, int):
                oracle.values(np.zeros((action, 4), bool))
            elif isinstance(action, str):
                oracle.value(GOOD > 0.5)
            else:
                yield action

    f = sfm_bench.Modular([-1, -1, 1, 1])
    environment = priced(f, "evaluations", queries=budget)
    judge = GapJudge(Problem(f), certify(f), environment, Goals([0.1]), False)
    driver = Driver(solver, BAD, environment, judge, checkpoints=12)
    driver.run()
    assert judge.hits()[0].get("queries") == judge.summary().get("optimum_queries") == cost
    assert driver.trace[-1]["gap"] == json.loads(judge.summary()["curve"])[1][-1] == 2 * (not cost)


def test_the_price_is_stored(tmp_path):
    words = "solver=zo_forward", "solver.samples=2", "budget.iterations=5", f"out={tmp_path}"
    runs = sfm_bench.run(*QUICK, *words, "price=queries,evaluations").set_index("price")
    assert runs.queries.to_dict() == {"queries": 1 + 5 * 3 * 8, "evaluations": 1 + 5 * 3}
    assert runs.extension_value.nunique() == 1
    assert [json.loads(text).get("price") for text in runs.config.sort_index()] == [
        "evaluations",
        "queries",
    ]


@pytest.mark.parametrize("word", ["noise=1", "extension=stochastic"])
def test_evaluations_need_exact_values(cli, word):
    code, printed = cli("run", *QUICK, "price=evaluations", word)
    assert code == 2 and "price=evaluations needs exact values" in printed


def test_a_kernel_cannot_be_read_through_its_rounding():
    oracle = Oracle(N, priced(family("logdet", N, 0)[0], "queries"))
    chain = oracle.along(ORDER)
    stated = [oracle.rounding(chain, [i]).stated for i in range(N)]
    assert stated[0] < oracle.rounding(chain).stated and set(stated[1:]) == {
        oracle.rounding(chain).stated
    }
