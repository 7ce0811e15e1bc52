"""Batches of single sets: right values, one query each, noise, and the meter's exact numbers."""

import numpy as np
import pytest
from support import FAMILIES, Counted, family, metered

import sfm_bench
from sfm_bench.functions.base import prefix
from sfm_bench.oracles.channel import Noise, Numbering
from sfm_bench.oracles.meter import Budget, BudgetExhausted, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.solvers.combinatorial import ValueCache

N = 9
ORDER = np.random.default_rng(1).permutation(N)


def flipped(mask, i):
    return mask ^ (np.arange(len(mask)) == i)


@pytest.mark.parametrize("name", FAMILIES)
def test_shuffled_batches_equal_the_definition_and_records_get_their_query_numbers(name):
    f, definition = family(name, N, 2)
    numbering, meter, records = (
        Numbering(np.random.default_rng(2).permutation(N)),
        Meter(Budget()),
        [],
    )
    meter.on_record = lambda values, numbers: records.extend(numbers)
    environment = Environment(meter, Extension(), numbering=numbering)
    environment.show(f)
    chains, sizes = Oracle(N, environment), np.array([2, 3, 7])
    sets, answers = [prefix(ORDER, size) for size in (0, *sizes)], []
    chain = chains.partial(ORDER)
    answers += [chain.values[0], *chain[sizes]]
    for mask in (prefix(ORDER, 0), prefix(ORDER, 4), prefix(ORDER, N)):
        sets += [flipped(mask, i) for i in (8, 0, 5, 1)]
        answers += list(chains.flips(mask, np.array([8, 0, 5, 1])))
    np.testing.assert_allclose(answers, [definition(numbering.to_user(s)) for s in sets], atol=1e-9)
    assert meter.queries == len(sets)
    assert records == [k + 1 for k, v in enumerate(answers) if v < min(answers[:k], default=np.inf)]
    assert np.array_equal(meter.best_set, sets[np.argmin(answers)])


@pytest.mark.parametrize("beside_a_family", [False, True])
def test_a_callable_is_called_once_for_each_query_and_a_held_value_is_free(beside_a_family):
    counted = Counted(family("directed", N, 0)[1])
    f = sfm_bench.BlackBox(counted, N)
    oracle, meter = metered(
        sfm_bench.Sum([f, sfm_bench.Modular(np.ones(N))]) if beside_a_family else f
    )
    chains, swapped = oracle, ORDER[[0, 1, 2, 5, 4, 3, 6, 7, 8]]
    chain, other = chains.partial(ORDER), chains.partial(swapped)
    chain[np.array([4, 4, 0, 2])]
    assert meter.queries == len(counted.answers) == 3
    other.learn(ORDER, chain.whole())
    values = other.whole()
    chains.flips(prefix(ORDER, 3), np.array([1, 2]))
    assert meter.queries == len(counted.answers) == 1 + N + 2 + 2
    np.testing.assert_array_equal(values, chains.along(swapped))


def test_remembered_chains_are_true_and_pay_for_few_sets_twice():
    f, rng = family("iwata", 6, 0)[0], np.random.default_rng(0)
    oracle, meter = metered(f)
    chains = ValueCache(oracle, rng)
    for order in (rng.permutation(6) for _ in range(100)):
        np.testing.assert_array_equal(chains.along(order)[1:], f.chain(order))
    assert 60 <= meter.queries == chains.queries + 1 < 100  # of 600, among 64 sets


def test_each_answer_gets_its_own_noise_and_none_counts_as_the_best():
    f = sfm_bench.Modular(np.zeros(2000))
    oracle, meter = metered(f, noise=Noise(3.0, np.random.default_rng(0)))
    chains, everything = oracle, np.arange(2000)
    for values in (chains.flips(everything < 5, everything), chains.partial(everything).whole()):
        assert values.std() == pytest.approx(3, rel=0.05) and abs(values.mean()) < 0.2
    assert meter.best_set is None


def test_a_batch_that_passes_the_budget_is_not_asked():
    counted = Counted(lambda mask: 0.0)
    oracle, meter = metered(sfm_bench.BlackBox(counted, N), queries=N - 1)
    with pytest.raises(BudgetExhausted):
        oracle.flips(ORDER < 3, ORDER)
    assert meter.queries == len(counted.answers) == 0


def test_a_fast_chain_that_gives_nan_is_named():
    class Broken(sfm_bench.SetFunction):
        def value(self, mask):
            return 0.0

        def chain(self, order):
            return np.where(np.arange(self.n) == 1, np.nan, 0.0)

    chain = metered(Broken(3))[0].partial(np.array([2, 0, 1]))
    with pytest.raises(sfm_bench.FunctionError, match=r"finite number on the set \{0, 2\}"):
        chain.whole()


def test_the_lipschitz_bound_is_asked_in_batches():
    f = sfm_bench.Cut(
        5000, np.arange(4999), np.arange(1, 5000), np.ones(4999), np.full(5000, 0.5), directed=False
    )
    oracle, meter = metered(f)
    assert oracle.lipschitz() == pytest.approx(np.sqrt(4998 * 2.5**2 + 2 * 1.5**2))
    assert meter.queries == 2 * 5000 + 2
