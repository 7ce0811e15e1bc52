"""The hard suite's families against literal definitions, networkx and brute force."""

import networkx as nx
import numpy as np
import pytest
from support import all_sets, brute_force, problem

import sfm_bench
from scripts.suite_facts import best_of_one_sort, lattice_reduction
from sfm_bench.functions.coverage import Vocabulary
from sfm_bench.functions.hypergraph import HypergraphCut
from sfm_bench.functions.matroid import GraphicRank, WeightedRank
from sfm_bench.scoring.certify import certify

N = 9


def hypergraph(rng, w):
    members, capacities = rng.random((N, 12)) < 0.3, rng.random(12)
    edges = list(zip(members.T, capacities, strict=True))
    return HypergraphCut(members, capacities, w), lambda s: sum(
        c for edge, c in edges if (edge & s).any() and (edge & ~s).any()
    )


def matroid(rng, w):
    ends = rng.integers(6, size=(N, 2))  # with loops and parallel edges

    def rank(s):
        graph = nx.MultiGraph(ends[s].tolist())
        return len(graph) - nx.number_connected_components(graph)

    return GraphicRank(ends, w), rank


def weighted_matroid(rng, w):
    ends, masses = rng.integers(6, size=(N, 2)), rng.random(N).round(1)  # with ties

    def heaviest(s):
        graph = nx.MultiGraph()
        graph.add_weighted_edges_from(zip(*ends[s].T, masses[s], strict=True))
        return nx.maximum_spanning_tree(graph).size("weight")

    return WeightedRank(ends, masses, w), heaviest


def vocabulary(rng, w):
    counts = rng.poisson(0.3, (N, 14))
    return Vocabulary(counts, w, 1.7, 0.5), lambda s: 1.7 * counts[s].any(axis=0).sum() ** 0.5


@pytest.mark.parametrize("make", [hypergraph, matroid, weighted_matroid, vocabulary])
def test_values_chains_and_flips_follow_the_definition(make):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        w, order = rng.normal(size=N) - 0.5, rng.permutation(N)
        f, rest = make(rng, w)
        sets = np.argsort(order) <= np.arange(N)[:, None]
        expected = [rest(s) + w @ s for s in sets]
        assert [f(s) for s in sets] == pytest.approx(expected)
        assert f.chain(order) == pytest.approx(expected)
        for s in sets:
            assert f.flip_costs(s) == pytest.approx(
                [f(t) - f(s) for t in s ^ np.eye(N, dtype=bool)]
            )


@pytest.mark.parametrize(
    "name",
    [
        "bach_moons",
        "speech",
        "closure",
        "hypergraph",
        "matroid",
        "densest_subgraph",
        "growing_path",
        "ladder",
    ],
)
def test_certificates_and_lattice_reduction_agree_with_brute_force(name):
    f = problem(name, 1, n=10)
    (least, smallest), optimum = brute_force(f, f.n), certify(f)
    assert optimum.certified and optimum.value == pytest.approx(least)
    lower, upper = lattice_reduction(f)
    assert not (lower & ~smallest).any() and not (smallest & ~upper).any()
    assert best_of_one_sort(f, np.random.default_rng(0)) >= least - 1e-9


def test_the_shortcuts_solve_what_they_should_and_no_more():
    rng, iwata, ladder = np.random.default_rng(0), problem("iwata", n=100), problem("ladder", n=20)
    assert best_of_one_sort(iwata, rng) == -6834
    lower, upper = lattice_reduction(sfm_bench.Modular([1, -2, 3]))
    assert lower.tolist() == upper.tolist() == [False, True, False]
    lower, upper = lattice_reduction(ladder)
    assert upper.all() and not lower.any()
    assert best_of_one_sort(ladder, rng) > 1.5 * certify(ladder).value


@pytest.mark.parametrize("weighted", [False, True])
def test_a_pit_holds_the_blocks_above_each_of_its_own(weighted):
    f = problem("closure", 2, n=12, weighted=weighted)  # two rows of six
    for pit in all_sets(12)[::37]:
        top, bottom = pit[:6], np.flatnonzero(pit[6:])
        closed = all(top[max(i - 1, 0) : i + 2].all() for i in bottom)
        assert (f(pit) < 1e3) == closed


def test_the_densest_subgraph_counts_the_edges_within_a_set():
    f = problem("densest_subgraph", 0, n=30, density=1.0)
    graph = nx.Graph(np.column_stack((f.tails, f.heads)).tolist())
    price = round(graph.number_of_edges() / 30, 1)
    for s in np.random.default_rng(0).random((5, 30)) < 0.5:
        within = graph.subgraph(np.flatnonzero(s)).number_of_edges()
        assert f(s) == pytest.approx(price * s.sum() - within)
