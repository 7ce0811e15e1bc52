"""No fast path outlives the definition that it was written for."""

import copy
import pickle
from functools import partial

import cloudpickle
import numpy as np
import pytest
from support import FAMILIES, all_sets, brute_force, family

from sfm_bench import Cut, LogDet, Modular, SetFunction, Sum, minimize
from sfm_bench.functions.base import prefix
from sfm_bench.oracles import batches
from sfm_bench.oracles.nystrom import Nystrom
from sfm_bench.oracles.taylor import Taylor
from sfm_bench.scoring.certify import certify

N = 5
EXTRA = np.array([9.0, -7.0, 4.0, -11.0, 6.0])
ORDER, ALONE = np.array([3, 0, 4, 1, 2]), np.eye(N, dtype=bool)


class Taxed:
    def value(self, mask):
        return super().value(mask) + EXTRA[mask].sum()


def taxed(value, mask):
    return value(mask) + EXTRA[mask].sum()


def as_subclass(f, *mixins, **methods):
    changed = object.__new__(type("Changed", (*mixins, type(f)), methods))
    vars(changed).update(vars(f))
    return changed


def by_subclass(f, method="value"):
    return as_subclass(f, **{method: lambda self, mask: taxed(f, mask)})


def by_mixin(f):
    return as_subclass(f, Taxed)


def by_attribute(f):
    f.value = partial(taxed, copy.copy(f))
    return f


def by_later_assignment(f):
    changed = as_subclass(f)
    changed.chain(ORDER)
    type(changed).value = lambda self, mask: taxed(f, mask)
    return changed


WAYS = [
    by_subclass,
    partial(by_subclass, method="__call__"),
    by_mixin,
    by_attribute,
    by_later_assignment,
]


def assert_follows(f, definition):
    chain = [definition(prefix(ORDER, k + 1)) for k in range(N)]
    mask = prefix(ORDER, 2)
    flipped = np.array([definition(mask ^ one) for one in ALONE])
    close = partial(np.testing.assert_allclose, atol=1e-9)
    close(f.chain(ORDER), chain)
    close(f.chains(ORDER[None])[0], chain)
    close(list(batches.prefixes(f, ORDER)(np.array([2, 4]))), chain[1::2])
    close(list(batches.flips(f, mask, np.arange(N))), flipped)
    close(f.flip_costs(mask), flipped - definition(mask))
    close(f.end_gains()[0], [definition(one) - definition(one & False) for one in ALONE])
    close(f.contracted(ALONE[3], ALONE[2]).chain([0, 2, 1]), chain[1:4])


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("change", WAYS)
def test_every_path_follows_a_replaced_definition(name, change):
    f, definition = family(name, N, 1)
    f = change(f)
    assert_follows(f, partial(taxed, definition))
    assert not (f.proven_submodular or f.built_in)
    assert f.plus(f) is None and family(name, N, 1)[0].plus(f) is None


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("in_a_sum", [False, True])
def test_the_minimum_is_that_of_the_new_definition(name, in_a_sum):
    f, definition = family(name, N, 2)
    f = Sum([by_mixin(f), Modular(np.zeros(N))]) if in_a_sum else by_mixin(f)
    least = brute_force(partial(taxed, definition), N)[0]
    result, optimum = minimize(f), certify(f)
    assert result.stop == "converged" and optimum.certified
    assert [result.value, f(result.set), optimum.value] == pytest.approx([least] * 3)


def path(cls=Cut, capacity=2.0):
    return cls(N, [0, 1, 2, 3], [1, 2, 3, 4], [1.0, capacity, 3.0, 4.0], [1, -3, 0, 1, -1])


def test_a_subclass_of_sum_keeps_its_values_beside_hard_constraints():
    inner = type("Changed", (Taxed, Sum), {})([path(capacity=np.inf)])
    f = Sum([inner, Modular(np.full(N, 1e9))])
    assert f(ALONE[4]) == -1 + EXTRA[4] + 1e9 and f(ALONE[1]) > 1e15
    assert_follows(inner, inner.value)


def test_an_override_may_build_on_its_parents_chain():
    class Both(Taxed, Cut):
        def chain(self, order):
            return super().chain(order) + EXTRA[order].cumsum()

    assert_follows(path(Both), partial(taxed, path()))
    assert path(Both).has_own_chain


def test_a_chain_that_alone_is_overridden_is_used_and_not_trusted():
    class Wrong(Cut):
        def chain(self, order):
            return super().chain(order) - np.arange(1, N + 1)

    assert "chain gave" in certify(path(Wrong)).how


def test_a_users_chain_ends_with_the_users_value():
    class Size(SetFunction):
        def value(self, mask):
            return float(mask.sum())

        def chain(self, order):
            return np.arange(1.0, N + 1)

    f = type("Changed", (Taxed, Size), {})(N)
    for twin in (f, pickle.loads(cloudpickle.dumps(f))):
        assert_follows(twin, partial(taxed, np.sum))
    assert pickle.loads(cloudpickle.dumps(Size(N))).has_own_chain and not f.has_own_chain


def test_a_method_that_the_value_calls_is_part_of_the_definition():
    f, _ = family("information", N, 1)
    f = as_subclass(f, expand=lambda _, mask, expand=f.expand: expand(mask[::-1]))
    assert_follows(f, f.value)


def test_a_changed_cut_is_not_taken_to_be_submodular():
    class Negated(Cut):
        def value(self, mask):
            return -super().value(mask)

    assert not certify(path(Negated)).certified


@pytest.mark.parametrize("extension", [Taylor(), Nystrom(None, rank=2, method="svd")])
def test_an_approximation_of_the_kernel_refuses_a_changed_function(extension):
    f = LogDet(np.eye(N), ridge=0.1)
    assert extension.unsuited(f) is None
    assert "unchanged" in extension.unsuited(by_mixin(f))


def test_a_subclass_that_only_adds_keeps_everything():
    class Named(Cut):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.title = "path"

        def heading(self):
            return self.title

    f = path(Named)
    assert f.built_in and f.proven_submodular and certify(f).how == "max-flow"
    assert certify(f).value == min(map(f, all_sets(N)))
