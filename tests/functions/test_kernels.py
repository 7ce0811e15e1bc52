"""Compiled sorts, chains and error bounds against plain NumPy, on awkward numbers."""

import numpy as np
import pytest
from support import slogdet

from sfm_bench import Cut
from sfm_bench.functions.base import prefix
from sfm_bench.functions.hypergraph import HypergraphCut
from sfm_bench.functions.lovasz import descending
from sfm_bench.functions.low_rank import LowRankLogDet
from sfm_bench.functions.rounding import DOUBLE, Rounding

ENDS = [0.0, -0.0, np.inf, -np.inf, 5e-324, -5e-324, 1.7e308, -1.7e308, 1.0, -1.0]


def by_sets(f, orders):
    return [[f(prefix(order, k + 1)) for k in range(len(order))] for order in orders]


@pytest.mark.parametrize("n", [1, 96, 97, 128, 255, 3000])
def test_the_sort_is_numpys_stable_one(n):
    rng = np.random.default_rng(n)
    normal, last_bits = rng.normal(size=(2, n)), rng.integers(-40, 40, (2, n))
    for points in (
        normal,
        rng.choice(ENDS, (2, n)),
        np.zeros((2, n)),
        last_bits * 5e-324,
        normal.round(2) * (1 + last_bits * 2.0**-52),  # short runs that share their first bits
        np.sign(normal) * (1 + last_bits * 2.0**-52),  # and long ones
    ):
        np.testing.assert_array_equal(descending(points), np.argsort(-points, kind="stable"))


@pytest.mark.parametrize("n", [1, 2, 30])
@pytest.mark.parametrize("largest", [1.0, 2.0**45])
def test_a_hypergraphs_chain_counts_the_edges_that_are_split(n, largest):
    rng = np.random.default_rng(n)
    members = rng.random((n, 40)) < np.linspace(0, 1, 40) ** 3  # from no member to all
    capacities, weights = rng.choice([0, 1, 3, largest], 40), rng.choice([-2, -0.0, 0, 5], n)
    orders = np.array([rng.permutation(n) for _ in range(3)])

    def definition(mask):
        split = members[mask].any(axis=0) & members[~mask].any(axis=0)
        return capacities @ split + weights @ mask

    found = HypergraphCut(members, capacities, weights).chains(orders)
    np.testing.assert_array_equal(found, by_sets(definition, orders))


def test_an_edge_of_one_member_costs_no_digits_and_no_chain_gives_minus_zero():
    order = np.zeros((1, 1), np.int64)
    assert HypergraphCut([[1]], [1e300], [0.1]).chains(order) == 0.1
    for f in (HypergraphCut([[1]], [0], [-0.0]), Cut(1, [0], [0], [0], [-0.0], offset=-0.0)):
        assert not np.signbit(f.chains(order))


@pytest.mark.parametrize("n", [1, 2, 25])
@pytest.mark.parametrize("ridge", [1e-6, 1e6])
def test_low_rank_chains_that_share_a_factor_are_those_of_the_kernel(n, ridge):
    rng = np.random.default_rng(n)
    features = rng.normal(size=(n, 4))
    features[-1], features[n // 2] = features[0], 0.0
    x = rng.normal(0.5, 0.6, n).clip(0, 1)
    probes = [x + mu * rng.normal(size=n) for mu in (0, 0, 1e-9, 0.02, 0.1, 10)]
    orders = descending(np.array([*probes, -x]))
    kernel, f = features @ features.T + ridge * np.eye(n), LowRankLogDet(features, ridge)
    found = f.chains(orders)
    np.testing.assert_allclose(found, by_sets(lambda m: slogdet(kernel, m), orders), atol=1e-7)
    np.testing.assert_allclose(found, [f.chain(order) for order in orders], rtol=1e-13, atol=1e-12)


@pytest.mark.parametrize("carried", [False, True])
@pytest.mark.parametrize(("start", "stop"), [(0, 1), (0, 70), (20, 60), (5, 5)])
@pytest.mark.parametrize("terms", [1.0, 1e30])
def test_the_error_of_a_bound_is_its_formula(carried, start, stop, terms):
    rng = np.random.default_rng(stop)
    for chain in (rng.normal(size=71), rng.choice([0.0, -0.0, 3, -7, 1e18], 71), np.ones(71)):
        values, steps = chain[start : stop + 1], np.abs(np.diff(chain[start : stop + 1]))
        sizes = (np.maximum.accumulate(np.abs(chain)) if carried else np.abs(chain))[start:][
            : len(values)
        ]
        own = sizes.sum() + len(values) * min(terms, steps.max(initial=0) * 71**0.5)
        if (values == values.round()).all():
            own = sizes[8 * DOUBLE * sizes > 1].sum()
        found = Rounding(DOUBLE, terms, 0.0, carried).along(chain, start, stop)
        assert found == pytest.approx(DOUBLE * (own + steps.sum()), rel=1e-12, abs=0)
