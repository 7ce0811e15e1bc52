from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow
from support import CASES, FAMILIES, brute_force, family, needs_cases, problem

import sfm_bench
from sfm_bench import BlackBox, Cut
from sfm_bench.scoring import certificate_search
from sfm_bench.scoring.certify import by_duality, certify
from sfm_bench.scoring.submodularity import counterexample


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("n", "seed"), [(1, 0), (2, 1), (5, 2), (8, 3), (9, 4)])
def test_every_family_equals_brute_force(name, n, seed):
    f, definition = family(name, n, seed)
    optimum, (value, smallest) = certify(f, smallest=True), brute_force(definition, n)
    assert optimum.value == pytest.approx(value, abs=1e-9)
    assert optimum.lower == pytest.approx(value, abs=1e-9)
    np.testing.assert_array_equal(optimum.set, smallest)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("logdet", {"n": 10}),
        ("logdet", {"n": 10, "modular": "none"}),
        ("coverage", {"n": 10}),
        ("iwata", {"n": 10}),
        ("segmentation", {"size": 4}),
        *[
            ("clustering", {"n": 14, "dataset": d})
            for d in ("moons", "iris", "wine", "breast_cancer", "digits")
        ],
        *[("graph_cut", {"n": 10, "kind": k, "frame": 2}) for k in ("random", "grid", "genrmf")],
    ],
)
def test_every_generated_problem_equals_brute_force(name, options):
    f = problem(name, **options)
    assert certify(f).value == pytest.approx(brute_force(f, f.n)[0], abs=1e-9)


def tied_cut(n, seed):
    rng = np.random.default_rng(seed)
    return Cut(n, *rng.integers(n, size=(2, n)), rng.integers(0, 3, n), rng.integers(-1, 2, n))


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@given(n=st.integers(1, 8), seed=st.integers(0, 10**6))
def test_ties_give_the_smallest_minimiser_at_any_scale(scale, n, seed):
    f = tied_cut(n, seed)
    value, smallest = brute_force(f, n)
    np.testing.assert_array_equal(certify(f).set, smallest)
    optimum = certify(BlackBox(lambda m: scale * f(m), n), smallest=True, pairs=0)
    assert optimum.value == pytest.approx(scale * value, abs=1e-12 * scale)
    np.testing.assert_array_equal(optimum.set, smallest)


@pytest.mark.parametrize("seed", range(6))
def test_duality_agrees_with_max_flow_on_larger_cuts_full_of_ties(seed):
    f = tied_cut(150, seed) if seed % 2 else problem("graph_cut", seed, kind="genrmf", n=100)
    by_flow, by_wolfe = certify(f), by_duality(f, smallest=True)
    assert by_wolfe.value == by_flow.value
    np.testing.assert_array_equal(by_wolfe.set, by_flow.set)


@pytest.mark.parametrize("seed", range(5))
def test_max_flow_is_exact_past_32_bits(seed):
    rng, n, unit = np.random.default_rng(seed), 30, 2**40 + 1
    tails, heads, widths = *rng.integers(n + 2, size=(2, 300)), rng.integers(1, 9, 300)
    small = csr_array(
        (widths.astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32))), (n + 2, n + 2)
    )
    optimum = certify(Cut(n, tails, heads, widths * unit))
    assert optimum.upper == optimum.lower == int(maximum_flow(small, n, n + 1).flow_value) * unit
    assert optimum.gap(optimum.value + 1) == 1


@pytest.mark.parametrize("huge", [1e6, 1e18, 1e300])
@pytest.mark.parametrize("seed", range(3))
def test_stand_ins_for_infinity_cost_no_precision(huge, seed):
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(8, size=(2, 20))
    f = Cut(8, tails, heads, np.where(np.arange(20) < 4, huge, rng.random(20)), rng.normal(size=8))
    values = [f(np.array([c >> i & 1 for i in range(8)], bool)) for c in range(256)]
    assert certify(f).value == pytest.approx(min(values), abs=1e-12)


@pytest.mark.parametrize("penalty", [1e6, 1e12])
@pytest.mark.parametrize("seed", range(4))
def test_a_large_penalty_does_not_blur_the_certificate(penalty, seed):
    _, definition = family("logdet", 9, seed)

    def f(mask):
        return definition(mask) + penalty * (int(mask[0]) + int(not mask[5]))

    optimum = certify(BlackBox(f, 9))
    assert optimum.value == pytest.approx(brute_force(f, 9)[0], abs=1e-9)
    assert optimum.tolerance < 1e-6


def test_a_bound_that_does_not_close_certifies_nothing(monkeypatch):
    monkeypatch.setattr(certificate_search, "islice", lambda steps, _: islice(steps, 3))
    optimum = certify(problem("logdet"))
    assert not optimum.certified and "apart" in optimum.how
    assert np.isnan(optimum.value) and np.isnan(optimum.gap(0.0))


@pytest.mark.parametrize("n", [3, 40])
def test_a_function_that_is_not_submodular_gets_a_counterexample_and_no_optimum(n):
    optimum = certify(BlackBox(lambda m: float(m.sum() ** 2), n))
    assert not optimum.certified and "not submodular: for A = {" in optimum.how


def test_the_search_for_a_counterexample_is_complete_at_small_n():
    odd = np.arange(10) % 2 == 1
    assert counterexample(BlackBox(lambda m: -1e-3 * (m == odd).all(), 10))
    assert counterexample(BlackBox(family("coverage", 10, 0)[1], 10)) is None


def test_a_wrong_fast_chain_certifies_nothing():
    class Wrong(sfm_bench.SetFunction):
        def value(self, mask):
            return -float(mask.sum())

        def chain(self, order):
            return -2.0 * np.arange(1, self.n + 1)

    assert "chain gave" in certify(Wrong(4)).how


@pytest.mark.parametrize(("n", "minimum"), [(100, -6834), (1000, -668334)])
def test_iwata(n, minimum):
    assert certify(problem("iwata", n=n)).value == minimum


@needs_cases
@pytest.mark.parametrize(("sigma2", "minimum"), [(0.1, 31.103761), (0.05, 29.310804)])
def test_the_papers_moons(sigma2, minimum):
    from_file = problem("clustering", path=CASES / "moons50.csv", sigma2=sigma2)
    assert certify(from_file).value == pytest.approx(minimum, abs=1e-6)


def test_the_papers_moons_can_be_generated():
    assert certify(problem("clustering", data_seed=7)).value == pytest.approx(29.310804, abs=1e-6)


@needs_cases
@pytest.mark.filterwarnings("ignore:.*declares")
@pytest.mark.parametrize(
    ("name", "minimum"),
    [
        ("boost_genrmf_2x2", 13),
        ("glpk_sample", 29),
        ("igraph_ak-4102", 8207),
        ("bach_genrmf_long_2", 37),
        ("bilmes_speech_800", 636),
    ],
)
def test_outside_networks(name, minimum):
    assert certify(problem("dimacs", path=CASES / "dimacs" / f"{name}.max")).value == minimum


def test_a_network_with_loops_parallel_arcs_and_arcs_against_the_flow(tmp_path):
    path = tmp_path / "odd.max"
    arcs = ["3 1 2", "3 1 1.5", "1 3 9", "1 1 9", "1 4 1e18", "4 2 5", "2 4 9", "3 2 0.25", "2 3 9"]
    path.write_text("p max 5 9\nn 3 s\nn 2 t\n" + "".join(f"a {arc}\n" for arc in arcs))
    assert certify(problem("dimacs", path=path)).value == 3.75


def test_weights_that_are_zero_but_for_rounding_do_not_spoil_a_certificate():
    ring, rng = np.arange(12), np.random.default_rng(0)
    for _ in range(10):
        weights = -2 * np.cos(np.pi * ring / 6)
        f = Cut(12, ring, (ring + 1) % 12, rng.random(12), weights, directed=False)
        optimum = certify(f)
        assert optimum.certified and optimum.value == pytest.approx(brute_force(f, 12)[0])
