"""Where minimisers tie, `solve` gives the one that all of them hold."""

from pathlib import Path

import numpy as np
import pytest
from support import all_sets

from sfm_bench import BlackBox, Coverage, Cut, LogDet, Modular, Sum
from sfm_bench.functions.hypergraph import HypergraphBetween
from sfm_bench.scoring.certify import certify, smallest_minimiser

N = 7


def cut(rng):
    ends, directed = rng.integers(N + 2, size=(2, 9)), rng.random() < 0.5
    return Cut(N, *ends, rng.integers(1, 3, 9), rng.integers(-1, 2, N), directed=directed)


def tenths(rng):
    f = cut(rng)
    return BlackBox(lambda mask: 0.1 * f(mask) + 0.7, N)


def logdet(rng):
    diagonal = rng.uniform(1, 3, N)
    return LogDet(np.diag(diagonal), rng.integers(-1, 2, N) - np.log(diagonal))


BUILDERS = {
    "signs": lambda rng: Modular(rng.integers(-1, 2, N)),
    "max-flow": cut,
    "max-flow on a hypergraph": lambda rng: HypergraphBetween(
        rng.random((N + 2, 6)) < 0.3, rng.integers(1, 3, 6), *rng.permutation(N + 2)[:2]
    ),
    "polytope of a sum": lambda rng: Sum([cut(rng), cut(rng)]),
    "polytope of a callable": tenths,
    "polytope of a coverage": lambda rng: Coverage(
        rng.random((N, 5)) < 0.3, -rng.integers(0, 2, N), power=0
    ),
    "polytope of a kernel": logdet,
}


@pytest.mark.parametrize("name", BUILDERS)
def test_the_answer_is_the_intersection_of_all_minimisers(name):
    sets, tied = np.array(all_sets(N)), 0
    for seed in range(8):
        f = BUILDERS[name](np.random.default_rng(seed))
        values = np.array([f(mask) for mask in sets])
        minimisers, optimum = sets[values < values.min() + 1e-9], smallest_minimiser(f)
        assert optimum.value == pytest.approx(values.min()) and name.split()[0] in optimum.how
        assert optimum.set.tolist() == minimisers.all(axis=0).tolist()
        tied += len(minimisers) > 1
    assert tied >= 4


def test_ties_among_too_many_elements_to_try_every_choice():
    larger = 0
    for seed in range(4):
        rng = np.random.default_rng(seed)
        f = Cut(60, *rng.integers(62, size=(2, 70)), np.ones(70), rng.integers(-1, 2, 60))
        assert np.array_equal(smallest_minimiser(Sum([f])).set, certify(f).set)
        larger += certify(Sum([f])).set.sum() > certify(f).set.sum()
    assert larger


def test_solve_gives_that_set(cli):
    """Each element but the last is worth 0 whatever the others do."""
    np.save("k.npy", np.eye(20))
    np.save("w.npy", -1.0 * (np.arange(20) == 19))
    printed = cli("solve", "problem=logdet", "problem.path=k.npy", "problem.weights=w.npy")[1]
    assert "selected 1 of 20 elements: 19\n" in printed
    Path("g").write_text("from to capacity\ns a 5\na b 1\nb c 1\nc t 1\nx y 2\n")
    printed = cli("solve", "problem=dimacs", "problem.path=g", "problem.source=s", "problem.sink=t")
    assert "selected 2 of 7 elements: a, s\n" in printed[1]
