"""Local search and cut learning, against brute force and on functions built to fool them."""

import math

import numpy as np
import pytest
from support import all_sets, brute_force, family, metered, penalised, problem

import sfm_bench
from sfm_bench import minimize
from sfm_bench.scoring.certify import certify
from sfm_bench.solvers.cut_learning import GraphReader
from sfm_bench.solvers.local_search import descent


@pytest.mark.parametrize("name", ["logdet", "undirected", "coverage", "iwata"])
def test_a_descent_falls_to_a_set_that_no_single_flip_improves(name):
    f, definition = family(name, 9, 100)
    for start in all_sets(9)[::100]:
        sets, values = zip(*descent(metered(f)[0], start), strict=True)
        assert values == pytest.approx([definition(mask) for mask in sets])
        assert (np.diff([definition(start), *values]) <= 1e-12).all()
        assert min(map(definition, sets[-1] ^ np.eye(9, dtype=bool))) >= values[-1] - 1e-12


def test_local_search_claims_nothing_at_a_local_minimum_and_restarts_leave_it():
    def two_wells(mask):
        return mask.sum() * (6 - mask.sum()) - 0.1 * mask.sum()

    first = [minimize(two_wells, 6, "local_search", seed, iterations=4) for seed in range(8)]
    assert {round(result.value, 9) for result in first} == {0.0, -0.6}
    for seed in range(8):
        result = minimize(two_wells, 6, "local_search", seed, iterations=60)
        assert result.set.all() and result.x.all()
        assert result.stop == "iterations" and result.lower_bound == -math.inf


def learned(f, patience=60, seed=0):
    (oracle, meter), rng = metered(f), np.random.default_rng(seed)
    reader = GraphReader(oracle)
    return reader.copy(patience, rng) if reader.looks_additive(rng) else None, meter.queries


@pytest.mark.parametrize("name", ["directed", "undirected", "modular", "iwata"])
@pytest.mark.parametrize("n", [1, 2, 3, 7, 8, 9])
def test_the_copy_of_a_cut_has_its_value_on_every_set(name, n):
    f, definition = family(name, n, 100)
    copy, sets = learned(f)[0], all_sets(n)
    expected = [definition(mask) - definition(sets[0]) for mask in sets]
    assert [copy(mask) for mask in sets] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("name", ["closure", "ladder", "growing_path"])
def test_the_first_iteration_solves_a_sparse_graph_and_claims_no_bound(name):
    f = problem(name, 100, n=64)
    result = minimize(f, f.n, "cut_learning", iterations=1)
    assert result.value == pytest.approx(certify(f).value) and result.queries < 20 * f.n
    assert result.stop == "iterations" and result.lower_bound == -math.inf


@pytest.mark.parametrize("name", ["logdet", "coverage", "hypergraph", "matroid"])
def test_on_other_families_it_is_wolfes_method_after_a_short_test(name):
    f = problem(name, 100, n=60)
    ours, wolfe = (minimize(f, 60, solver) for solver in ("cut_learning", "min_norm_point"))
    assert (ours.value, ours.lower_bound, ours.stop) == (
        wolfe.value,
        wolfe.lower_bound,
        "converged",
    )
    assert 0 < ours.queries - wolfe.queries <= 83


def test_a_dense_graph_is_given_up_long_before_it_is_read():
    copy, queries = learned(problem("iwata", n=300), patience=10)
    assert copy is None and queries < 2 * 300


def test_a_negative_weight_ends_the_learning():
    assert learned(sfm_bench.BlackBox(lambda m: float(m[1] and m[4]), 6))[0] is None


@pytest.mark.parametrize("seed", range(4))
def test_a_function_that_passes_for_a_cut_gets_no_bound_from_its_copy(seed):
    """A cut with a dent at one set, which is shallow enough to leave it submodular."""
    hidden = np.isin(range(10), [0, 3, 5, 6, 9])

    def cut(mask):
        return mask.sum() * (10 - mask.sum()) - 4.9 * mask[hidden].sum() + 5.0 * mask[~hidden].sum()

    def f(mask):
        return cut(mask) - 1.5 * (mask == hidden).all()

    assert (brute_force(cut, 10)[0], brute_force(f, 10)[0]) == (0.0, -1.0)
    assert learned(sfm_bench.BlackBox(f, 10), seed=seed)[0](hidden) == pytest.approx(0.5)
    result = minimize(f, 10, "cut_learning", seed)
    assert result.trace.value.iloc[0] == 0 and result.trace.lower_bound.iloc[0] == -math.inf
    assert (result.trace.lower_bound <= -1).all()
    assert result.stop == "converged" and (result.set == hidden).all()


@pytest.mark.parametrize("penalty", [1e6, 1e15])
@pytest.mark.filterwarnings("ignore:the solver .* stalled")
def test_penalties_that_blur_the_copy_bring_no_false_bound(penalty):
    for seed, kind in enumerate(("arcs", "edges", "seeds")):
        f = penalised(8, penalty, seed, kind)
        minimum, result = f(all_sets(8)).min(), minimize(f, 8, "cut_learning", queries=1000)
        assert result.lower_bound <= minimum + 1e-9
        assert result.stop != "converged" or result.value == pytest.approx(minimum)


def test_learning_asks_for_no_set_twice():
    asked, f = [], problem("graph_cut", 100, n=20)
    learned(sfm_bench.BlackBox(lambda mask: asked.append(bytes(mask)) or f(mask), 20))
    assert len(set(asked)) == len(asked) > 20


def test_their_costs_are_the_same_at_both_prices_and_noise_brings_no_proof(tmp_path):
    words = "solver=local_search,cut_learning", "problem=graph_cut", "problem.n=12", "seeds=2"

    def run(change):
        folder = tmp_path / change.replace("=", "_")
        runs = sfm_bench.run(*words, change, "budget.chains=60", "isolate=false", f"out={folder}")
        assert (runs.status == "ok").all()
        return runs.sort_values(["solver", "seed"])

    queries, evaluations, noisy = map(run, ("price=queries", "price=evaluations", "noise=0.01"))
    assert (queries.gap == 0).all() and (evaluations.gap == 0).all()
    assert list(queries.queries) == list(evaluations.queries)
    assert (noisy.stop != "converged").all() and (noisy.lower_bound == -math.inf).all()
    assert (noisy.gap < 0.1 * noisy.scale).all()
